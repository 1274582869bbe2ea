! Cheap objectives, so that the benchmarks time the solver.

subroutine rosenbrock(n, x, f, g)
  implicit none
  integer, intent(in) :: n
  real(kind(1.0d0)), intent(in) :: x(n)
  real(kind(1.0d0)), intent(out) :: f, g(n)

  f = 100 * (x(2) - x(1)**2)**2 + (1 - x(1))**2
  g(1) = -400 * x(1) * (x(2) - x(1)**2) - 2 * (1 - x(1))
  g(2) = 200 * (x(2) - x(1)**2)
end subroutine rosenbrock

! A call costs O(n), yet the Hessian is dense.
subroutine dense(n, x, f, g)
  implicit none
  integer, intent(in) :: n
  real(kind(1.0d0)), intent(in) :: x(n)
  real(kind(1.0d0)), intent(out) :: f, g(n)
  real(kind(1.0d0)) :: total

  total = sum(x - 1)
  f = sum((x - 1)**2 + (x - 1)**4) + total**2 / n
  g = 2 * (x - 1) + 4 * (x - 1)**3 + 2 * total / n
end subroutine dense
