! One trial of the trust-region method: solve for a step, evaluate it, resize the region, update
! the model, and accept the step if F falls at all.
!
! A rejected step updates the model too, unless that is a Hessian just measured at the iterate,
! which knows better. For the update, F's cubic term along s puts the curvature at the far end 6
! (trapezoid error) below its mean, and at the near end as far above.
!
! Without a gradient, F alone rejects a step. Only a long run pays for G there, to correct it.
module e04kcf_trial
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_vectors, only: norm, dot
  use e04kcf_model, only: model_t, multiply
  use e04kcf_secant, only: secant_update
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: relative_length, wide_sizes
  use e04kcf_noise, only: fall, noise_margin, clearly
  use e04kcf_iterate, only: iterate_t, trapezoid_error
  use e04kcf_evaluation, only: evaluate_trial, add_gradient
  use e04kcf_advance, only: advance
  use e04kcf_convergence, only: is_settled
  use e04kcf_region, only: region_t, resize, retreat, shrink
  use e04kcf_trust_step, only: trust_step
  use e04kcf_valley, only: correction_t, follow_valley, aim_t
  implicit none
  private
  public :: try_step, is_exhausted

  ! These say what became of a trial.
  integer, parameter, public :: accepted = 1, rejected = 2, negligible = 3
  ! A run is long after this many iterations. Only a long one is likely to be in a bending valley,
  ! or to have a trend, and so to repay the calls that look for them.
  integer, parameter, public :: long_run = 40

  ! A trial that rises by this many times its predicted fall says nothing of the curvature here.
  real(wp), parameter :: wild = 1.0e9_wp
  ! A rejected step this short, in sizes, leaves nothing to try: it is a hundredth of the default
  ! xtol.
  real(wp), parameter :: shortest_step = 1.0e-12_wp
  ! A correction longer than this share of the step is not of second order.
  real(wp), parameter :: longest_correction = 0.1_wp
  ! The cubic term is a small part of F's change, and is used only if that change is this many
  ! margins.
  real(wp), parameter :: cubic_margins = 1000

contains

  recursive subroutine try_step(fun, run, here, model, region, factors, current, fate)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(region_t), intent(inout) :: region
    real(wp), intent(in) :: factors(run%n)  ! the region's narrowing
    logical, intent(in) :: current      ! the model is the Hessian at the iterate, not yet updated
    integer, intent(out) :: fate
    real(wp), dimension(run%n) :: unit, s, hs, y, x, g
    real(wp) :: f, predicted, actual, cubic, length, margin, slope
    type(aim_t) :: aim
    type(correction_t) :: correction
    logical :: usable, corrected

    unit = wide_sizes(here) * factors
    call trust_step(run, here, model, region, unit, s, hs, predicted, x)
    fate = negligible
    if (.not. current) then
      if (is_settled(run%set, here, s, predicted)) return
    end if
    s = x - here%x
    length = norm(s / unit)
    if (predicted <= 0 .or. length <= 0) return

    fate = rejected
    call evaluate_trial(fun, run, here, x, f, g, usable)
    margin = noise_margin(here)
    if (usable .and. is_differenced(run)) then
      if (f >= here%f .and. .not. (may_correct(model, predicted, margin) &
                                   .and. run%counts%iterations > long_run)) then
        slope = dot(run%n, here%g, s)
        call shrink(region, length, f - here%f, slope, 2 * (f - here%f) - slope)
        if (predicted <= margin .or. is_exhausted(here, region, s)) fate = negligible
        return
      end if
      call add_gradient(fun, run, here, x, f, g, usable)
    end if
    if (.not. usable) then
      call retreat(region, length)
      if (is_exhausted(here, region, s)) fate = negligible
      return
    end if
    y = g - here%g
    corrected = .false.
    if (f > here%f .and. may_correct(model, predicted, margin)) then
      aim = aim_t(model%m, here%f - predicted / 2, predicted, &
                                longest_correction * norm(s / wide_sizes(here)))
      call follow_valley(fun, run, here, model, s / unit / unit, aim, x, f, g, correction, s, y)
      corrected = correction%steps > 0
      if (corrected) call multiply(model, s, hs)
    end if
    actual = fall(here, run%lowest%f, x, f, g)
    if (actual > 0) then
      fate = accepted
      call resize(region, length, ratio(actual, predicted))
    else
      call shrink(region, length, -actual, dot(run%n, here%g, x - here%x), &
                  dot(run%n, g, x - here%x))
    end if
    if (current .and. fate == rejected) then
      if (is_exhausted(here, region, x - here%x)) fate = negligible
      if (predicted <= margin / clearly) fate = negligible
      return
    end if

    cubic = 0
    if (abs(here%f - f) > cubic_margins * margin .and. .not. corrected) then
      cubic = merge(-6, 6, fate == accepted) * trapezoid_error(here, s, f, g)
    end if
    if (-actual / wild < predicted .and. .not. run%set%hessian_given) then
      if (corrected) length = norm(s / unit)
      call secant_update(model, unit, s, length, hs, y, cubic)
    end if
    if (fate == accepted .and. running(run)) then
      call advance(fun, run, here, x, f, g)
      model%current = .false.
    end if
  end subroutine try_step

  ! Say whether nothing shorter is worth trying, after the step s was rejected.
  pure logical function is_exhausted(here, region, s)
    type(iterate_t), intent(in) :: here
    type(region_t), intent(in) :: region
    real(wp), intent(in) :: s(here%n)
    is_exhausted = relative_length(here, s) < shortest_step .or. region%radius <= eps
  end function is_exhausted

  ! Say whether a step may be corrected: there is room for a valley, and F can judge the correction.
  pure logical function may_correct(model, predicted, margin)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: predicted, margin
    may_correct = predicted > clearly * margin .and. model%m > 1
  end function may_correct

end module e04kcf_trial
