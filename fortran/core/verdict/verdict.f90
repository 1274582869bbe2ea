! Is this a minimum? Asked where a method has converged or stalled. x is a strict local minimum if
!
!     G = 0 in the free variables,     each bound's multiplier is >= 0,
!     H is positive definite over the free variables and those whose multipliers are 0.
!
! Each condition is tested to within its error. Where one is in doubt, F itself is searched.
!
! Gill, Murray and Wright (1981), Practical Optimization, has the conditions.
module e04kcf_verdict
  use e04kcf_numbers, only: wp
  use e04kcf_checks, only: checking
  use e04kcf_model, only: model_t, multiply_magnitudes
  use e04kcf_pivots, only: pivot_spread
  use e04kcf_codes, only: code_success, code_probable, code_no_progress, reason_circle
  use e04kcf_point, only: attach_point
  use e04kcf_run, only: counts_t, outcome_t, running, finish, run_t, is_differenced
  use e04kcf_sizes, only: relative_length, value_scale, has_vanished
  use e04kcf_noise, only: noise_margin, far_noisier
  use e04kcf_wall, only: is_against, is_jammed, leave_wall
  use e04kcf_invariants, only: assert_iterate, assert_fresh
  use e04kcf_iterate, only: iterate_t
  use e04kcf_noise_estimate, only: measure_noise
  use e04kcf_value_noise, only: measure_value_noise
  use e04kcf_gradient_check, only: check_gradient
  use e04kcf_hessian, only: measure_columns
  use e04kcf_convergence, only: is_settled, is_converged, near
  use e04kcf_skirt, only: skirt_wall
  use e04kcf_polish, only: polish, trusted_part, negligible_gain
  use e04kcf_confirmation, only: confirm_curvature, confirm_by_values, newton_steps, longest_reach
  use e04kcf_flattest, only: confirm_flattest
  use e04kcf_evidence, only: evidence_t, survey_t, grade, loose_step
  use e04kcf_search, only: tried_t, search_nearby
  implicit none
  private
  public :: tried_t, judge

  ! Verdicts in a row that may be put off, for new sizes or a new noise level. Estimates of noise
  ! vary, so without a limit they could put it off for ever.
  integer, parameter :: most_retries = 3
  ! Verdicts without a real fall in F, after which the run is going round in a circle. A few are put
  ! off, and each search may send it back once.
  integer, parameter :: most_verdicts = 4 * most_retries
  ! A verdict that fatol began too early, with curvature that does not hold yet, waits until the
  ! gain is this many times smaller, and so the Newton step a tenth as long.
  real(wp), parameter :: smaller_gain = 100
  ! A margin that grows by more than this has changed by more than such estimates vary.
  real(wp), parameter :: wider_margin = 4

contains

  ! End the run, or return for another iteration: from a lower point, or with the noise or the
  ! sizes better known. p, gain and the model are as newton_step left them, from a fresh Hessian.
  recursive subroutine judge(fun, run, here, model, tried, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(tried_t), intent(inout) :: tried
    real(wp), intent(inout) :: p(run%n), gain
    real(wp), target :: lower_x(run%n), lower_g(run%n)
    real(wp) :: unpolished, lead(run%n)
    logical :: free(run%n), loose(run%n), failed(run%n), again, walled
    logical :: indefinite, sure
    type(evidence_t) :: evidence
    type(survey_t) :: survey
    type(outcome_t) :: outcome

    if (.not. running(run)) return
    call face_wall(fun, run, here, model, p, gain, walled, again)
    if (again) return
    model%fine_wanted = .true.
    if (.not. model%fine) return
    run%counts%verdicts = run%counts%verdicts + 1
    if (run%counts%verdicts > most_verdicts) then
      call finish(run, code_no_progress, reason_circle)
    end if
    unpolished = here%f
    call polish(fun, run, here, model, p, gain)
    if (.not. running(run)) return
    if (checking) call assert_iterate(run, here)
    if (checking) call assert_fresh(model)

    call gather_evidence(fun, run, here, model, p, gain, free, loose, failed, lead, evidence, again)
    if (again) return
    evidence%walled = walled
    if (evidence%early .and. model%definite .and. .not. evidence%confirmed &
        .and. evidence%gain > here%noise%least_indifference) then
      here%noise%indifference = evidence%gain / smaller_gain
      return
    end if
    ! A polish that was still gaining, but slowly, will do better with a new Hessian.
    if (evidence%strict .and. min(unpolished - here%f, evidence%gain) &
        > max(noise_margin(here), negligible_gain(run%set, here), here%noise%indifference)) return
    if (.not. evidence%stationary) call check_gradient(fun, run, here)
    if (.not. running(run)) return

    indefinite = model%indefinite
    model%final = .true.
    call attach_point(survey%lower, lower_x, lower_g)
    call search_nearby(fun, run, here, model, tried, lead, free, loose, failed, evidence, survey, &
                       again)
    run%counts%quiet_steps = 0
    call leave_wall(run%wall)
    if (again) return
    if (survey%downward) call check_gradient(fun, run, here)
    if (.not. running(run)) return
    outcome = run%outcome
    call grade(run, outcome, here, evidence, survey)
    ! fatol may hasten a success, but is no ground for any doubt, nor for passing over a saddle.
    sure = outcome%code == code_success .or. (outcome%code == code_probable .and. survey%enclosed)
    if (evidence%early .and. (indefinite .or. .not. sure)) then
      here%noise%indifference = 0
    else
      run%outcome = outcome
    end if
  end subroutine judge

  ! If it is a wall that has stopped the run, try to get round it.
  recursive subroutine face_wall(fun, run, here, model, p, gain, walled, again)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n), gain
    logical, intent(out) :: walled      ! as in evidence_t
    logical, intent(out) :: again       ! the iterate has moved, or the wall is not so near

    again = .false.
    walled = is_against(run%wall, run%counts%iterations) &
             .and. .not. is_settled(run%set, here, p, gain)
    if (.not. walled) return
    call skirt_wall(fun, run, here, model, p, again)
    walled = run%wall%length < loose_step
    if (again .or. walled) return
    again = is_jammed(run%wall)
    call leave_wall(run%wall)
  end subroutine face_wall

  ! Test the conditions with the Hessian, and confirm that with a probe.
  recursive subroutine gather_evidence(fun, run, here, model, p, gain, free, loose, failed, lead, &
                                       evidence, again)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: p(run%n), gain
    logical, intent(out) :: free(run%n), loose(run%n)
    logical, intent(out) :: failed(run%n)  ! the variables whose curvature was not confirmed
    real(wp), intent(out) :: lead(run%n)  ! the line most worth a search: as a rule, p
    type(evidence_t), intent(out) :: evidence
    logical, intent(out) :: again       ! the sizes or the noise were wrong: there is no evidence
    real(wp) :: step(run%n)
    logical :: consistent, converged
    integer :: count

    call trusted_part(run%set, here, model, p, gain, step, evidence%gain, count)
    evidence%length = relative_length(here, step)
    evidence%settled = is_settled(run%set, here, step, evidence%gain)
    evidence%early = evidence%settled .and. .not. is_converged(run%set, here, step, evidence%gain)

    lead = p
    free = .false.
    free(model%free(1:model%m)) = .true.
    call find_loosely_held(run, here, model, free, loose)
    call measure_columns(fun, run, here, model, loose .and. .not. model%fresh)
    if (is_differenced(run)) then
      call confirm_by_values(fun, run, here, model, free .or. loose, step, failed)
      consistent = .not. any(model%broken .and. free)
      again = .false.
    else
      call confirm_curvature(fun, run, here, model, free .or. loose, evidence%length, &
                             run%counts%retries < most_retries, failed, consistent, again)
      ! fatol can leave a step so long that the probe has not reached beyond it.
      if (evidence%early .and. newton_steps * evidence%length > longest_reach) failed = free
    end if
    if (again) then
      call retry(run%counts)
      return
    end if
    call confirm_flattest(fun, run, here, model, step, failed, lead)
    evidence%confirmed = .not. any(failed)
    evidence%definite = model%definite .and. .not. any(failed .and. free)
    evidence%strict = evidence%definite .and. evidence%confirmed
    run%outcome%condition = pivot_spread(model)

    converged = evidence%settled .and. consistent
    if (is_differenced(run)) converged = converged .and. evidence%confirmed
    if (.not. (converged .and. (evidence%confirmed .or. has_vanished(here)))) then
      call reconsider_noise(fun, run, here, converged, again)
    end if
    evidence%exhausted = gain <= noise_margin(here)
    evidence%stationary = consistent &
                          .and. (evidence%settled .or. evidence%gain <= noise_margin(here))
  end subroutine gather_evidence

  ! Variables on a bound whose multiplier an error of tau sizes in x could change the sign of:
  !
  !     multiplier_j <= tau (sum over the free i of |H_ji| size_i + |F| / size_j).
  !
  ! Without a gradient, also those whose own Newton step would gain less than half the margin. One
  ! that was to be sent to its bound, and is not there, counts as on it.
  subroutine find_loosely_held(run, here, model, free, loose)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: free(run%n)
    logical, intent(out) :: loose(run%n)
    real(wp) :: coupling(run%n), multiplier, tau
    integer :: j

    loose = .false.
    if (all(free)) return
    tau = near(run%set, here)
    call multiply_magnitudes(model, merge(here%sizes%now, 0.0_wp, free), coupling)
    do j = 1, run%n
      if (free(j) .or. run%box%upper(j) - run%box%lower(j) <= tau * here%sizes%now(j)) cycle
      multiplier = here%g(j)
      if (run%box%upper(j) - here%x(j) < here%x(j) - run%box%lower(j)) then
        multiplier = -multiplier
      end if
      loose(j) = multiplier <= tau * (coupling(j) + value_scale(here) / here%sizes%now(j))
      if (is_differenced(run)) then
        loose(j) = loose(j) &
                   .or. multiplier <= sqrt(noise_margin(here)) * sqrt(abs(model%diagonal(j)))
      end if
    end do
  end subroutine find_loosely_held

  ! Measure the noise. The method deserves another try if it had been working to the wrong level.
  recursive subroutine reconsider_noise(fun, run, here, converged, again)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    logical, intent(in) :: converged
    logical, intent(out) :: again
    type(iterate_t) :: old

    old = here
    if (is_differenced(run)) then
      call measure_value_noise(fun, run, here)
    else
      call measure_noise(fun, run, here)
    end if
    again = noise_margin(here) > wider_margin * noise_margin(old) .and. .not. converged
    again = again .or. here%noise%g > far_noisier * old%noise%g
    again = again .and. run%counts%retries < most_retries
    if (again) call retry(run%counts)
  end subroutine reconsider_noise

  subroutine retry(counts)
    type(counts_t), intent(inout) :: counts

    counts%retries = counts%retries + 1
    counts%quiet_steps = 0
  end subroutine retry

end module e04kcf_verdict
