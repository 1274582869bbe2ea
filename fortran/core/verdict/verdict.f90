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
  use e04kcf_point, only: point_t, attach_point
  use e04kcf_problem, only: problem_t, is_differenced
  use e04kcf_ledger, only: ledger_t, counts_t, outcome_t, running, finish
  use e04kcf_sizes, only: sizes_t, relative_length, value_scale, has_vanished
  use e04kcf_noise, only: noise_t, noise_margin, far_noisier
  use e04kcf_wall, only: is_against, is_jammed, leave_wall
  use e04kcf_invariants, only: assert_iterate, assert_fresh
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
  recursive subroutine judge(fun, problem, ledger, here, sizes, noise, model, tried, p, gain)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    type(tried_t), intent(inout) :: tried
    real(wp), intent(inout) :: p(problem%n), gain
    real(wp), target :: lower_x(problem%n), lower_g(problem%n)
    real(wp) :: unpolished, lead(problem%n)
    logical :: free(problem%n), loose(problem%n), failed(problem%n), again, walled
    logical :: indefinite, sure
    type(evidence_t) :: evidence
    type(survey_t) :: survey
    type(outcome_t) :: outcome

    if (.not. running(ledger)) return
    call face_wall(fun, problem, ledger, here, sizes, noise, model, p, gain, walled, again)
    if (again) return
    model%fine_wanted = .true.
    if (.not. model%fine) return
    ledger%counts%verdicts = ledger%counts%verdicts + 1
    if (ledger%counts%verdicts > most_verdicts) then
      call finish(ledger%outcome, code_no_progress, reason_circle)
    end if
    unpolished = here%f
    call polish(fun, problem, ledger, here, sizes, noise, model, p, gain)
    if (.not. running(ledger)) return
    if (checking) call assert_iterate(problem%box, ledger, here)
    if (checking) call assert_fresh(model)

    call gather_evidence(fun, problem, ledger, here, sizes, noise, model, p, gain, &
                         free, loose, failed, lead, evidence, again)
    if (again) return
    evidence%walled = walled
    if (evidence%early .and. model%definite .and. .not. evidence%confirmed &
        .and. evidence%gain > noise%least_indifference) then
      noise%indifference = evidence%gain / smaller_gain
      return
    end if
    ! A polish that was still gaining, but slowly, will do better with a new Hessian.
    if (evidence%strict .and. min(unpolished - here%f, evidence%gain) &
        > max(noise_margin(here, noise), negligible_gain(problem%set, here, sizes), &
              noise%indifference)) return
    if (.not. evidence%stationary) call check_gradient(fun, problem, ledger, here, sizes, noise)
    if (.not. running(ledger)) return

    indefinite = model%indefinite
    model%final = .true.
    call attach_point(survey%lower, lower_x, lower_g)
    call search_nearby(fun, problem, ledger, here, sizes, noise, model, tried, lead, &
                       free, loose, failed, evidence, survey, again)
    ledger%counts%quiet_steps = 0
    call leave_wall(ledger%wall)
    if (again) return
    if (survey%downward) call check_gradient(fun, problem, ledger, here, sizes, noise)
    if (.not. running(ledger)) return
    outcome = ledger%outcome
    call grade(problem, outcome, here, sizes, noise, evidence, survey)
    ! fatol may hasten a success, but is no ground for any doubt, nor for passing over a saddle.
    sure = outcome%code == code_success .or. (outcome%code == code_probable .and. survey%enclosed)
    if (evidence%early .and. (indefinite .or. .not. sure)) then
      noise%indifference = 0
    else
      ledger%outcome = outcome
    end if
  end subroutine judge

  ! If it is a wall that has stopped the run, try to get round it.
  recursive subroutine face_wall(fun, problem, ledger, here, sizes, noise, model, p, gain, walled, &
                                 again)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(problem%n), gain
    logical, intent(out) :: walled      ! as in evidence_t
    logical, intent(out) :: again       ! the iterate has moved, or the wall is not so near

    again = .false.
    walled = is_against(ledger%wall, ledger%counts%iterations) &
             .and. .not. is_settled(problem%set, here, sizes, noise, p, gain)
    if (.not. walled) return
    call skirt_wall(fun, problem, ledger, here, sizes, noise, model, p, again)
    walled = ledger%wall%length < loose_step
    if (again .or. walled) return
    again = is_jammed(ledger%wall)
    call leave_wall(ledger%wall)
  end subroutine face_wall

  ! Test the conditions with the Hessian, and confirm that with a probe.
  recursive subroutine gather_evidence(fun, problem, ledger, here, sizes, noise, model, p, gain, &
                                       free, loose, failed, lead, evidence, again)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: p(problem%n), gain
    logical, intent(out) :: free(problem%n), loose(problem%n)
    logical, intent(out) :: failed(problem%n)  ! the variables whose curvature was not confirmed
    real(wp), intent(out) :: lead(problem%n)   ! the line most worth a search: as a rule, p
    type(evidence_t), intent(out) :: evidence
    logical, intent(out) :: again       ! the sizes or the noise were wrong: there is no evidence
    real(wp) :: step(problem%n)
    logical :: consistent, converged
    integer :: count

    call trusted_part(problem%set, here, sizes, noise, model, p, gain, step, evidence%gain, count)
    evidence%length = relative_length(sizes, step)
    evidence%settled = is_settled(problem%set, here, sizes, noise, step, evidence%gain)
    evidence%early = evidence%settled &
                     .and. .not. is_converged(problem%set, here, sizes, noise, step, evidence%gain)

    lead = p
    free = .false.
    free(model%free(1:model%m)) = .true.
    call find_loosely_held(problem, here, sizes, noise, model, free, loose)
    call measure_columns(fun, problem, ledger, here, sizes, noise, model, &
                         loose .and. .not. model%fresh)
    if (is_differenced(problem)) then
      call confirm_by_values(fun, problem, ledger, here, sizes, noise, model, free .or. loose, &
                             step, failed)
      consistent = .not. any(model%broken .and. free)
      again = .false.
    else
      call confirm_curvature(fun, problem, ledger, here, sizes, noise, model, free .or. loose, &
                             evidence%length, ledger%counts%retries < most_retries, &
                             failed, consistent, again)
      ! fatol can leave a step so long that the probe has not reached beyond it.
      if (evidence%early .and. newton_steps * evidence%length > longest_reach) failed = free
    end if
    if (again) then
      call retry(ledger%counts)
      return
    end if
    call confirm_flattest(fun, problem, ledger, here, sizes, noise, model, step, failed, lead)
    evidence%confirmed = .not. any(failed)
    evidence%definite = model%definite .and. .not. any(failed .and. free)
    evidence%strict = evidence%definite .and. evidence%confirmed
    ledger%outcome%condition = pivot_spread(model)

    converged = evidence%settled .and. consistent
    if (is_differenced(problem)) converged = converged .and. evidence%confirmed
    if (.not. (converged .and. (evidence%confirmed .or. has_vanished(here, sizes)))) then
      call reconsider_noise(fun, problem, ledger, here, sizes, noise, converged, again)
    end if
    evidence%exhausted = gain <= noise_margin(here, noise)
    evidence%stationary = consistent &
                          .and. (evidence%settled .or. evidence%gain <= noise_margin(here, noise))
  end subroutine gather_evidence

  ! Variables on a bound whose multiplier an error of tau sizes in x could change the sign of:
  !
  !     multiplier_j <= tau (sum over the free i of |H_ji| size_i + |F| / size_j).
  !
  ! Without a gradient, also those whose own Newton step would gain less than half the margin. One
  ! that was to be sent to its bound, and is not there, counts as on it.
  subroutine find_loosely_held(problem, here, sizes, noise, model, free, loose)
    type(problem_t), intent(in) :: problem
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(in) :: model
    logical, intent(in) :: free(problem%n)
    logical, intent(out) :: loose(problem%n)
    real(wp) :: coupling(problem%n), multiplier, tau
    integer :: j

    loose = .false.
    if (all(free)) return
    tau = near(problem%set, noise)
    call multiply_magnitudes(model, merge(sizes%now, 0.0_wp, free), coupling)
    do j = 1, problem%n
      if (free(j) .or. problem%box%upper(j) - problem%box%lower(j) <= tau * sizes%now(j)) cycle
      multiplier = here%g(j)
      if (problem%box%upper(j) - here%x(j) < here%x(j) - problem%box%lower(j)) then
        multiplier = -multiplier
      end if
      loose(j) = multiplier <= tau * (coupling(j) + value_scale(here, sizes) / sizes%now(j))
      if (is_differenced(problem)) then
        loose(j) = loose(j) &
                   .or. multiplier <= sqrt(noise_margin(here, noise)) * sqrt(abs(model%diagonal(j)))
      end if
    end do
  end subroutine find_loosely_held

  ! Measure the noise. The method deserves another try if it had been working to the wrong level.
  recursive subroutine reconsider_noise(fun, problem, ledger, here, sizes, noise, converged, again)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(inout) :: noise
    logical, intent(in) :: converged
    logical, intent(out) :: again
    type(noise_t) :: old

    old = noise
    if (is_differenced(problem)) then
      call measure_value_noise(fun, problem, ledger, here, sizes, noise)
    else
      call measure_noise(fun, problem, ledger, here, sizes, noise)
    end if
    again = noise_margin(here, noise) > wider_margin * noise_margin(here, old) .and. .not. converged
    again = again .or. noise%g > far_noisier * old%g
    again = again .and. ledger%counts%retries < most_retries
    if (again) call retry(ledger%counts)
  end subroutine reconsider_noise

  subroutine retry(counts)
    type(counts_t), intent(inout) :: counts

    counts%retries = counts%retries + 1
    counts%quiet_steps = 0
  end subroutine retry

end module e04kcf_verdict
