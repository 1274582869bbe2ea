! A point that is kept with its value and gradient.
module e04kcf_point
  use e04kcf_numbers, only: wp
  implicit none
  private
  public :: point_t, attach_point, set_point

  ! f and g are in the run's unit: see run.f90.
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

end module e04kcf_point
