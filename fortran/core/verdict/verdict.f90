! Is this a minimum? That is asked where a method has converged or stalled. x is a strict local
! minimum if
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
  use e04kcf_model, only: model_t, is_free
  use e04kcf_pivots, only: pivot_spread
  use e04kcf_run, only: run_t, running, finish, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_wall, only: is_against, is_jammed, leave_wall
  use e04kcf_codes, only: code_no_progress, reason_circle, code_success, code_probable, &
                          curvature_definite, curvature_singular, reason_plateau
  use e04kcf_invariants, only: assert_iterate, assert_current
  use e04kcf_sizes, only: relative_length, smallest_size, own_sizes
  use e04kcf_noise, only: noise_margin, far_noisier, is_lasting
  use e04kcf_box, only: escaped
  use e04kcf_noise_estimate, only: measure_noise
  use e04kcf_variance, only: blurs_fit
  use e04kcf_gradient_check, only: check_gradient
  use e04kcf_callback, only: largest_value
  use e04kcf_hessian, only: measure_columns
  use e04kcf_convergence, only: is_settled, is_converged, near, most_gains, hidden_gain
  use e04kcf_wall_step, only: step_along_wall
  use e04kcf_inquiry, only: inquiry_t, variable_t, resume_new_scales, resume_new_hessian, &
                            resume_lower, resume_off_wall, resume_too_early, resume_fresh_start, &
                            is_open
  use e04kcf_floor, only: attach_floor
  use e04kcf_search, only: search_nearby
  use e04kcf_polish, only: polish, trusted_part, negligible_gain
  use e04kcf_multipliers, only: loosely_held
  use e04kcf_confirmation, only: confirm_by_values, confirm_by_gradient, newton_steps, &
                                 longest_reach, confirm_flattest
  use e04kcf_evidence, only: grade_t, grade
  implicit none
  private
  public :: judge

  ! At most this many verdicts in a row are put off for new sizes or a new noise level. Estimates of
  ! noise vary, so without a limit they could put it off for ever.
  integer, parameter :: most_retries = 3
  ! After this many verdicts with no real fall in F, the run is going round in a circle. A few are
  ! put off, and each search may send it back once.
  integer, parameter :: most_verdicts = 4 * most_retries
  ! A verdict that fatol began too early, with curvature that does not hold yet, waits until the
  ! gain is this many times smaller, and so the Newton step a tenth as long.
  real(wp), parameter :: smaller_gain = 100
  ! The noise is new if it widens the margin by more than this factor. Estimates of the same noise
  ! vary by less.
  real(wp), parameter :: wider_margin = 4
  ! A Newton step below this many sizes leaves x half the digits of a settled one.
  real(wp), parameter :: short_step = 1.0e-3_wp
  ! A margin above this share of F, that of single precision, can hide a singular valley's slope.
  real(wp), parameter :: hiding_noise = 1.0e-6_wp

contains

  ! End the run, or return for another iteration. p, gain and the model are as newton_step left
  ! them, from a Hessian that was taken at the iterate.
  recursive subroutine judge(fun, run, here, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n), gain
    type(inquiry_t) :: inquiry
    type(variable_t) :: variables(run%n)
    real(wp), target :: far_step(run%n)
    logical, target :: marks(run%n, 2), unclear(run%n)
    real(wp) :: start_f

    call attach_floor(inquiry%floor, far_step, marks)
    unclear = .false.
    inquiry%unclear => unclear
    start_f = here%sizes%start_f
    if (is_open(run, inquiry)) call leave_any_wall(fun, run, here, model, p, gain, inquiry)
    if (is_open(run, inquiry)) call refine_point(fun, run, here, model, p, gain, inquiry)
    if (is_open(run, inquiry)) then
      call test_curvature(fun, run, here, model, p, gain, variables, inquiry)
    end if
    if (is_open(run, inquiry)) call test_noise(fun, run, here, inquiry)
    if (is_open(run, inquiry)) call test_stationarity(fun, run, here, model, inquiry)
    if (is_open(run, inquiry)) call search_nearby(fun, run, here, model, p, variables, inquiry)
    if (is_open(run, inquiry)) call give_grade(fun, run, here, model, inquiry)
    if (inquiry%resume /= resume_fresh_start) here%sizes%start_f = start_f
    if (inquiry%resume == resume_new_scales) run%counts%retries = run%counts%retries + 1
    if (inquiry%resume /= resume_new_hessian) run%counts%quiet_steps = 0
  end subroutine judge

  ! If it is a wall that has stopped the run, try to get round it.
  recursive subroutine leave_any_wall(fun, run, here, model, p, gain, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n), gain
    type(inquiry_t), intent(inout) :: inquiry
    logical :: moved

    if (.not. is_against(run%wall, run%counts%iterations)) return
    if (is_settled(run%set, here, p, gain)) return
    call step_along_wall(fun, run, here, model, p, moved)
    inquiry%evidence%walled = run%wall%length < short_step
    if (moved) then
      inquiry%resume = resume_lower
    else if (.not. inquiry%evidence%walled) then
      if (is_jammed(run%wall)) inquiry%resume = resume_off_wall
      call leave_wall(run%wall)
    end if
  end subroutine leave_any_wall

  ! Ask for a Hessian that is fit for a verdict, and polish x with it. The fall from the start has
  ! guided the steps so far. It is no evidence, and so is forgotten here. It may only spare the last
  ! steps where H is definite, since the minimum is then known to be within the Newton step.
  recursive subroutine refine_point(fun, run, here, model, p, gain, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n), gain
    type(inquiry_t), intent(inout) :: inquiry

    model%fine_wanted = .true.
    if (.not. model%fine) then
      inquiry%resume = resume_new_hessian
      return
    end if
    run%counts%verdicts = run%counts%verdicts + 1
    if (run%counts%verdicts > most_verdicts) call finish(run, code_no_progress, reason_circle)
    inquiry%unpolished = here%f
    inquiry%hasty = here%sizes%start_f > here%f .and. is_converged(run%set, here, p, gain)
    if (.not. model%definite) here%sizes%start_f = here%f
    call polish(fun, run, here, model, p, gain)
    inquiry%negligible = negligible_gain(run%set, here)
    here%sizes%start_f = here%f
    if (checking .and. running(run)) call assert_iterate(run, here)
    if (checking .and. running(run)) call assert_current(model)
  end subroutine refine_point

  ! Is H positive definite, and does it hold beyond the Newton step?
  recursive subroutine test_curvature(fun, run, here, model, p, gain, variables, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n)  ! becomes its flat part, if that is where H fails
    real(wp), intent(in) :: gain
    type(variable_t), intent(out) :: variables(run%n)
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: step(run%n), own(run%n)
    logical :: free(run%n), loose(run%n), failed(run%n), resized
    integer :: count

    call trusted_part(run%set, here, model, p, gain, step, inquiry%gain, count)
    inquiry%length = relative_length(here, step)
    ! At a singular zero the own sizes vanish with the step, which need only be short beside x.
    own = own_sizes(here, model)
    if (abs(here%f) <= most_gains * inquiry%gain) own = max(own, abs(here%x))
    inquiry%settled = all(abs(step) <= near(run%set, here) * own)
    if (is_differenced(run) .and. .not. inquiry%settled) then
      inquiry%settled = inquiry%gain <= hidden_gain(here)
    end if
    inquiry%early = .not. inquiry%settled .and. inquiry%gain < here%noise%indifference &
                    .and. is_settled(run%set, here, step, inquiry%gain)
    inquiry%settled = inquiry%settled .or. inquiry%early
    inquiry%evidence%short = all(abs(step) <= short_step * own)
    free = is_free(model)
    loose = loosely_held(run, here, model, free)
    call measure_columns(fun, run, here, model, loose .and. .not. model%current)

    if (is_differenced(run)) then
      call confirm_by_values(fun, run, here, model, free .or. loose, step, failed)
      inquiry%consistent = .not. any(model%broken .and. free)
    else
      call confirm_by_gradient(fun, run, here, model, free .or. loose, inquiry%length, &
                               run%counts%retries < most_retries, failed, inquiry%consistent, &
                               resized)
      if (resized) inquiry%resume = resume_new_scales
      if (resized) return
      ! fatol can leave a step so long that the probe has not reached beyond it.
      if (inquiry%early .and. newton_steps * inquiry%length > longest_reach) failed = free
    end if
    call confirm_flattest(fun, run, here, model, step, failed, p)

    variables%free = free
    variables%loose = loose
    variables%failed = failed
    inquiry%confirmed = .not. any(failed)
    inquiry%indefinite = model%indefinite
    inquiry%evidence%definite = model%definite .and. .not. any(failed .and. free)
    inquiry%evidence%strict = model%definite .and. inquiry%confirmed
    run%outcome%condition = pivot_spread(model)
  end subroutine test_curvature

  ! Unless all is well, measure the noise. The method deserves another try if it had been working
  ! to the wrong level. Noise that was seen far higher up must not set the margin of a search.
  recursive subroutine test_noise(fun, run, here, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(inquiry_t), intent(inout) :: inquiry
    type(iterate_t) :: old
    logical :: converged, noisier

    converged = inquiry%settled .and. inquiry%consistent &
                .and. (inquiry%confirmed .or. .not. is_differenced(run))
    if (converged .and. inquiry%confirmed &
        .and. (inquiry%evidence%strict .or. is_lasting(here))) return
    old = here
    call measure_noise(fun, run, here)
    noisier = (noise_margin(here) > wider_margin * noise_margin(old) .and. .not. converged) &
              .or. here%noise%g > far_noisier * old%noise%g
    if (noisier .and. run%counts%retries < most_retries) inquiry%resume = resume_new_scales
  end subroutine test_noise

  ! Is G zero, as far as can be told? If more steps would help, they come first. If not, G itself
  ! is suspect.
  recursive subroutine test_stationarity(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: margin

    margin = noise_margin(here)
    inquiry%evidence%short = inquiry%evidence%short .or. (inquiry%settled .and. inquiry%consistent)
    inquiry%evidence%stationary = inquiry%consistent &
                                  .and. (inquiry%settled .or. inquiry%gain <= margin)
    if (inquiry%early .and. model%definite .and. .not. inquiry%confirmed &
        .and. inquiry%gain > here%noise%least_indifference) then
      here%noise%indifference = inquiry%gain / smaller_gain
      inquiry%resume = resume_too_early
    else if (inquiry%evidence%strict .and. min(inquiry%unpolished - here%f, inquiry%gain) &
             > max(margin, inquiry%negligible, here%noise%indifference)) then
      inquiry%resume = resume_new_hessian  ! the polish was still gaining, but slowly
    else if (inquiry%hasty .and. .not. (inquiry%settled .or. inquiry%gain <= margin)) then
      inquiry%resume = resume_fresh_start
    else if (.not. inquiry%evidence%stationary) then
      call check_gradient(fun, run, here)
    end if
  end subroutine test_stationarity

  ! End the run, unless the grade rests on a loose tolerance. fatol may only hasten a success: it is
  ! no ground for any doubt, nor for passing over a saddle.
  recursive subroutine give_grade(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(inout) :: inquiry
    type(grade_t) :: given
    logical :: sure

    if (inquiry%evidence%downward) call check_gradient(fun, run, here)
    if (.not. running(run)) return
    inquiry%evidence%noisy = noise_margin(here) > hiding_noise * abs(here%f)
    ! A fit is stationary only if noise leaves it well within a standard error.
    if (blurs_fit(run, here)) inquiry%evidence%stationary = .false.
    inquiry%evidence%diverged = escaped(run%box, here) > 0
    inquiry%evidence%too_small = has_minute_variable(here, model, noise_margin(here) &
                                                     + negligible_gain(run%set, here))
    given = grade(inquiry%evidence)
    sure = given%code == code_success &
           .or. (given%code == code_probable .and. inquiry%evidence%enclosed)
    if (inquiry%early .and. (inquiry%indefinite .or. .not. sure)) then
      here%noise%indifference = 0
      inquiry%resume = resume_too_early
      return
    end if
    run%outcome%curvature = merge(curvature_definite, curvature_singular, inquiry%evidence%definite)
    call finish(run, given%code, given%reason, &
                merge(inquiry%culprit, escaped(run%box, here), given%reason == reason_plateau))
  end subroutine give_grade

  ! Say whether F feels a variable that is below the smallest size, where no difference can resolve
  ! it.
  pure logical function has_minute_variable(here, model, felt)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: felt        ! the least change in F that matters

    has_minute_variable = any(abs(here%x) > 0 .and. abs(here%x) < smallest_size &
                              .and. (model%diagonal >= largest_value &
                                     .or. model%diagonal * here%x * here%x > felt))
  end function has_minute_variable

end module e04kcf_verdict
