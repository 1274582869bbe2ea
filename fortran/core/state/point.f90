! A point that is kept with its value and gradient. The one called `here` is the iterate.
module e04kcf_point
  use e04kcf_numbers, only: wp, dot
  implicit none
  private
  public :: point_t, attach_point, set_point, trapezoid_error

  ! f and g are in the run's unit: see ledger.f90.
  type point_t
    integer :: n
    real(wp), pointer :: x(:), g(:)
    real(wp) :: f
  end type point_t

contains

  ! Give a point its storage, which must outlive it.
  subroutine attach_point(point, x, g)
    type(point_t), intent(out) :: point
    real(wp), intent(inout), target :: x(:), g(:)

    point%n = size(x)
    point%x => x
    point%g => g
    point%f = huge(1.0_wp)
  end subroutine attach_point

  subroutine set_point(point, x, f, g)
    type(point_t), intent(inout) :: point
    real(wp), intent(in) :: x(point%n), f, g(point%n)

    point%x = x
    point%f = f
    point%g = g
  end subroutine set_point

  ! F(x + s) - F(x) - (G(x) + G(x + s))'s / 2, given f and g at x + s. If G is F's gradient this is
  ! noise, less F'''[s, s, s] / 12.
  pure real(wp) function trapezoid_error(here, s, f, g)
    type(point_t), intent(in) :: here
    real(wp), intent(in) :: s(here%n), f, g(here%n)
    trapezoid_error = (f - here%f) - dot(here%n, here%g + g, s) / 2
  end function trapezoid_error

end module e04kcf_point
