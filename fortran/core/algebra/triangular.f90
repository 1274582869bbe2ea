! Solves with a lower triangular L, and with L'. They saturate, so that a nearly singular L cannot
! cause an overflow. All but the smallest go by blocks of columns.
!
! Golub and Van Loan (2013), Matrix Computations.
module e04kcf_triangular
  use e04kcf_numbers, only: wp, minute
  use e04kcf_vectors, only: dot
  use e04kcf_block, only: width, block_dots, subtract_block
  implicit none
  private
  public :: solve_lower, solve_upper

  ! A solve goes by blocks from this order on. Blocks gain nothing until there are two of them.
  integer, parameter :: blocked_order = 2 * width

contains

  ! x = inverse(L) x, over the leading m rows.
  pure subroutine solve_lower(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)

    if (m < blocked_order) then
      call substitute_down(n, m, a, x)
    else
      call lower_by_blocks(n, m, a, x)
    end if
  end subroutine solve_lower

  ! x = inverse(L') x, over the leading m rows.
  pure subroutine solve_upper(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)

    if (m < blocked_order) then
      call substitute_up(n, m, a, x)
    else
      call upper_by_blocks(n, m, a, x)
    end if
  end subroutine solve_upper

  pure subroutine lower_by_blocks(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)
    real(wp) :: c(width)
    integer :: j, k

    do j = 1, m - 3, width
      c = x(j:j + 3)
      do k = 1, width
        c(k) = by_reciprocal(c(k), a(j + k - 1, j + k - 1))
        c(k + 1:) = c(k + 1:) - a(j + k:j + 3, j + k - 1) * c(k)
      end do
      x(j:j + 3) = c
      if (j + width <= m) call subtract_block(n, m - j - 3, a(j + width, j), c, x(j + width))
    end do
    if (j <= m) call substitute_down(n, m - j + 1, a(j, j), x(j))
  end subroutine lower_by_blocks

  ! Solve with L' by blocks. They are counted from the end, so that the rows below each fill whole
  ! registers.
  pure subroutine upper_by_blocks(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)
    real(wp) :: c(width), dots(width)
    integer :: j, k, ragged

    ragged = mod(m, width)
    do j = m - 3, 1, -width
      c = x(j:j + 3)
      if (j + width <= m) then
        call block_dots(n, m - j - 3, a(j + width, j), x(j + width), dots)
        c = c - dots
      end if
      do k = width, 1, -1
        c(k) = by_reciprocal(c(k), a(j + k - 1, j + k - 1))
        c(:k - 1) = c(:k - 1) - a(j + k - 1, j:j + k - 2) * c(k)
      end do
      x(j:j + 3) = c
    end do
    do j = 1, ragged
      x(j) = x(j) - dot(m - ragged, a(ragged + 1, j), x(ragged + 1))
    end do
    call substitute_up(n, ragged, a, x)
  end subroutine upper_by_blocks

  pure subroutine substitute_down(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, *)
    real(wp), intent(inout) :: x(m)
    integer :: i, j

    do i = 1, m
      do j = 1, i - 1
        x(i) = x(i) - a(i, j) * x(j)
      end do
      x(i) = bounded_quotient(x(i), a(i, i))
    end do
  end subroutine substitute_down

  pure subroutine substitute_up(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, *)
    real(wp), intent(inout) :: x(m)
    integer :: j

    do j = m, 1, -1
      if (j < m) x(j) = x(j) - sum(a(j + 1:m, j) * x(j + 1:m))
      x(j) = bounded_quotient(x(j), a(j, j))
    end do
  end subroutine substitute_up

  pure real(wp) function bounded_quotient(x, pivot)
    real(wp), intent(in) :: x, pivot

    if (abs(x) * minute < pivot) then
      bounded_quotient = x / pivot
    else
      bounded_quotient = sign(1 / minute, x)
    end if
  end function bounded_quotient

  ! Return bounded_quotient(x, pivot), with one more rounding. Each x of a solve must wait for the
  ! last one, but the pivot's reciprocal need not.
  pure real(wp) function by_reciprocal(x, pivot)
    real(wp), intent(in) :: x, pivot

    if (abs(x) * minute < pivot) then
      by_reciprocal = x * (1 / pivot)
    else
      by_reciprocal = bounded_quotient(x, pivot)
    end if
  end function by_reciprocal

end module e04kcf_triangular
