! Rosenbrock's function of two variables, with its minimum at (RUSER(1), RUSER(1)**2).
subroutine funct2(n, x, f, g, iuser, ruser)
  implicit none
  integer, intent(in) :: n, iuser(1)
  real(kind(1.0d0)), intent(in) :: x(n), ruser(1)
  real(kind(1.0d0)), intent(out) :: f, g(n)
  real(kind(1.0d0)) :: a, b

  a = x(2) - x(1) * x(1)
  b = ruser(1) - x(1)
  f = 100 * (a * a) + b * b
  g(1) = -400 * (x(1) * a) - 2 * b
  g(2) = 200 * a
end subroutine funct2
