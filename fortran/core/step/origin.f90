! A variable that goes to 0 together with F, as in x**4, has no scale of its own: every iterate
! looks like the last, and no step is ever short beside x. Only the start shows that it has all but
! vanished, and the start is no evidence, since it may merely have been steep. So such variables are
! tried at exactly 0, where the verdict can judge them.
module e04kcf_origin
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: norm
  use e04kcf_run, only: run_t, running, is_differenced
  use e04kcf_noise, only: noise_margin
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: home_sizes, near_zero
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  use e04kcf_convergence, only: near
  use e04kcf_advance, only: advance
  implicit none
  private
  public :: try_origin

  ! F has vanished once it is below this share of its fall. The stopping test passes a vanishing
  ! variable only at a hundredth of that, so the trial comes before the verdict's Hessian.
  real(wp), parameter :: vanished = near_zero**2
  ! A variable is tried at 0 if it is within this many times tau of it, in home sizes. The Newton
  ! step to the minimum of x**k is only x / (k - 1), so this covers any variable whose step has
  ! settled.
  real(wp), parameter :: gone_taus = 30

contains

  ! If F has vanished, set to 0 the variables that are within a few tau home sizes of it, unless F
  ! is higher there. After a trial that fails, F must be near zero anew before the next.
  recursive subroutine try_origin(fun, run, here, moved)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    logical, intent(out), optional :: moved
    real(wp) :: x(run%n), f, g(run%n)
    logical :: gone(run%n), lower

    if (present(moved)) moved = .false.
    if (abs(here%f) > vanished * (here%sizes%start_f - here%f) .or. .not. running(run)) return
    if (abs(here%f) >= here%sizes%origin_below) return
    if (is_differenced(run) .and. abs(here%f) <= noise_margin(here)) return  ! it has converged
    gone = abs(here%x) > 0 .and. abs(here%x) <= gone_taus * near(run%set, here) * home_sizes(here) &
           .and. run%box%lower <= 0 .and. run%box%upper >= 0
    x = merge(0.0_wp, here%x, gone)
    if (.not. any(gone) .or. norm(x - here%x) > run%set%max_step) return
    call evaluate_value(fun, run, here, x, f, g, lower)
    lower = lower .and. f <= here%f
    if (lower) then
      here%sizes%least = merge(home_sizes(here), here%sizes%least, gone)
      call add_gradient(fun, run, here, x, f, g, lower)
    end if
    if (lower) call advance(fun, run, here, x, f, g)
    if (.not. lower) here%sizes%origin_below = near_zero * abs(here%f)
    if (present(moved)) moved = lower
  end subroutine try_origin

end module e04kcf_origin
