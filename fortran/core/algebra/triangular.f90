! Solves with a lower triangular L, and with L'. They saturate, so that a nearly singular L cannot
! cause an overflow. All but the smallest go by blocks of columns.
!
! Golub and Van Loan (2013), Matrix Computations.
module e04kcf_triangular
  use e04kcf_numbers, only: wp, minute
  use e04kcf_vectors, only: dot
  use e04kcf_block, only: width, add_block, block_dots
  implicit none
  private
  public :: solve_lower, solve_upper

  ! Blocks gain nothing until there are two of them.
  integer, parameter :: blocked_order = 2 * width

contains

  ! x = inverse(L) x, over the leading m rows.
  pure subroutine solve_lower(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)

    if (m < blocked_order) then
      call substitute_down(n, m, a, x, .false.)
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
      call substitute_up(n, m, a, x, .false.)
    else
      call upper_by_blocks(n, m, a, x)
    end if
  end subroutine solve_upper

  pure subroutine lower_by_blocks(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)
    integer :: j

    do j = 1, m - width, width
      call substitute_down(n, width, a(j, j), x(j), .true.)
      call add_block(n, m - j - 3, a(j + width, j), -x(j:j + 3), x(j + width))
    end do
    call substitute_down(n, m - j + 1, a(j, j), x(j), .true.)
  end subroutine lower_by_blocks

  ! The blocks are counted from the end, so that the rows below each fill whole registers.
  pure subroutine upper_by_blocks(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)
    real(wp) :: dots(width)
    integer :: j, ragged

    ragged = mod(m, width)
    do j = m - 3, 1, -width
      if (j + width <= m) then
        call block_dots(n, m - j - 3, a(j + width, j), x(j + width), dots)
        x(j:j + 3) = x(j:j + 3) - dots
      end if
      call substitute_up(n, width, a(j, j), x(j), .true.)
    end do
    do j = 1, ragged
      x(j) = x(j) - dot(m - ragged, a(ragged + 1, j), x(ragged + 1))
    end do
    call substitute_up(n, ragged, a, x, .true.)
  end subroutine upper_by_blocks

  pure subroutine substitute_down(n, m, a, x, hurried)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, *)
    real(wp), intent(inout) :: x(m)
    logical, intent(in) :: hurried
    integer :: i, j

    do i = 1, m
      do j = 1, i - 1
        x(i) = x(i) - a(i, j) * x(j)
      end do
      x(i) = bounded_quotient(x(i), a(i, i), hurried)
    end do
  end subroutine substitute_down

  pure subroutine substitute_up(n, m, a, x, hurried)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, *)
    real(wp), intent(inout) :: x(m)
    logical, intent(in) :: hurried
    integer :: j

    do j = m, 1, -1
      if (j < m) x(j) = x(j) - sum(a(j + 1:m, j) * x(j + 1:m))
      x(j) = bounded_quotient(x(j), a(j, j), hurried)
    end do
  end subroutine substitute_up

  pure real(wp) function bounded_quotient(x, pivot, hurried)
    real(wp), intent(in) :: x, pivot
    logical, intent(in) :: hurried

    if (abs(x) * minute < pivot) then
      bounded_quotient = merge(x * (1 / pivot), x / pivot, hurried)
    else
      bounded_quotient = sign(1 / minute, x)
    end if
  end function bounded_quotient

end module e04kcf_triangular
