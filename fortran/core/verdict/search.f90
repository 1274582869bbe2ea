! Look for a lower point wherever the evidence leaves room for one. A strict, settled minimum
! leaves none, and costs no call. A point is lower if it is so by the survey's margin:
!
!     the noise margin + what the rounding of x can change F by + several times the Newton gain,
!
! so that neither noise nor the last of the convergence here passes for a better place.
module e04kcf_search
  use e04kcf_numbers, only: wp, mere_rounding, minute
  use e04kcf_model, only: model_t, list_free
  use e04kcf_pivots, only: pivot_direction
  use e04kcf_point, only: set_point
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: noise_margin, probe_reach, value_noise, note_noise
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: add_gradient
  use e04kcf_noise_estimate, only: samples
  use e04kcf_value_noise, only: noise_along
  use e04kcf_curvature, only: factor_free_block
  use e04kcf_advance, only: advance
  use e04kcf_convergence, only: near, is_vanishing
  use e04kcf_skirt, only: wall_margin
  use e04kcf_confirmation, only: newton_steps, longest_reach
  use e04kcf_evidence, only: evidence_t, survey_t
  use e04kcf_blame, only: blame
  use e04kcf_ray, only: explore_line, growth
  use e04kcf_exploration, only: explore_weak, explore_variables, explore_valleys, explore_cone
  use e04kcf_runaway, only: gone_far, explore_onward, explore_back
  implicit none
  private
  public :: tried_t, search_nearby

  ! What earlier verdicts of this run have tried, and must not try again.
  type tried_t
    real(wp) :: lowest_f = huge(1.0_wp)  ! the lowest point's F, when the run last went back to it
    logical :: slid = .false.            ! a level floor has been searched in vain
  end type tried_t

  ! Keeps the margin positive where F and H are both zero, and clear of underflow.
  real(wp), parameter :: least_margin = (1.0e20_wp * minute)**2
  ! Towards the minimum of x**k, F falls by 2 (k - 1) / k times the Newton gain. This leaves room
  ! for an error in the gain too.
  real(wp), parameter :: remaining_gains = 10

contains

  ! The iterate moves to a lower point if one is found.
  recursive subroutine search_nearby(fun, run, here, model, tried, p, free, loose, failed, &
                                     evidence, survey, again)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(tried_t), intent(inout) :: tried
    real(wp), intent(in) :: p(run%n)  ! the Newton step, or the flat part of it
    logical, intent(in) :: free(run%n), loose(run%n)
    logical, intent(in) :: failed(run%n)  ! the variables whose curvature was not confirmed
    type(evidence_t), intent(inout) :: evidence
    type(survey_t), intent(inout) :: survey
    logical, intent(out) :: again       ! the iterate has moved, or the model has
    real(wp) :: floor(run%n)
    logical :: gone(run%n), has_floor, level_onward

    has_floor = .not. model%definite
    gone = .false.
    if (has_floor) then
      call pivot_direction(model, model%m, floor)
      gone = gone_far(run%box, here)
      call sample_floor(fun, run, here, model, floor)
    end if
    call begin_survey(here, model, evidence, survey)

    if (.not. evidence%strict) call blame(model, failed, run%outcome%findings)
    if (.not. evidence%definite) then
      call explore_weak(fun, run, here, model, survey)
    end if
    call explore_onward(fun, run, here, model, gone, survey, level_onward)
    call take_lower(fun, run, here, survey)
    if (level_onward) then              ! from the new iterate, if F fell that way
      call explore_back(fun, run, here, model, gone, floor, survey)
    end if
    again = survey%found
    if (again) return

    call explore_doubts(fun, run, here, model, p, free, loose, failed, evidence, survey)
    call recall_lowest(run, here, tried, survey)
    call take_lower(fun, run, here, survey)
    again = survey%found .or. .not. running(run)
  end subroutine search_nearby

  ! Along a floor nothing but noise changes F, and the iterate may be a lucky low in it. Each point
  ! that seems lower costs a Hessian, so where that is dear the noise is measured there first.
  recursive subroutine sample_floor(fun, run, here, model, floor)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: floor(run%n)
    real(wp) :: seen
    logical :: telling

    if (model%m <= 2 * samples .or. is_differenced(run)) return
    call noise_along(fun, run, here, floor * (probe_reach(here) / relative_length(here, floor)), &
                     seen, telling)
    if (seen > value_noise(here)) call note_noise(here, seen)
  end subroutine sample_floor

  ! The rays begin one step of their growth beyond the probe that confirmed the curvature.
  subroutine begin_survey(here, model, evidence, survey)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(evidence_t), intent(in) :: evidence
    type(survey_t), intent(inout) :: survey
    real(wp) :: margin, nearest

    margin = noise_margin(here) + least_margin + mere_rounding**2 &
             * sum(abs(model%diagonal) * here%sizes%now * here%sizes%now, mask=model%fresh)
    if (evidence%stationary) margin = margin + remaining_gains * evidence%gain
    if (is_vanishing(here, evidence%gain)) margin = margin + 2 * abs(here%f)
    if (evidence%walled) margin = margin + wall_margin(here)
    survey%margin = margin

    nearest = growth * probe_reach(here)
    if (evidence%settled) nearest = max(nearest, (growth * newton_steps) * evidence%length)
    survey%nearest = min(nearest, longest_reach)
  end subroutine begin_survey

  recursive subroutine take_lower(fun, run, here, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(survey_t), intent(inout) :: survey

    if (.not. (survey%found .and. running(run))) return
    call add_gradient(fun, run, here, survey%lower%x, survey%lower%f, survey%lower%g, survey%found)
    if (.not. survey%found) return
    call advance(fun, run, here, survey%lower%x, survey%lower%f, survey%lower%g)
  end subroutine take_lower

  ! Along the Newton step, along each variable that is in doubt, and into the box. With loosely
  ! held variables, a strict minimum needs a definite Hessian over them and the free ones together.
  recursive subroutine explore_doubts(fun, run, here, model, p, free, loose, failed, evidence, &
                                      survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: p(run%n)
    logical, intent(in) :: free(run%n), loose(run%n), failed(run%n)
    type(evidence_t), intent(inout) :: evidence
    type(survey_t), intent(inout) :: survey
    logical :: suspect(run%n)

    if (.not. (evidence%settled .and. evidence%definite)) then
      call explore_line(fun, run, here, model, p, 0, survey)
    end if
    suspect = failed .or. (free .and. .not. evidence%stationary)
    if (any(loose)) then
      ! A multiplier of the wrong sign is suspect if the variable's own Newton step is not short.
      suspect = suspect .or. (loose .and. merge(-here%g, here%g, here%x <= run%box%lower) &
                              > near(run%set, here) * here%sizes%now * model%diagonal)
    end if
    call explore_variables(fun, run, here, model, suspect, 0, survey)
    call explore_valleys(fun, run, here, model, failed, free .and. .not. failed, survey)

    if (survey%found .or. .not. (running(run) .and. any(loose))) return
    call list_free(model, free .or. loose)
    call factor_free_block(fun, run, here, model)
    if (model%definite) return
    evidence%strict = .false.
    call blame(model, failed, run%outcome%findings)
    if (any(loose .and. here%x > run%box%lower .and. here%x < run%box%upper)) then
      evidence%definite = .false.       ! such a variable is reported as free
    end if
    call explore_weak(fun, run, here, model, survey)
    call explore_cone(fun, run, here, model, survey)
  end subroutine explore_doubts

  ! Some probe or rejected trial may have been two margins lower than this point. If the gradient
  ! has led back here from there once already, it is lower by noise alone.
  subroutine recall_lowest(run, here, tried, survey)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(tried_t), intent(inout) :: tried
    type(survey_t), intent(inout) :: survey

    if (survey%found .or. .not. running(run)) return
    if (run%lowest%f >= min(here%f - 2 * survey%margin, tried%lowest_f)) return
    tried%lowest_f = run%lowest%f
    survey%found = .true.
    call set_point(survey%lower, run%lowest%x, run%lowest%f, run%lowest%g)
  end subroutine recall_lowest

end module e04kcf_search
