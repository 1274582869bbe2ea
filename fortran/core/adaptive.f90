! The adaptive method: Newton's method in a trust region, with secant updates between Hessians.
module e04kcf_adaptive
  use e04kcf_numbers, only: wp, dot, norm
  use e04kcf_run, only: run_t, running
  use e04kcf_box, only: project, unheld
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t, multiply, absorb_modification
  use e04kcf_scaling, only: relative_length, wide_sizes
  use e04kcf_noise, only: fall, noise_margin, trapezoid_error
  use e04kcf_hessian, only: renew_hessian, measure_columns, hessian_cost
  use e04kcf_newton, only: newton_step, is_settled
  use e04kcf_region, only: first_radius, least_restart_radius, narrowing, new_radius
  use e04kcf_trust_step, only: trust_step
  use e04kcf_correction, only: correct_trial
  use e04kcf_secant, only: secant_update
  use e04kcf_trend, only: follow_trend
  use e04kcf_iterate, only: advance, is_idle
  use e04kcf_verdict, only: judge
  implicit none
  private
  public :: adaptive

  ! What became of a trial step.
  integer, parameter :: accepted = 1, rejected = 2, negligible = 3
  ! A Hessian serves for three times as many updates as it cost calls, or until so many rejections.
  integer, parameter :: updates_per_call = 3, most_rejections = 3
  ! Most runs end within so many iterations, and would waste the call that looks for a trend.
  integer, parameter :: long_run = 40
  ! A trial that rises by this many times its predicted fall says nothing of the curvature here.
  real(wp), parameter :: wild = 1.0e9_wp
  ! A rejected step this short, in sizes, leaves nothing to try.
  real(wp), parameter :: shortest_step = 1.0e-12_wp

contains

  recursive subroutine adaptive(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), gain, radius, shift
    logical :: stalled

    radius = first_radius
    shift = 0
    do while (running(run))
      call renew_hessian(fun, run, model)
      call newton_step(fun, run, model, p, gain)
      if (.not. running(run)) exit
      if (.not. (is_settled(run, p, gain) .or. is_idle(run))) then
        ! Far from a saddle the modified Hessian leads better than the true one, whose negative
        ! curvature sends every step to the region's edge. Close to one it would hardly move.
        if (.not. model%indefinite .or. relative_length(run, p) > min(radius, 1.0_wp) / 10) then
          call absorb_modification(model)
        end if
        call spend_hessian(fun, run, model, radius, shift, stalled)
        if (.not. (stalled .and. running(run))) cycle
        call newton_step(fun, run, model, p, gain)
      end if
      call judge(fun, run, model, p, gain)
      radius = max(radius, least_restart_radius)
    end do
  end subroutine adaptive

  ! Take steps from one Hessian until it is worn out, or has stopped predicting.
  recursive subroutine spend_hessian(fun, run, model, radius, shift, stalled)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: radius, shift
    logical, intent(out) :: stalled     ! the Hessian itself gives no lower point
    real(wp) :: origin(run%n), factors(run%n)
    integer :: trials, rejections, outcome

    origin = run%x
    factors = narrowing(run, model)
    outcome = rejected
    do while (outcome == rejected .and. running(run))
      call try_step(fun, run, model, wide_sizes(run) * factors, .true., radius, shift, outcome)
    end do
    stalled = outcome == negligible
    if (stalled .or. run%set%hessian_given) return

    rejections = 0
    do trials = 0, updates_per_call * hessian_cost(run, model)
      if (is_idle(run) .or. .not. running(run)) return
      if (.not. all(model%known)) then
        call measure_columns(fun, run, model, unheld(run) .and. .not. model%known)
      end if
      call try_step(fun, run, model, wide_sizes(run) * factors, .false., radius, shift, outcome)
      rejections = merge(rejections + 1, 0, outcome == rejected)
      if (outcome == negligible .or. rejections == most_rejections) return
    end do
    if (run%iterations > long_run) call follow_trend(fun, run, origin)
  end subroutine spend_hessian

  ! One trial: solve for it, evaluate it, resize the region, and learn from it.
  recursive subroutine try_step(fun, run, model, unit, fresh, radius, shift, outcome)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(run%n)
    logical, intent(in) :: fresh        ! the model is the Hessian at the iterate, not yet updated
    real(wp), intent(inout) :: radius, shift
    integer, intent(out) :: outcome
    real(wp) :: s(run%n), hs(run%n), y(run%n), x(run%n), f, g(run%n)
    real(wp) :: predicted, actual, cubic, length
    logical :: usable, corrected

    call trust_step(run, model, unit, radius, shift, s, hs, predicted)
    outcome = negligible
    if (.not. fresh) then
      if (is_settled(run, s, predicted)) return
    end if
    call project(run, s, x)
    s = x - run%x
    length = norm(s / unit)
    if (predicted <= 0 .or. length <= 0) return

    outcome = rejected
    call evaluate(fun, run, x, f, g, usable)
    if (.not. usable) then
      radius = length / 4
      if (relative_length(run, s) < shortest_step) outcome = negligible
      return
    end if
    y = g - run%g
    corrected = .false.
    if (f > run%f .and. predicted > 100 * noise_margin(run) .and. model%m > 1) then
      call correct_trial(fun, run, model, unit, predicted, x, f, g, s, y, corrected)
      if (corrected) call multiply(model, s, hs)
    end if
    actual = fall(run, x - run%x, f, g)
    radius = new_radius(radius, length, predicted, actual, &
                        dot(run%n, run%g, x - run%x), dot(run%n, g, x - run%x))
    if (actual > 0) outcome = accepted
    if (fresh .and. outcome == rejected) then
      if (relative_length(run, x - run%x) < shortest_step) outcome = negligible
      if (predicted <= noise_margin(run) / 100) outcome = negligible
      return
    end if

    cubic = 0
    if (abs(run%f - f) > 1000 * noise_margin(run) .and. .not. corrected) then
      cubic = merge(-6, 6, outcome == accepted) * trapezoid_error(run, s, f, g)
    end if
    if (-actual / wild < predicted .and. .not. run%set%hessian_given) then
      call secant_update(model, unit, s, hs, y, cubic)
    end if
    if (outcome == accepted .and. running(run)) then
      call advance(fun, run, x, f, g)
      model%fresh = .false.
    end if
  end subroutine try_step

end module e04kcf_adaptive
