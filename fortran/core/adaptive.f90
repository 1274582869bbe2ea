! The adaptive method: Newton's method in a trust region, with secant steps before the first Hessian
! and secant updates between the rest.
!
! Nocedal and Wright (2006), Numerical Optimization, has both. When to change from one to the other
! is our own rule.
!
! A sum of squares takes Gauss-Newton steps first, and again whenever F has halved since they ended:
! its residuals were not so large, or their saddle has been left.
module e04kcf_adaptive
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t, drop_root
  use e04kcf_box, only: unheld
  use e04kcf_run, only: running, run_t, is_squares
  use e04kcf_iterate, only: iterate_t
  use e04kcf_hessian, only: renew_hessian, measure_columns
  use e04kcf_sparsity, only: hessian_cost
  use e04kcf_advance, only: is_stuck
  use e04kcf_convergence, only: is_settled
  use e04kcf_newton, only: newton_step
  use e04kcf_origin, only: try_origin
  use e04kcf_region, only: region_t, narrowing, reopen
  use e04kcf_convex_model, only: make_convex
  use e04kcf_secant_start, only: secant_start
  use e04kcf_trial, only: try_step, rejected, negligible, long_run
  use e04kcf_trend, only: follow_trend
  use e04kcf_verdict, only: judge
  use e04kcf_zero, only: accept_zero, may_be_zero
  use e04kcf_gauss_newton, only: gauss_newton
  use e04kcf_residual_hessian, only: hessian_from_residuals
  implicit none
  private
  public :: adaptive

  ! A Hessian is measured again after updates_per_probe secant updates for each probe that it cost,
  ! or after most_rejections rejected steps in a row. Both are empirical.
  integer, parameter :: updates_per_probe = 3, most_rejections = 3

contains

  ! Iterate from the start, which solver.f90 has evaluated and checked, until the run has ended.
  recursive subroutine adaptive(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), gain, left_at
    type(region_t) :: region
    logical :: measured, done, stalled

    if (.not. is_squares(run)) call secant_start(fun, run, here, model)
    left_at = huge(1.0_wp)
    do while (running(run))
      call try_origin(fun, run, here)
      measured = .false.
      if (is_squares(run)) call use_residuals(fun, run, here, model, left_at, measured)
      if (.not. running(run)) exit
      if (.not. measured) call renew_hessian(fun, run, here, model)
      call newton_step(fun, run, here, model, p, gain)
      if (.not. running(run)) exit
      done = is_settled(run%set, here, p, gain) .or. is_stuck(run) .or. model%spans_step
      if (.not. done) then
        call drop_root(model)
        call make_convex(here, model, region, p)
        call spend_hessian(fun, run, here, model, region, measured, stalled)
        if (.not. (stalled .and. running(run))) cycle
        call newton_step(fun, run, here, model, p, gain)
      end if
      if (is_squares(run) .and. .not. (measured .and. done)) then
        call look_for_zero(fun, run, here, model, p, gain)
      end if
      call judge(fun, run, here, model, p, gain)
      call reopen(region)
    end do
  end subroutine adaptive

  ! End the run if Newton's steps have reached a zero of the residuals. Otherwise the model, p and
  ! gain are left fit for a verdict.
  recursive subroutine look_for_zero(fun, run, here, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n), gain

    if (.not. may_be_zero(here)) return
    call accept_zero(fun, run, here, model)
    if (.not. running(run)) return
    call drop_root(model)
    call renew_hessian(fun, run, here, model)
    call newton_step(fun, run, here, model, p, gain)
  end subroutine look_for_zero

  ! Take any Gauss-Newton steps that are due, and then the Hessian if a verdict wants it.
  recursive subroutine use_residuals(fun, run, here, model, left_at, measured)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: left_at  ! F, when those steps last ended
    logical, intent(out) :: measured
    logical :: none(run%n)

    if (here%f < left_at / 2) then
      call gauss_newton(fun, run, here, model)
      left_at = here%f
    end if
    none = .false.
    measured = model%fine_wanted .and. running(run)
    if (measured) call hessian_from_residuals(fun, run, here, model, none, measured)
    if (measured) return
    call drop_root(model)
    run%squares%conjugate = .false.
  end subroutine use_residuals

  ! Take trust-region steps from one Hessian, with secant updates between them, until it has had its
  ! share of updates or no longer predicts F.
  recursive subroutine spend_hessian(fun, run, here, model, region, once, stalled)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(region_t), intent(inout) :: region
    logical, intent(in) :: once         ! take one step only, since an update would lose H's digits
    logical, intent(out) :: stalled     ! the Hessian itself gives no lower point
    real(wp) :: origin(run%n), factors(run%n)
    integer :: trials, rejections, fate

    origin = here%x
    factors = narrowing(here, model)
    fate = rejected
    do while (fate == rejected .and. running(run))
      call try_step(fun, run, here, model, region, factors, .true., fate)
    end do
    stalled = fate == negligible
    if (stalled .or. once .or. run%set%hessian_given) return

    model%fine_wanted = .false.
    rejections = 0
    do trials = 0, updates_per_probe * hessian_cost(run%box, here, model)
      if (is_stuck(run) .or. .not. running(run)) return
      if (.not. all(model%known)) then
        call measure_columns(fun, run, here, model, unheld(run%box, here) .and. .not. model%known)
      end if
      call try_step(fun, run, here, model, region, factors, .false., fate)
      rejections = merge(rejections + 1, 0, fate == rejected)
      model%fine_wanted = fate == negligible
      if (fate == negligible .or. rejections == most_rejections) return
    end do
    if (run%counts%iterations > long_run) then
      call follow_trend(fun, run, here, origin)
    end if
  end subroutine spend_hessian

end module e04kcf_adaptive
