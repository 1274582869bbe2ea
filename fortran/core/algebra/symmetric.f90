! Operations on a symmetric matrix A, kept as its diagonal and its strict upper triangle.
module e04kcf_symmetric
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: dot
  use e04kcf_block, only: width, block_dots, subtract_block
  implicit none
  private
  public :: symmetric_product, magnitude_product, symmetric_update, clear, mirror

contains

  ! y = A x
  pure subroutine symmetric_product(n, diagonal, a, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: diagonal(n), a(n, n), x(n)
    real(wp), intent(out) :: y(n)
    real(wp) :: dots(width)
    integer :: first, j

    y = diagonal * x
    do first = 1, n - 3, width
      if (first > 1) then
        call subtract_block(n, first - 1, a(1, first), -x(first:first + 3), y)
        call block_dots(n, first - 1, a(1, first), x, dots)
        y(first:first + 3) = y(first:first + 3) + dots
      end if
      do j = 1, width - 1
        call add_column(j, a(first, first + j), x(first), y(first))
      end do
    end do
    do j = max(first, 2), n
      call add_column(j - 1, a(1, j), x, y)
    end do
  end subroutine symmetric_product

  ! Add the part of A x that comes of one column above the diagonal, and of its mirror image.
  pure subroutine add_column(rows, column, x, y)
    integer, intent(in) :: rows
    real(wp), intent(in) :: column(rows), x(rows + 1)
    real(wp), intent(inout) :: y(rows + 1)

    y(rows + 1) = y(rows + 1) + dot(rows, column, x)
    y(:rows) = y(:rows) + column * x(rows + 1)
  end subroutine add_column

  ! y = |A| |x|
  pure subroutine magnitude_product(n, diagonal, a, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: diagonal(n), a(n, n), x(n)
    real(wp), intent(out) :: y(n)
    real(wp) :: lengths(n), column(n)
    integer :: i, j

    lengths = abs(x)
    do j = 1, n
      do i = 1, j - 1
        column(i) = abs(a(i, j))
        y(i) = y(i) + column(i) * lengths(j)
      end do
      y(j) = abs(diagonal(j)) * lengths(j) + dot(j - 1, column, lengths)
    end do
  end subroutine magnitude_product

  ! A = A + u u' - v v', two columns to a pass.
  pure subroutine symmetric_update(n, diagonal, a, u, v)
    integer, intent(in) :: n
    real(wp), intent(inout) :: diagonal(n), a(n, n)
    real(wp), intent(in) :: u(n), v(n)
    integer :: i, j

    diagonal = diagonal + (u**2 - v**2)
    do j = 2, n - 1, 2
      !GCC$ vector
      !GCC$ ivdep
      do i = 1, j - 1
        a(i, j) = a(i, j) + (u(i) * u(j) - v(i) * v(j))
        a(i, j + 1) = a(i, j + 1) + (u(i) * u(j + 1) - v(i) * v(j + 1))
      end do
      a(j, j + 1) = a(j, j + 1) + (u(j) * u(j + 1) - v(j) * v(j + 1))
    end do
    if (j == n) a(:j - 1, j) = a(:j - 1, j) + (u(:j - 1) * u(j) - v(:j - 1) * v(j))
  end subroutine symmetric_update

  ! A = 0
  pure subroutine clear(n, diagonal, a)
    integer, intent(in) :: n
    real(wp), intent(out) :: diagonal(n)
    real(wp), intent(inout) :: a(n, n)
    integer :: j

    do j = 1, n
      a(:j - 1, j) = 0
      diagonal(j) = 0
    end do
  end subroutine clear

  ! Copy the listed rows and columns of A to the leading lower triangle. That is a transposition, so
  ! it goes by strips of rows whose columns stay in cache.
  pure subroutine mirror(n, m, listed, diagonal, a)
    integer, intent(in) :: n, m, listed(n)
    real(wp), intent(in) :: diagonal(n)
    real(wp), intent(inout) :: a(n, n)
    integer, parameter :: strip = 32    ! a line of cache from each of so many columns is 2 KB
    integer :: top, i, k

    do top = 2, m, strip
      do k = 1, min(top + strip - 1, m) - 1
        do i = max(top, k + 1), min(top + strip - 1, m)
          a(i, k) = a(min(listed(i), listed(k)), max(listed(i), listed(k)))
        end do
      end do
    end do
    do k = 1, m
      a(k, k) = diagonal(listed(k))
    end do
  end subroutine mirror

end module e04kcf_symmetric
