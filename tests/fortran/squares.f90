! E04FYF on a model and a size read from the input, in a W that is not initialised and has guard
! cells; or E04YCF on the arguments read. Each prints its IFAIL, and then its results.
module squares_models
  use nag_library, only: dp => nag_wp
  implicit none
  private
  public :: residuals

contains

  ! IUSER holds the model and the count of calls. RUSER holds a factor, and then the last X.
  subroutine residuals(m, n, x, r, iuser, ruser)
    integer, intent(in) :: m, n
    real(dp), intent(in) :: x(n)
    real(dp), intent(out) :: r(m)
    integer, intent(inout) :: iuser(2)
    real(dp), intent(inout) :: ruser(n + 1)
    real(dp) :: u
    integer :: i, j

    do i = 1, m
      u = sum([(cos(real(i * j + j * j, dp)) * x(j), j = 1, n)])
      select case (iuser(1))
      case (1)
        r(i) = u + sin(u) / 10 - sin(real(i, dp))
      case (2)
        r(i) = i * product(x) - 1
      case (3)
        r(i) = 1 / (1 + abs(x(1)))**0.01_dp
      case (4)
        r(i) = merge(x(1) - 2, 1.0e120_dp, x(1) < 1.5_dp)
      case (6)
        r(i) = real(u + sin(u) / 10) - sin(real(i, dp))
      case default
        r(i) = merge(1.0e6_dp * (x(2) - sin(x(1))), x(1) - 1.0e4_dp, i == 1)
      end select
    end do
    r = r * ruser(1)
    iuser(2) = iuser(2) + 1
    ruser(2:) = x
  end subroutine residuals

end module squares_models

program squares
  use nag_library, only: dp => nag_wp, e04fyf, e04ycf, x02ajf
  use squares_models, only: residuals
  implicit none
  integer, parameter :: pad = 32, mark = -777
  character(len=6) :: routine
  real(dp), allocatable :: x(:), w(:), ruser(:), s(:), v(:, :)
  real(dp) :: f
  integer :: iuser(2), m, n, lw, ldv, job, ns, ifail

  ifail = -1
  read (*, *) routine, m, n
  if (routine == "e04fyf") then
    read (*, *) lw, iuser(1), f
    allocate (w(-pad:lw + pad))
    x = spread(1.0_dp, 1, n)
    ruser = [f, x]
    iuser(2) = 0
    w(:0) = mark
    w(lw + 1:) = mark
    call e04fyf(m, n, residuals, x, f, w(1:lw), lw, iuser, ruser, ifail)
    print *, ifail, iuser(2), count(nint(w(:0)) /= mark) + count(nint(w(lw + 1:)) /= mark)
    ns = 6 * n + 2 * m + m * n + 1 + max(1, n * (n - 1) / 2)
    if (ifail /= 1) print *, f, x, ruser(2:), w(ns:ns + n + n * n - 1)
  else
    read (*, *) job, ldv, f
    allocate (s(n), v(ldv, n), w(n))
    read (*, *) s, v
    x = spread(real(mark, dp), 1, n)
    call e04ycf(job, m, n, f, s, v, ldv, x, w, ifail)
    print *, ifail, x02ajf(), s, x, v
  end if
end program squares
