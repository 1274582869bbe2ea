! Problems for every_routine.f90, each with its gradient and its Hessian.
module models
  use every_routine, only: dp, problem_t
  implicit none
  private
  public :: reference, chain

contains

  function reference() result(problem)
    type(problem_t) :: problem

    problem = problem_t(null(), [3, -1, 0, 1], [1.0_dp, -2.0_dp, -1.0e6_dp, 1.0_dp], &
                        [3.0_dp, 0.0_dp, 1.0e6_dp, 3.0_dp], [0])
    problem%model => powell
  end function reference

  ! A chain of curved valleys. Its minimum is at x(j) = centre, where every fifth variable is on a
  ! lower bound whose multiplier is 1.
  function chain(n, centre) result(problem)
    integer, intent(in) :: n
    real(dp), intent(in) :: centre
    type(problem_t) :: problem
    integer :: j

    problem = problem_t(null(), [(centre + 1 + sin(real(j, dp)), j = 1, n)], &
                        [(centre - merge(0, 1, mod(j, 5) == 0), j = 1, n)], &
                        [(9, j = 1, n)], [centre])
    problem%model => valleys
  end function chain

  subroutine powell(x, data, f, g, h)
    real(dp), intent(in) :: x(:), data(:)
    real(dp), intent(out) :: f, g(:), h(:, :)
    real(dp), parameter :: rows(4, 4) = reshape([1, 10, 0, 0, 0, 0, 1, -1, 0, 1, -2, 0, &
                                                 1, 0, 0, -1], [4, 4], order=[2, 1])
    real(dp), parameter :: weights(4) = [1, 5, 1, 10]
    integer, parameter :: powers(4) = [2, 2, 4, 4]
    real(dp) :: r(4)

    r = matmul(rows, x)
    f = sum(weights * r**powers) + data(1)
    g = matmul(weights * powers * r**(powers - 1), rows)
    r = weights * powers * (powers - 1) * [1.0_dp, 1.0_dp, r(3:)**2]
    h = matmul(transpose(rows), spread(r, 2, 4) * rows)
  end subroutine powell

  recursive subroutine valleys(x, data, f, g, h)
    real(dp), intent(in) :: x(:), data(:)
    real(dp), intent(out) :: f, g(:), h(:, :)
    real(dp) :: z(size(x)), r
    integer :: j

    z = x - data(1)
    f = sum(z**2) + sum(z(5::5))
    g = 2 * z
    g(5::5) = g(5::5) + 1
    h = 0
    h(1, 1) = 2
    do j = 2, size(x)
      r = z(j) - z(j - 1)**2
      f = f + 5 * r**2
      g(j - 1:j) = g(j - 1:j) + 10 * r * [-2 * z(j - 1), 1.0_dp]
      h(j - 1, j - 1) = h(j - 1, j - 1) + 40 * z(j - 1)**2 - 20 * r
      h(j, j - 1:j) = [-20 * z(j - 1), 12.0_dp]
    end do
  end subroutine valleys

end module models
