! Does the model's Hessian describe the gradient? One probe s compares G(x + s) - G(x) with H s.
module e04kcf_confirmation
  use e04kcf_numbers, only: wp, eps, dot
  use e04kcf_codes, only: code_wrong_derivative, reason_wrong_hessian
  use e04kcf_run, only: run_t, running, finish, progress
  use e04kcf_box, only: project, generic_step, inward_point, movable
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t, entry, multiply, multiply_magnitudes
  use e04kcf_scaling, only: probe_reach, update_sizes, smallest_size
  use e04kcf_noise, only: noise_margin, trapezoid_error
  use e04kcf_hessian, only: renew_hessian
  implicit none
  private
  public :: confirm_curvature, check_hessian

  ! Curvature that changes by less than this share over the probe counts as constant.
  real(wp), parameter :: steady = 0.1_wp
  ! A smaller relative error in a given Hessian is not held against it.
  real(wp), parameter :: hessian_tolerance = 0.01_wp

contains

  ! Curvature that holds over several Newton steps proves a stationary point within two of them
  ! (Kantorovich). It fails to hold at an inflection, a flat minimum, a kink, or on a slope that
  ! levels off towards infinity.
  recursive subroutine confirm_curvature(fun, run, model, tested, newton_length, may_resize, &
                                         failed, consistent, resized)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    real(wp), intent(in) :: newton_length
    logical, intent(in) :: may_resize
    logical, intent(out) :: failed(run%n)
    logical, intent(out) :: consistent  ! F changed as G says it should
    logical, intent(out) :: resized     ! the sizes were at fault: the Hessian must be taken again
    real(wp) :: shortest, reach
    logical :: also_consistent

    shortest = min(max(6 * newton_length, 10 * model%error, 1.0e4_wp * eps), 0.1_wp)
    reach = max(probe_reach(run), shortest)
    call compare(fun, run, model, tested, reach, steady, failed, consistent)
    resized = .false.
    if (may_resize .and. any(failed)) call balance(fun, run, model, tested, failed, reach, resized)
    if (resized) return
    do while (any(failed) .and. reach > 3 * shortest .and. running(run))
      reach = max(reach / 50, shortest)
      call compare(fun, run, model, tested, reach, steady, failed, also_consistent)
      consistent = consistent .or. (also_consistent .and. .not. any(failed))
    end do
  end subroutine confirm_curvature

  ! A variable with a large offset, like a mean beside its spread, can be smooth along itself and
  ! still spoil the others' gradients. If those pass without the far stiffer variables, the sizes
  ! of the stiff ones are cut to match.
  recursive subroutine balance(fun, run, model, tested, failed, reach, resized)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n), failed(run%n)
    real(wp), intent(in) :: reach
    logical, intent(out) :: resized
    real(wp), parameter :: far_stiffer = 10
    real(wp) :: stiffness(run%n), softest
    logical :: stiff(run%n), still_failed(run%n), consistent

    resized = .false.
    stiffness = sqrt(max(model%diagonal, 0.0_wp)) * run%size
    softest = minval(stiffness, mask=failed)
    stiff = tested .and. .not. failed .and. stiffness > far_stiffer * softest
    if (softest <= 0 .or. .not. any(stiff)) return
    call compare(fun, run, model, tested .and. .not. stiff, reach, steady, still_failed, consistent)
    resized = .not. any(still_failed)
    if (.not. resized) return
    where (stiff)
      run%most_size = max(run%size * softest / stiffness, 1.0e3_wp * eps / reach * abs(run%x), &
                          smallest_size)
    end where
    call update_sizes(run)
  end subroutine balance

  recursive subroutine compare(fun, run, model, tested, reach, tolerance, failed, consistent)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    real(wp), intent(in) :: reach, tolerance
    logical, intent(out) :: failed(run%n), consistent
    real(wp) :: step(run%n), x(run%n), f, g(run%n), predicted(run%n), terms(run%n), allowed
    logical :: usable

    failed = tested
    consistent = .true.
    if (.not. any(tested)) return
    call generic_step(run, reach, step)
    where (.not. tested) step = 0
    call project(run, step, x)
    step = x - run%x
    call evaluate(fun, run, x, f, g, usable)
    if (.not. usable) return
    call multiply(model, step, predicted)
    call multiply_magnitudes(model, step, terms)
    failed = tested .and. abs(g - run%g - predicted) > tolerance * terms + 8 * eps * abs(run%g)
    allowed = sum(abs((g - run%g) * step)) + 1.0e-3_wp * abs(dot(run%n, run%g, step)) &
              + 10 * noise_margin(run) + 1.0e-13_wp * progress(run)
    consistent = abs(trapezoid_error(run, step, f, g)) <= allowed
  end subroutine compare

  ! End the run if a column of the given Hessian is wrong beyond doubt.
  recursive subroutine check_hessian(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    logical :: tested(run%n), failed(run%n), consistent
    integer :: j

    if (.not. (run%set%check .and. run%set%hessian_given .and. running(run))) return
    call renew_hessian(fun, run, model)
    if (.not. running(run)) return
    tested = movable(run)
    call compare(fun, run, model, tested, probe_reach(run), hessian_tolerance / 10, failed, &
                 consistent)
    if (.not. any(failed)) return
    do j = 1, run%n
      if (.not. (tested(j) .and. running(run))) cycle
      if (is_wrong_column(fun, run, model, tested, j)) then
        call finish(run, code_wrong_derivative, reason_wrong_hessian, j)
      end if
    end do
  end subroutine check_hessian

  ! An entry is wrong if three steps, each ten times the last, show the same error, and no step
  ! clears it.
  recursive logical function is_wrong_column(fun, run, model, tested, j) result(wrong)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    integer, intent(in) :: j
    integer, parameter :: rungs = 5
    real(wp) :: given(run%n), error(run%n, rungs), x(run%n), f, g(run%n)
    real(wp) :: h, longest, allowed(run%n), noise(run%n)
    logical :: suspect(run%n), usable
    integer :: i, k

    wrong = .false.
    given = (/ (entry(model, i, j), i = 1, run%n) /)
    allowed = hessian_tolerance * max(abs(given), sqrt(abs(model%diagonal)) * sqrt(abs(given(j))))
    longest = inward_point(run, j, 0.01_wp * run%size(j)) - run%x(j)
    suspect = tested
    x = run%x
    do k = 1, rungs
      x(j) = run%x(j) + longest * 10.0_wp**(k - rungs) / 2
      h = x(j) - run%x(j)
      if (abs(h) <= 1000 * eps * abs(run%x(j))) return
      call evaluate(fun, run, x, f, g, usable)
      if (.not. usable) return
      error(:, k) = (g - run%g) / h - given
      suspect = suspect .and. abs(error(:, k)) > allowed
      if (.not. any(suspect)) return
    end do
    noise = 1.0e4_wp * run%noise_g * abs(run%g)
    do k = 2, rungs - 1
      wrong = wrong .or. any(suspect .and. abs(error(:, k) * longest) > noise &
                             .and. abs(error(:, k - 1) - error(:, k)) < 0.1_wp * abs(error(:, k)) &
                             .and. abs(error(:, k + 1) - error(:, k)) < 0.1_wp * abs(error(:, k)))
    end do
  end function is_wrong_column

end module e04kcf_confirmation
