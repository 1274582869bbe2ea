! Many short steps can share a drift that no local model shows: down a rippled slope, or off to
! infinity. If they led from `origin` to x, try x + (x - origin), and go on so while F falls by more
! than the margin. Each move doubles the distance from the origin.
!
! It is the pattern move of Hooke and Jeeves (1961), "Direct search" solution of numerical and
! statistical problems.
module e04kcf_trend
  use e04kcf_numbers, only: wp, norm
  use e04kcf_point, only: point_t
  use e04kcf_box, only: project
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t
  use e04kcf_noise, only: noise_t, noise_margin
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  use e04kcf_iterate, only: advance
  implicit none
  private
  public :: follow_trend

  ! A thousandfold, after which the direction is worth renewing.
  integer, parameter :: most_doublings = 10

contains

  recursive subroutine follow_trend(fun, problem, ledger, here, sizes, noise, origin)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: origin(problem%n)
    real(wp) :: x(problem%n), f, g(problem%n)
    logical :: usable
    integer :: attempt

    do attempt = 1, most_doublings
      call project(problem%box, here, here%x - origin, x)
      if (all(abs(x - here%x) <= 0) .or. norm(x - here%x) > problem%set%max_step) return
      call evaluate_value(fun, problem, ledger, sizes, x, f, g, usable)
      if (.not. (usable .and. f < here%f - noise_margin(here, noise))) return
      call add_gradient(fun, problem, ledger, here, sizes, noise, x, f, g, usable)
      if (.not. usable) return
      call advance(fun, problem, ledger, here, sizes, noise, x, f, g)
      if (.not. running(ledger)) return
    end do
  end subroutine follow_trend

end module e04kcf_trend
