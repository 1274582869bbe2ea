! One trial of the trust-region method: solve for a step, evaluate it, resize the region, update
! the model, and accept the step if F falls at all.
!
! A rejected step updates the model too, unless that is a fresh Hessian, which knows better. For
! the update, F's cubic term along s puts the curvature at the far end 6 (trapezoid error) below
! its mean, and at the near end as far above.
module e04kcf_trial
  use e04kcf_numbers, only: wp, dot, norm
  use e04kcf_model, only: model_t, multiply
  use e04kcf_secant, only: secant_update
  use e04kcf_point, only: point_t, trapezoid_error
  use e04kcf_box, only: project
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, relative_length, wide_sizes
  use e04kcf_noise, only: noise_t, fall, noise_margin, clearly
  use e04kcf_evaluation, only: evaluate
  use e04kcf_iterate, only: advance
  use e04kcf_convergence, only: is_settled
  use e04kcf_region, only: region_t, resize, retreat
  use e04kcf_trust_step, only: trust_step
  use e04kcf_correction, only: correct_trial
  implicit none
  private
  public :: try_step

  ! What became of a trial.
  integer, parameter, public :: accepted = 1, rejected = 2, negligible = 3

  ! A trial that rises by this many times its predicted fall says nothing of the curvature here.
  real(wp), parameter :: wild = 1.0e9_wp
  ! A rejected step this short, in sizes, leaves nothing to try: it is a hundredth of the default
  ! xtol.
  real(wp), parameter :: shortest_step = 1.0e-12_wp
  ! The cubic term is a small part of F's change, and is used if that change is so many margins.
  real(wp), parameter :: cubic_margins = 1000

contains

  recursive subroutine try_step(fun, problem, ledger, here, sizes, noise, model, region, factors, &
                                fresh, fate)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(inout) :: model
    type(region_t), intent(inout) :: region
    real(wp), intent(in) :: factors(problem%n)  ! the region's narrowing
    logical, intent(in) :: fresh        ! the model is the Hessian at the iterate, not yet updated
    integer, intent(out) :: fate
    real(wp), dimension(problem%n) :: unit, s, hs, y, x, g
    real(wp) :: f, predicted, actual, cubic, length, margin
    logical :: usable, corrected

    unit = wide_sizes(sizes) * factors
    call trust_step(problem, here, model, region, unit, s, hs, predicted)
    fate = negligible
    if (.not. fresh) then
      if (is_settled(problem%set, here, sizes, noise, s, predicted)) return
    end if
    call project(problem%box, here, s, x)
    s = x - here%x
    length = norm(s / unit)
    if (predicted <= 0 .or. length <= 0) return

    fate = rejected
    call evaluate(fun, problem, ledger, sizes, noise, x, f, g, usable)
    if (.not. usable) then
      call retreat(region, length)
      if (relative_length(sizes, s) < shortest_step) fate = negligible
      return
    end if
    margin = noise_margin(here, noise)
    y = g - here%g
    corrected = .false.
    if (f > here%f .and. predicted > clearly * margin .and. model%m > 1) then
      call correct_trial(fun, problem, ledger, here, sizes, noise, model, unit, predicted, &
                         x, f, g, s, y, corrected)
      if (corrected) call multiply(model, s, hs)
    end if
    actual = fall(here, noise, ledger%lowest%f, x - here%x, f, g)
    call resize(region, length, predicted, actual, &
                dot(problem%n, here%g, x - here%x), dot(problem%n, g, x - here%x))
    if (actual > 0) fate = accepted
    if (fresh .and. fate == rejected) then
      if (relative_length(sizes, x - here%x) < shortest_step) fate = negligible
      if (predicted <= margin / clearly) fate = negligible
      return
    end if

    cubic = 0
    if (abs(here%f - f) > cubic_margins * margin .and. .not. corrected) then
      cubic = merge(-6, 6, fate == accepted) * trapezoid_error(here, s, f, g)
    end if
    if (-actual / wild < predicted .and. .not. problem%set%hessian_given) then
      call secant_update(model, unit, s, hs, y, cubic)
    end if
    if (fate == accepted .and. running(ledger)) then
      call advance(fun, problem, ledger, here, sizes, noise, x, f, g)
      model%fresh = .false.
    end if
  end subroutine try_step

end module e04kcf_trial
