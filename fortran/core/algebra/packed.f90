! Symmetric matrices and their factors in packed form: the diagonal in one array, and the strict
! lower triangle by rows in another, with entry (i, j) at (i - 1)(i - 2) / 2 + j.
module e04kcf_packed
  use e04kcf_numbers, only: wp, eps, minute, ratio, positions
  use e04kcf_cholesky, only: subtract_columns
  use e04kcf_modified_cholesky, only: begin_elimination, eliminate
  implicit none
  private
  public :: packed_length, unpack_in_place, factor_packed

contains

  ! Return the length of the array for the triangle, which is never empty.
  pure integer function packed_length(n)
    integer, intent(in) :: n
    packed_length = max(n * (n - 1) / 2, 1)
  end function packed_length

  ! Unpack a matrix within one array. On entry that begins with the triangle, and on exit it holds
  ! the n by n matrix.
  pure subroutine unpack_in_place(n, diagonal, a)
    integer, intent(in) :: n
    real(wp), intent(in) :: diagonal(n)
    real(wp), intent(inout) :: a(n * n)
    integer :: i, j

    do i = n, 1, -1                     ! row i becomes the top of column i, which lies no earlier
      do j = i - 1, 1, -1
        a((i - 1) * n + j) = a((i - 1) * (i - 2) / 2 + j)
      end do
    end do
    do i = 1, n
      a((i - 1) * n + i) = diagonal(i)
      do j = 1, i - 1
        a((j - 1) * n + i) = a((i - 1) * n + j)
      end do
    end do
  end subroutine unpack_in_place

  ! A + E = L D L' over the chosen rows and columns of A, in their own order. E is the Gill-Murray
  ! modification, which is zero if that block is positive definite beyond rounding. A column of
  ! zeros has a zero in D. The rest of both arrays is zero, and A is lost.
  pure subroutine factor_packed(n, chosen, a, l, d)
    integer, intent(in) :: n
    logical, intent(in) :: chosen(n)
    real(wp), intent(inout) :: a(n, n)
    real(wp), intent(out) :: l(packed_length(n)), d(n)
    real(wp) :: root(n), remaining(n), beta_squared, least, added
    integer :: rows(n), m, i, j

    m = count(chosen)
    rows(1:m) = positions(chosen)
    do j = 1, m
      root(j) = sqrt(maxval(abs(a(:, rows(j))), mask=chosen))
    end do
    do j = 1, m                         ! no entry is then above 1
      do i = j, m
        a(i, j) = ratio(ratio(a(rows(i), rows(j)), root(i)), root(j))
      end do
    end do

    l = 0
    d = 0
    call begin_elimination(n, m, a, remaining, beta_squared)
    do j = 1, m
      least = max(eps * abs(a(j, j)), minute)
      call subtract_columns(n, m, 1, j, a)
      call eliminate(n, m, j, a, remaining, beta_squared, least, added)
      d(j) = (a(j, j) * root(j))**2
      do i = j + 1, m
        l((i - 1) * (i - 2) / 2 + j) = ratio(a(i, j) * root(i), a(j, j) * root(j))
      end do
    end do
  end subroutine factor_packed

end module e04kcf_packed
