! Many short steps can share a drift that no local model shows: down a rippled slope, or off to
! infinity. Repeat their sum, doubling it for as long as F falls.
module e04kcf_trend
  use e04kcf_numbers, only: wp, norm
  use e04kcf_run, only: run_t, running
  use e04kcf_box, only: project
  use e04kcf_evaluation, only: evaluate
  use e04kcf_noise, only: noise_margin
  use e04kcf_iterate, only: advance
  implicit none
  private
  public :: follow_trend

  integer, parameter :: most_doublings = 10

contains

  recursive subroutine follow_trend(fun, run, origin)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: origin(run%n)  ! where the short steps began
    real(wp) :: x(run%n), f, g(run%n)
    logical :: usable
    integer :: attempt

    do attempt = 1, most_doublings
      call project(run, run%x - origin, x)
      if (all(abs(x - run%x) <= 0) .or. norm(x - run%x) > run%set%max_step) return
      call evaluate(fun, run, x, f, g, usable)
      if (.not. (usable .and. f < run%f - noise_margin(run))) return
      call advance(fun, run, x, f, g)
      if (.not. running(run)) return
    end do
  end subroutine follow_trend

end module e04kcf_trend
