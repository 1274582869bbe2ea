! Many short steps can share a drift that no local model shows: down a rippled slope, or off to
! infinity. If they led from `origin` to x, try x + (x - origin), and go on so while F falls by more
! than the margin. Each move doubles the distance from the origin.
!
! It is the pattern move of Hooke and Jeeves (1961), "Direct search" solution of numerical and
! statistical problems.
module e04kcf_trend
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: norm
  use e04kcf_box, only: project
  use e04kcf_run, only: running, run_t
  use e04kcf_noise, only: noise_margin
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  use e04kcf_advance, only: advance
  implicit none
  private
  public :: follow_trend

  ! The distance is doubled at most this many times. After a thousandfold, the direction is worth
  ! renewing.
  integer, parameter :: most_doublings = 10

contains

  recursive subroutine follow_trend(fun, run, here, origin)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: origin(run%n)
    real(wp) :: x(run%n), f, g(run%n)
    logical :: usable
    integer :: attempt

    do attempt = 1, most_doublings
      call project(run%box, here, here%x - origin, x)
      if (all(abs(x - here%x) <= 0) .or. norm(x - here%x) > run%set%max_step) return
      call evaluate_value(fun, run, here, x, f, g, usable)
      if (.not. (usable .and. f < here%f - noise_margin(here))) return
      call add_gradient(fun, run, here, x, f, g, usable)
      if (.not. usable) return
      call advance(fun, run, here, x, f, g)
      if (.not. running(run)) return
    end do
  end subroutine follow_trend

end module e04kcf_trend
