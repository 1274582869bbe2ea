! The tests behind the exit codes, made where a method has converged or stalled.
module e04kcf_verdict
  use e04kcf_numbers, only: wp, eps, minute, ratio
  use e04kcf_codes, only: code_success, code_no_progress, code_probable, code_loose, &
                          code_doubtful, code_unlikely, code_diverged, reason_plateau, &
                          curvature_definite, curvature_singular
  use e04kcf_run, only: run_t, running, finish, progress, value_scale, has_vanished
  use e04kcf_box, only: at_lower, at_upper, escaped
  use e04kcf_model, only: model_t, list_free, multiply_magnitudes
  use e04kcf_scaling, only: relative_length, probe_reach
  use e04kcf_noise, only: measure_noise, noise_margin
  use e04kcf_hessian, only: measure_columns
  use e04kcf_curvature, only: factor_free_block, pivot_direction
  use e04kcf_newton, only: is_settled, near
  use e04kcf_iterate, only: advance
  use e04kcf_polish, only: polish, trusted_part, negligible_gain
  use e04kcf_gradient_check, only: check_gradient
  use e04kcf_confirmation, only: confirm_curvature
  use e04kcf_ray, only: survey_t, explore_line
  use e04kcf_exploration, only: explore_weak, explore_onward, explore_variables, explore_valleys, &
                                explore_cone
  use e04kcf_slide, only: slide
  implicit none
  private
  public :: judge

  ! A Newton step below this fraction of each size is stationary to the looser tolerance.
  real(wp), parameter :: loose_step = 1.0e-3_wp
  ! Noise above this share of F, that of single precision, can hide the slope of a singular valley.
  real(wp), parameter :: blinding_noise = 1.0e-6_wp
  integer, parameter :: most_retries = 3

  type evidence_t
    real(wp) :: length, gain            ! of the Newton step's trusted part
    logical :: settled                  ! that step is negligible
    logical :: stationary               ! or its gain is lost in noise; and F agrees with G
    logical :: confirmed                ! the curvature holds beyond the step
    logical :: definite                 ! the free Hessian is positive definite, and confirmed
    logical :: strict                   ! so is that of the free and the loosely held variables
  end type evidence_t

contains

  ! End the run, or return for another iteration: from a lower point, or with the noise or the
  ! sizes better known. p, gain and the model are as newton_step left them, from a fresh Hessian.
  recursive subroutine judge(fun, run, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n), gain
    real(wp) :: step(run%n), unpolished
    logical :: free(run%n), loose(run%n), failed(run%n), consistent, again
    type(evidence_t) :: found
    type(survey_t) :: survey
    integer :: count

    if (.not. running(run)) return
    unpolished = run%f
    call polish(fun, run, model, p, gain)
    if (.not. running(run)) return
    call trusted_part(run, model, p, gain, step, found%gain, count)
    found%length = relative_length(run, step)
    found%settled = is_settled(run, step, found%gain)

    free = .false.
    free(model%free(1:model%m)) = .true.
    call find_loosely_held(run, model, free, loose)
    call measure_columns(fun, run, model, loose .and. .not. model%fresh)
    call confirm_curvature(fun, run, model, free .or. loose, found%length, &
                           run%retries < most_retries, failed, consistent, again)
    if (again) then
      call retry(run)
      return
    end if
    found%confirmed = .not. any(failed)
    found%definite = model%definite .and. .not. any(failed .and. free)
    found%strict = found%definite .and. found%confirmed
    run%condition = pivot_spread(model)

    if (.not. (found%settled .and. consistent .and. (found%confirmed .or. has_vanished(run)))) then
      call reconsider_noise(fun, run, found%settled .and. consistent, again)
      if (again) return
    end if
    ! A polish that was still gaining, but slowly, will do better with a new Hessian.
    if (found%strict .and. min(unpolished - run%f, found%gain) &
        > max(noise_margin(run), negligible_gain(run))) return
    found%stationary = consistent .and. (found%settled .or. found%gain <= noise_margin(run))
    if (.not. found%stationary) call check_gradient(fun, run)
    if (.not. running(run)) return

    call search_nearby(fun, run, model, p, free, loose, failed, found, survey, again)
    run%quiet_steps = 0
    if (again) return
    if (survey%downward) call check_gradient(fun, run)
    if (.not. running(run)) return
    run%curvature = merge(curvature_definite, curvature_singular, found%definite)
    call grade(run, found, survey)
  end subroutine judge

  ! Look for a lower point wherever the evidence leaves room for one. A strict, settled minimum
  ! leaves none, and costs no call.
  recursive subroutine search_nearby(fun, run, model, p, free, loose, failed, found, survey, again)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: p(run%n)
    logical, intent(in) :: free(run%n), loose(run%n), failed(run%n)
    type(evidence_t), intent(inout) :: found
    type(survey_t), intent(inout) :: survey
    logical, intent(out) :: again       ! the iterate has moved, or the model has
    real(wp) :: floor(run%n)
    logical :: suspect(run%n), has_floor

    survey%margin = change_margin(run, model, found)
    survey%nearest = 10 * probe_reach(run)
    if (found%settled) survey%nearest = max(survey%nearest, 60 * found%length)
    survey%nearest = min(survey%nearest, 0.1_wp)
    has_floor = .not. model%definite
    if (has_floor) call pivot_direction(model, model%m, floor)

    if (.not. found%definite) call explore_weak(fun, run, model, survey)
    if (has_floor) call explore_onward(fun, run, model, floor, survey)
    if (.not. (found%settled .and. found%definite)) call explore_line(fun, run, model, p, 0, survey)
    suspect = failed .or. (free .and. .not. found%stationary)
    if (any(loose)) suspect = suspect .or. (loose .and. wants_to_leave(run, model))
    call explore_variables(fun, run, model, suspect, 0, survey)
    call explore_valleys(fun, run, model, failed, free .and. .not. failed, survey)
    if (any(loose)) call explore_bounds(fun, run, model, free .or. loose, found, survey)
    if (run%best_f < run%f - 2 * survey%margin) call take_best(fun, run, survey)

    again = survey%moved .or. .not. running(run)
    if (again .or. survey%plateau .or. run%slid) return
    if (.not. (has_floor .and. found%stationary)) return
    if (abs(run%f) <= 100 * survey%margin) return
    call slide(fun, run, model, floor / relative_length(run, floor), survey)
    again = survey%moved .or. run%slid
  end subroutine search_nearby

  subroutine grade(run, found, survey)
    type(run_t), intent(inout) :: run
    type(evidence_t), intent(in) :: found
    type(survey_t), intent(in) :: survey

    if (escaped(run) > 0) then
      call finish(run, code_diverged, culprit=escaped(run))
    else if (survey%downward) then
      call finish(run, code_unlikely)
    else if (.not. found%stationary .and. found%length > loose_step) then
      call finish(run, code_no_progress)
    else if (survey%plateau) then
      call finish(run, code_doubtful, reason_plateau, survey%culprit)
    else if (survey%kink .or. .not. (found%stationary .or. found%definite)) then
      call finish(run, code_doubtful)
    else if (.not. found%stationary) then
      call finish(run, code_loose)
    else if (found%strict) then
      call finish(run, &
                  merge(code_success, code_loose, found%settled .or. found%length <= loose_step))
    else
      call finish(run, merge(code_doubtful, code_probable, is_blinded(run)))
    end if
  end subroutine grade

  ! F is too noisy for a search to rule out a gentle slope, and is not simply zero.
  pure logical function is_blinded(run)
    type(run_t), intent(in) :: run

    is_blinded = noise_margin(run) > blinding_noise * max(abs(run%f), 1.0e-4_wp * progress(run)) &
                 .and. abs(run%f) > 100 * noise_margin(run)
  end function is_blinded

  ! Variables on a bound whose multiplier the error in x could change the sign of.
  subroutine find_loosely_held(run, model, free, loose)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    logical, intent(in) :: free(run%n)
    logical, intent(out) :: loose(run%n)
    real(wp) :: coupling(run%n), multiplier
    integer :: j

    loose = .false.
    if (all(free)) return
    call multiply_magnitudes(model, merge(run%size, 0.0_wp, free), coupling)
    do j = 1, run%n
      if (free(j) .or. run%upper(j) - run%lower(j) <= near(run) * run%size(j)) cycle
      if (.not. (at_lower(run, j) .or. at_upper(run, j))) cycle
      multiplier = merge(run%g(j), -run%g(j), at_lower(run, j))
      loose(j) = multiplier <= near(run) * (coupling(j) + value_scale(run) / run%size(j))
    end do
  end subroutine find_loosely_held

  ! For each variable: its multiplier has the wrong sign, and its own Newton step is not negligible.
  pure function wants_to_leave(run, model) result(wants)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    logical :: wants(run%n)

    wants = merge(-run%g, run%g, run%x <= run%lower) > near(run) * run%size * model%diagonal
  end function wants_to_leave

  ! Measure the noise. The method deserves another try if it had been working to the wrong level.
  recursive subroutine reconsider_noise(fun, run, converged, again)
    external :: fun
    type(run_t), intent(inout) :: run
    logical, intent(in) :: converged
    logical, intent(out) :: again
    real(wp) :: margin, noise_g

    margin = noise_margin(run)
    noise_g = run%noise_g
    call measure_noise(fun, run)
    again = run%noise_g > 100 * noise_g .or. (noise_margin(run) > 4 * margin .and. .not. converged)
    again = again .and. run%retries < most_retries
    if (again) call retry(run)
  end subroutine reconsider_noise

  subroutine retry(run)
    type(run_t), intent(inout) :: run

    run%retries = run%retries + 1
    run%quiet_steps = 0
  end subroutine retry

  ! The least fall in F that shows a better place, not noise or the last of the convergence here.
  pure real(wp) function change_margin(run, model, found) result(margin)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    type(evidence_t), intent(in) :: found

    margin = noise_margin(run) + (1.0e20_wp * minute)**2 &
             + (100 * eps)**2 * sum(abs(model%diagonal) * run%size * run%size, mask=model%fresh)
    if (found%stationary) margin = margin + 10 * found%gain
    if (has_vanished(run)) margin = margin + 2 * abs(run%f)
  end function change_margin

  ! With loosely held variables, a minimum needs positive curvature in all directions into the box.
  recursive subroutine explore_bounds(fun, run, model, chosen, found, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    logical, intent(in) :: chosen(run%n)
    type(evidence_t), intent(inout) :: found
    type(survey_t), intent(inout) :: survey

    if (survey%moved .or. .not. running(run)) return
    call list_free(model, chosen)
    call factor_free_block(fun, run, model)
    if (model%definite) return
    found%strict = .false.
    call explore_weak(fun, run, model, survey)
    if (.not. survey%moved) call explore_cone(fun, run, model, survey)
  end subroutine explore_bounds

  ! Some probe or rejected trial has been lower than this point. If the gradient has led back here
  ! from there once already, it is lower by noise alone.
  recursive subroutine take_best(fun, run, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(survey_t), intent(inout) :: survey
    real(wp) :: x(run%n), f, g(run%n)

    if (survey%moved .or. .not. running(run)) return
    if (run%best_f >= run%retaken_f) return
    run%retaken_f = run%best_f
    x = run%best_x
    f = run%best_f
    g = run%best_g
    call advance(fun, run, x, f, g)
    survey%moved = .true.
  end subroutine take_best

  ! max D / min D of the factor: a lower bound on the condition number.
  pure real(wp) function pivot_spread(model)
    type(model_t), intent(in) :: model
    real(wp) :: roots(model%m)
    integer :: k

    pivot_spread = 1
    if (model%m == 0) return
    roots = (/ (model%a(k, k), k = 1, model%m) /)
    pivot_spread = ratio(maxval(roots)**2, minval(roots)**2)
  end function pivot_spread

end module e04kcf_verdict
