! The trust region |s / unit| <= radius: its shape, and how its radius follows the model's success.
! With rho the actual fall over the predicted one, and `length` that of s / unit, the radius becomes
!
!     rho <= 0           1/4 to 1/2 of the length, at the minimum of F's cubic along s
!     rho < poor         length / 2
!     rho > very_good    2 length, if that is more
!
! Nocedal and Wright (2006), Numerical Optimization.
module e04kcf_region
  use e04kcf_numbers, only: wp, eps, minute
  use e04kcf_model, only: model_t
  use e04kcf_sizes, only: wide_sizes
  use e04kcf_iterate, only: iterate_t
  use e04kcf_line_search, only: cubic_minimiser
  implicit none
  private
  public :: region_t, narrowing, resize, shrink, retreat, reopen

  type region_t
    real(wp) :: radius = 1              ! at first, one size
    real(wp) :: shift = 0               ! the last subproblem's, as a guess at the next
  end type region_t

  ! These are the thresholds on rho, and the shares of a rejected step's length that the radius
  ! keeps. They are empirical, and within the textbook's ranges.
  real(wp), parameter :: poor = 0.1_wp, very_good = 0.9_wp
  real(wp), parameter :: least_kept = 0.25_wp, most_kept = 0.5_wp
  ! The radius is never above this. The sizes grow with x, so a larger region would reach infinity
  ! hardly sooner.
  real(wp), parameter :: largest_radius = 1.0e6_wp
  ! A run that goes on after a verdict gets at least this radius, since a stall shrinks it to
  ! nothing.
  real(wp), parameter :: restart_radius = 0.01_wp
  ! A rejected step counts as at most this many radii long. That is more than the subproblem's
  ! slack, and less than 1 / most_kept, so the radius always shrinks.
  real(wp), parameter :: overshoot = 1.5_wp
  ! The region is narrowed by at most this factor in a stiff variable. It is empirical.
  real(wp), parameter :: most_narrowing = 3

contains

  ! Return the factor by which each variable's wide size is multiplied to give the region's unit. It
  ! is mean / stiffness, kept between 1 / most_narrowing and 1, for stiffness = sqrt|H_jj| size and
  ! its geometric mean. That blends in the scaling by sqrt|H_jj|, which suits fits but fails where
  ! the diagonal is zero.
  function narrowing(here, model)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp) :: narrowing(model%n), stiffness(model%n), mean

    stiffness = sqrt(abs(model%diagonal)) * wide_sizes(here)
    narrowing = 1
    if (all(stiffness <= 0)) return
    stiffness = stiffness / maxval(stiffness)
    mean = geometric_mean(stiffness)
    where (stiffness > mean) narrowing = max(mean / stiffness, 1 / most_narrowing)
  end function narrowing

  ! Return the geometric mean of the elements that are not 0, which are all at most 1. One logarithm
  ! serves for as many as can be multiplied without underflow.
  pure real(wp) function geometric_mean(x)
    real(wp), intent(in) :: x(:)
    real(wp) :: logs, rest
    integer :: j

    logs = 0
    rest = 1
    do j = 1, size(x)
      if (x(j) > 0) rest = rest * max(x(j), minute)
      if (rest >= minute) cycle
      logs = logs + log(rest)
      rest = 1
    end do
    geometric_mean = exp((logs + log(rest)) / count(x > 0))
  end function geometric_mean

  ! Resize the region after a step that lowered F.
  pure subroutine resize(region, length, rho)
    type(region_t), intent(inout) :: region
    real(wp), intent(in) :: length, rho

    if (rho < poor) region%radius = length / 2
    if (rho > very_good) region%radius = max(region%radius, 2 * length)
    region%radius = min(max(region%radius, eps), largest_radius)
  end subroutine resize

  ! Shrink the region after a step that did not lower F. F has the given slopes at the step's two
  ! ends.
  pure subroutine shrink(region, length, rise, slope0, slope1)
    type(region_t), intent(inout) :: region
    real(wp), intent(in) :: length, rise, slope0, slope1
    real(wp) :: kept

    kept = min(max(cubic_minimiser(rise, slope0, slope1), least_kept), most_kept)
    region%radius = max(kept * intended(region, length), eps)
  end subroutine shrink

  ! Shrink the region after a step to where F is not finite.
  pure subroutine retreat(region, length)
    type(region_t), intent(inout) :: region
    real(wp), intent(in) :: length
    region%radius = least_kept * intended(region, length)
  end subroutine retreat

  ! Return the length that a step counts as. The rounding of x can make it far longer than the
  ! radius, which must shrink all the same.
  pure real(wp) function intended(region, length)
    type(region_t), intent(in) :: region
    real(wp), intent(in) :: length
    intended = min(length, overshoot * region%radius)
  end function intended

  ! Widen a region that has collapsed, after a verdict that did not end the run.
  pure subroutine reopen(region)
    type(region_t), intent(inout) :: region
    region%radius = max(region%radius, restart_radius)
  end subroutine reopen

end module e04kcf_region
