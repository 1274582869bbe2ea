! Products of a vector and a block of four columns: the inner loops of the O(n**2) routines. One
! pass serves four columns, and the rows go through the vector registers four at a time. The order
! of every sum is written out, so the bits do not depend on how wide those registers are.
module e04kcf_block
  use e04kcf_numbers, only: wp
  implicit none
  private
  public :: add_block, block_dots

  integer, parameter, public :: width = 4

contains

  ! y = y + A c, for A the first `rows` rows of a.
  pure subroutine add_block(n, rows, a, c, y)
    integer, intent(in) :: n, rows
    real(wp), intent(in) :: a(n, *), c(width)
    real(wp), intent(inout) :: y(rows)
    integer :: i

    !GCC$ vector
    do i = 1, rows
      y(i) = y(i) + ((a(i, 1) * c(1) + a(i, 2) * c(2)) + (a(i, 3) * c(3) + a(i, 4) * c(4)))
    end do
  end subroutine add_block

  ! dots = A'x, if `rows` is a positive multiple of the width.
  pure subroutine block_dots(n, rows, a, x, dots)
    integer, intent(in) :: n, rows
    real(wp), intent(in) :: a(n, *), x(rows)
    real(wp), intent(out) :: dots(width)
    real(wp) :: part(width, width)
    integer :: i, k

    !GCC$ unroll 1
    !GCC$ vector
    do k = 1, width
      part(k, :) = a(k, :width) * x(k)
    end do
    do i = width, rows - 1, width
      !GCC$ unroll 1
      !GCC$ vector
      do k = 1, width
        part(k, :) = part(k, :) + a(i + k, :width) * x(i + k)
      end do
    end do
    dots = (part(1, :) + part(3, :)) + (part(2, :) + part(4, :))
  end subroutine block_dots

end module e04kcf_block
