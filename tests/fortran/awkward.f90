! The problems of traps.f90.
module awkward_models
  use every_routine, only: dp
  implicit none
  private
  public :: awkward

  integer, parameter, public :: kinds = 15

contains

  ! The data are a factor on F; each variable's unit, centre and weight; and the kind of problem.
  subroutine awkward(x, data, f, g, h)
    real(dp), intent(in) :: x(:), data(:)
    real(dp), intent(out) :: f, g(:), h(:, :)
    real(dp), dimension(size(x)) :: z, weight, e, diagonal
    integer :: n, kind, j

    n = size(x)
    z = min(max(x / data(2:n + 1) - data(n + 2:2 * n + 1), -1.0e9_dp), 1.0e9_dp)
    weight = data(2 * n + 2:3 * n + 1)
    h = 0
    diagonal = 0
    kind = nint(data(3 * n + 2))
    select case (kind)
    case (0)                            ! a quadratic, often indefinite
      f = sum(weight * z**2) + sum(z)**2
      g = 2 * weight * z + 2 * sum(z)
      h = 2
      diagonal = 2 * weight
    case (1)                            ! a flat minimum
      f = sum(z**4)
      g = 4 * z**3
      diagonal = 12 * z**2
    case (2)                            ! linear
      f = sum(weight * z)
      g = weight
    case (3)                            ! a well in a plateau
      f = -exp(-min(sum(z**2), 800.0_dp))
      g = -2 * z * f
      h = 4 * f * spread(z, 1, n) * spread(z, 2, n)
      diagonal = -2 * f
    case (4)                            ! kinks
      f = sum(abs(z))
      g = sign(1.0_dp, z)
    case (5)                            ! steep one way, level the other
      e = exp(min(z, 80.0_dp))
      f = sum(e)
      g = e
      diagonal = min(e, 1.0e30_dp)
    case (6)                            ! a bending valley
      e = z - eoshift(z, -1)**2
      f = 100 * sum(e(2:)**2) + (z(1) - 1)**2
      e(1) = 0
      g = 200 * e - 400 * z * eoshift(e, 1)
      g(1) = g(1) + 2 * (z(1) - 1)
      diagonal = [2, (200, j = 2, n)]
      do j = 2, n
        diagonal(j - 1) = diagonal(j - 1) + 800 * z(j - 1)**2 - 400 * e(j)
        h(j, j - 1) = -400 * z(j - 1)
      end do
    case (7)                            ! constant
      f = weight(1)
      g = 0
    case (8)                            ! only a sum is determined
      f = 1 + (sum(weight * z) - 1)**2
      g = 2 * (sum(weight * z) - 1) * weight
      h = 2 * spread(weight, 1, n) * spread(weight, 2, n)
    case (9, 10, 11, 12, 13)            ! a bowl with a flaw
      f = sum(z**2) + sum(z)**2
      g = 2 * z + 2 * sum(z)
      h = 2
      diagonal = 2
      f = flawed(f, kind, sum(weight * z) < 0.1_dp)
    case default                        ! a wrong gradient
      f = sum(z**2)
      g = weight * z
      diagonal = 2
    end select
    f = data(1) * f
    if (kind == 9 .and. sum(weight * z) < 0.1_dp) f = transfer([-1, -1], f)  ! a NaN
    g = data(1) * (g / data(2:n + 1))
    do j = 1, n
      h(j, j) = h(j, j) + diagonal(j)
      h(:, j) = data(1) * (h(:, j) / data(2:n + 1) / data(j + 1))
    end do
  end subroutine awkward

  ! A penalty behind a wall, single precision, noise or an offset.
  real(dp) function flawed(f, kind, behind)
    real(dp), intent(in) :: f
    integer, intent(in) :: kind
    logical, intent(in) :: behind

    flawed = f
    if (kind == 10 .and. behind) flawed = 1.0e30_dp
    if (kind == 11) flawed = real(f)
    if (kind == 12) flawed = f + 1.0e-6_dp * sin(1.0e12_dp * f)
    if (kind == 13) flawed = f + 1.0e13_dp
  end function flawed

end module awkward_models
