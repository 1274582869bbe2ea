! Does the model's Hessian describe the gradient? Over one short step s, component j passes if
!
!     |G(x + s) - G(x) - H s|_j <= tolerance (|H| |s|)_j + rounding.
!
! A Hessian that the host gives is put to this test at the start. If it fails, each column is
! tested on a sequence of steps, as in gradient_check.f90.
module e04kcf_hessian_check
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: dot
  use e04kcf_model, only: model_t, entry, multiply, multiply_magnitudes
  use e04kcf_codes, only: code_wrong_derivative, reason_wrong_hessian
  use e04kcf_box, only: project, generic_step, inward_point, movable
  use e04kcf_run, only: running, finish, run_t
  use e04kcf_sizes, only: progress, finest_probe
  use e04kcf_noise, only: noise_margin, probe_reach, unseen_noise, gradient_rounding
  use e04kcf_iterate, only: iterate_t, trapezoid_error
  use e04kcf_callback, only: largest_value
  use e04kcf_evaluation, only: evaluate
  use e04kcf_gradient_check, only: slope_tolerance, step_ratio, same_error
  use e04kcf_hessian, only: renew_hessian
  implicit none
  private
  public :: test_prediction, check_hessian

  ! F agrees with G over a probe if its trapezoid error is within the second-order term, the
  ! gradient check's tolerance on the first-order one, and this many margins, since the noise may
  ! only have been sampled.
  real(wp), parameter :: agreeing_margins = 10

  ! An entry of a given Hessian whose relative error is below hessian_tolerance counts as right. The
  ! screen is stricter, since a wrong entry is only one of a row's terms.
  real(wp), parameter :: hessian_tolerance = 0.01_wp, screen_tolerance = hessian_tolerance / 10
  ! The longest step is half of this many sizes, over which H may change by the tolerance.
  real(wp), parameter :: farthest = 0.01_wp
  integer, parameter :: steps = 5
  ! An error counts only if, over the longest step, it moves G by this many times G's noise. It then
  ! outweighs the noise on the shorter steps too.
  real(wp), parameter :: least_noises = 1.0e4_wp

contains

  ! Compare G's change with H's prediction, by one probe that moves the tested variables by about
  ! `reach` sizes.
  recursive subroutine test_prediction(fun, run, here, model, tested, reach, tolerance, failed, &
                                       consistent)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    real(wp), intent(in) :: reach, tolerance
    logical, intent(out) :: failed(run%n)
    logical, intent(out) :: consistent  ! F changed as G says it should
    real(wp), dimension(run%n) :: step, x, g, predicted, terms
    real(wp) :: f, allowed
    logical :: usable

    failed = tested
    consistent = .true.
    if (.not. any(tested)) return
    call generic_step(run%box, here, reach * here%sizes%now, step)
    where (.not. tested) step = 0
    call project(run%box, here, step, x)
    step = x - here%x
    call evaluate(fun, run, here, x, f, g, usable)
    if (.not. usable) return
    call multiply(model, step, predicted)
    call multiply_magnitudes(model, step, terms)
    failed = tested .and. abs(g - here%g - predicted) &
             > tolerance * terms + gradient_rounding * abs(here%g)
    allowed = sum(abs((g - here%g) * step)) + slope_tolerance * abs(dot(run%n, here%g, step)) &
              + agreeing_margins * noise_margin(here) + unseen_noise * progress(here)
    consistent = abs(trapezoid_error(here, step, f, g)) <= allowed
  end subroutine test_prediction

  ! End the run if a column of the given Hessian is wrong beyond doubt.
  recursive subroutine check_hessian(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical :: tested(run%n), failed(run%n), consistent, wrong
    integer :: j

    if (.not. (run%set%check_hessian .and. run%set%hessian_given)) return
    if (.not. running(run)) return
    call renew_hessian(fun, run, here, model)
    if (.not. running(run)) return
    tested = movable(run%box)
    call test_prediction(fun, run, here, model, tested, probe_reach(here), screen_tolerance, &
                         failed, consistent)
    if (.not. any(failed)) return
    do j = 1, run%n
      if (.not. (tested(j) .and. running(run))) cycle
      call examine_column(fun, run, here, model, j, wrong)
      if (wrong) call finish(run, code_wrong_derivative, reason_wrong_hessian, j)
    end do
  end subroutine check_hessian

  ! An entry is wrong if three steps in a row show the same error, and no step clears it.
  recursive subroutine examine_column(fun, run, here, model, j, wrong)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: j
    logical, intent(out) :: wrong
    real(wp), dimension(run%n) :: given, allowed, x, g, band
    real(wp) :: error(run%n, steps), f, h, longest
    logical :: suspect(run%n), usable
    integer :: i, k

    wrong = .false.
    given = (/ (entry(model, i, j), i = 1, run%n) /)
    allowed = hessian_tolerance * max(abs(given), sqrt(abs(model%diagonal)) * sqrt(abs(given(j))))
    longest = inward_point(run%box, here, j, farthest * here%sizes%now(j)) - here%x(j)
    suspect = movable(run%box) .and. abs(given) < largest_value  ! or it has been cut
    x = here%x
    do k = 1, steps
      x(j) = here%x(j) + longest * step_ratio**(k - steps) / 2
      h = x(j) - here%x(j)
      if (abs(h) <= finest_probe * abs(here%x(j))) return
      call evaluate(fun, run, here, x, f, g, usable)
      if (.not. usable) return
      error(:, k) = (g - here%g) / h - given
      suspect = suspect .and. abs(error(:, k)) > allowed
      if (.not. any(suspect)) return
    end do
    do k = 2, steps - 1
      band = same_error * abs(error(:, k))
      wrong = wrong .or. any(suspect .and. abs(error(:, k) * longest) > least_noises &
                             * here%noise%g * abs(here%g) .and. abs(error(:, k - 1) - error(:, k)) &
                             < band .and. abs(error(:, k + 1) - error(:, k)) < band)
    end do
  end subroutine examine_column

end module e04kcf_hessian_check
