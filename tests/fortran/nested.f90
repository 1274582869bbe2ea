! Minimise (a - 3)**2 + min over b of ((b - a)**2 + b**2), whose answer is a = 2, with F = 3.
! FUNCT2 calls E04KCF again, and so itself, and gets its data through a module.
module level
  implicit none
  private
  real(kind(1.0d0)), public :: a
  logical, public :: inner = .false.
end module level

program nested
  implicit none
  real(kind(1.0d0)) :: x(1), f

  x = 0
  call minimise(x, f)
  print *, x, f
end program nested

recursive subroutine minimise(x, f)
  implicit none
  real(kind(1.0d0)), intent(inout) :: x(1), f
  real(kind(1.0d0)) :: bl(1), bu(1), g(1), w(10)
  integer :: iw(3), ifail

  ifail = 0
  call e04kcf(1, 1, bl, bu, x, f, g, iw, 3, w, 10, ifail)
end subroutine minimise

recursive subroutine funct2(n, x, f, g)
  use level, only: a, inner
  implicit none
  integer, intent(in) :: n
  real(kind(1.0d0)), intent(in) :: x(n)
  real(kind(1.0d0)), intent(out) :: f, g(n)
  real(kind(1.0d0)) :: b(1)

  if (inner) then
    f = (x(1) - a)**2 + x(1)**2
    g = 2 * (x - a) + 2 * x
  else
    a = x(1)
    b = 1
    inner = .true.
    call minimise(b, f)
    inner = .false.
    f = f + (a - 3)**2
    g = 2 * (a - 3) - 2 * (b - a)
  end if
end subroutine funct2
