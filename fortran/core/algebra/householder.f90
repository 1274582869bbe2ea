! An orthogonal factorisation that takes its rows a few at a time, and keeps no Q:
!
!     Q' | L'  z |  =  | new L'  new z |
!        | B   b |     | 0       rest  |
!
! L'p = z then solves the least-squares problem of all the rows so far. L L' is their B'B, but
! without the digits that forming it would lose.
!
! Golub and Van Loan (2013), Matrix Computations.
module e04kcf_householder
  use e04kcf_vectors, only: add_multiple, dot, norm
  use e04kcf_numbers, only: minute, wp
  implicit none
  private
  public :: absorb_rows

  ! This many rows are taken at a time. They stay in the cache, and repay a square root for each
  ! column.
  integer, parameter, public :: most_rows = 64

contains

  ! Take some rows of B, with b in their last column, into L and z. L is of order m, and its
  ! diagonal stays >= 0. The rows are overwritten.
  pure subroutine absorb_rows(n, m, a, z, rows, b)
    integer, intent(in) :: n, m, rows
    real(wp), intent(inout) :: a(n, n), z(m), b(most_rows, m + 1)
    real(wp) :: sides(2), length, pivot, cosine, sine
    integer :: j, k

    do k = 1, m
      length = norm(b(1:rows, k))
      if (length <= minute**2) cycle
      sides = (/ a(k, k), length /)
      pivot = norm(sides)
      cosine = a(k, k) / pivot
      sine = length / pivot
      a(k, k) = pivot
      b(1:rows, k) = b(1:rows, k) * (1 / length)
      do j = k + 1, m
        call reflect(rows, b(1, k), cosine, sine, a(j, k), b(1, j))
      end do
      call reflect(rows, b(1, k), cosine, sine, z(k), b(1, m + 1))
    end do
  end subroutine absorb_rows

  ! Reflect the column (top, y) in the plane of its first axis and the unit vector (0, u).
  pure subroutine reflect(rows, u, cosine, sine, top, y)
    integer, intent(in) :: rows
    real(wp), intent(in) :: u(rows), cosine, sine
    real(wp), intent(inout) :: top, y(rows)
    real(wp) :: part

    part = dot(rows, u, y)
    call add_multiple(rows, (sine * top - cosine * part) - part, u, y)
    top = cosine * top + sine * part
  end subroutine reflect

end module e04kcf_householder
