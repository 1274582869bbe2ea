! The singular values and right singular vectors of a square matrix. Pairs of its columns are
! rotated until all are at right angles, and their lengths are then the values. Even the least is
! accurate, however the columns are scaled.
!
! The one-sided Jacobi method, as in Golub and Van Loan (2013), Matrix Computations.
module e04kcf_singular
  use e04kcf_numbers, only: along, eps, minute, ratio, wp
  use e04kcf_vectors, only: dot, norm
  implicit none
  private
  public :: singular_values

  ! This limit on the sweeps is only a safeguard. The method converges quadratically, mostly within
  ! ten.
  integer, parameter :: most_sweeps = 60

contains

  ! Find the singular values s, largest first, and the right singular vectors v. The matrix is
  ! overwritten.
  pure subroutine singular_values(n, a, s, v, converged)
    integer, intent(in) :: n
    real(wp), intent(inout) :: a(n, n)
    real(wp), intent(out) :: s(n), v(n, n)
    logical, intent(out) :: converged
    real(wp) :: top
    integer :: sweep, i, j

    top = maxval(abs(a))
    a = ratio(a, top)
    do j = 1, n
      v(:, j) = along(n, j, 1.0_wp)
    end do
    do sweep = 1, most_sweeps
      converged = .true.
      do j = 2, n
        do i = 1, j - 1
          call orthogonalise(n, a(:, i), a(:, j), v(:, i), v(:, j), converged)
        end do
      end do
      if (converged) exit
    end do

    do j = 1, n
      s(j) = top * norm(a(:, j))
    end do
    do j = 1, n - 1
      i = j - 1 + maxloc(s(j:), 1)
      if (i == j) cycle
      call rotate(s(i), s(j), 0.0_wp, 1.0_wp)
      s = abs(s)
      call rotate(v(:, i), v(:, j), 0.0_wp, 1.0_wp)
    end do
  end subroutine singular_values

  ! Rotate x and y, and u and v with them, unless they are at right angles already.
  pure subroutine orthogonalise(n, x, y, u, v, unchanged)
    integer, intent(in) :: n
    real(wp), intent(inout) :: x(n), y(n), u(n), v(n)
    logical, intent(inout) :: unchanged
    real(wp) :: xx, yy, xy, cotangent, tangent, cosine

    xx = dot(n, x, x)
    yy = dot(n, y, y)
    xy = dot(n, x, y)
    if (abs(xy) <= max(n * eps * sqrt(xx) * sqrt(yy), minute**2)) return
    unchanged = .false.
    cotangent = ratio(yy - xx, 2 * xy)  ! of twice the angle
    tangent = sign(1.0_wp, cotangent) / (abs(cotangent) + norm((/ 1.0_wp, cotangent /)))
    cosine = 1 / sqrt(1 + tangent**2)
    call rotate(x, y, cosine, cosine * tangent)
    call rotate(u, v, cosine, cosine * tangent)
  end subroutine orthogonalise

  elemental subroutine rotate(x, y, cosine, sine)
    real(wp), intent(inout) :: x, y
    real(wp), intent(in) :: cosine, sine
    real(wp) :: old

    old = x
    x = cosine * old - sine * y
    y = sine * old + cosine * y
  end subroutine rotate

end module e04kcf_singular
