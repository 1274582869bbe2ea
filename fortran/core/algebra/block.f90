! Products of a vector and a block of four columns: the inner loops of the O(n**2) routines. One
! pass serves four columns, and the rows go through the vector registers four at a time. The order
! of every sum is written out, so the bits do not depend on how wide those registers are.
module e04kcf_block
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: sum_of_four
  implicit none
  private
  public :: subtract_block, block_dots

  integer, parameter, public :: width = 4

contains

  ! y = y - A c, for A the first `rows` rows of a.
  pure subroutine subtract_block(n, rows, a, c, y)
    integer, intent(in) :: n, rows
    real(wp), intent(in) :: a(n, *), c(width)
    real(wp), intent(inout) :: y(rows)
    integer :: i

    !GCC$ vector
    do i = 1, rows
      y(i) = y(i) - ((a(i, 1) * c(1) + a(i, 2) * c(2)) + (a(i, 3) * c(3) + a(i, 4) * c(4)))
    end do
  end subroutine subtract_block

  ! dots = A'x, if `rows` is a multiple of the width.
  pure subroutine block_dots(n, rows, a, x, dots)
    integer, intent(in) :: n, rows
    real(wp), intent(in) :: a(n, *), x(rows)
    real(wp), intent(out) :: dots(width)
    real(wp), dimension(width) :: one, two, three, four  ! each column's partial sums
    integer :: i, k

    one = 0
    two = 0
    three = 0
    four = 0
    do i = 0, rows - 1, width
      !GCC$ unroll 2
      !GCC$ vector
      do k = 1, width
        one(k) = one(k) + a(i + k, 1) * x(i + k)
        two(k) = two(k) + a(i + k, 2) * x(i + k)
        three(k) = three(k) + a(i + k, 3) * x(i + k)
        four(k) = four(k) + a(i + k, 4) * x(i + k)
      end do
    end do
    dots = (/ sum_of_four(one), sum_of_four(two), sum_of_four(three), sum_of_four(four) /)
  end subroutine block_dots

end module e04kcf_block
