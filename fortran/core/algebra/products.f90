! Products of a matrix and a vector, in place of MATMUL. That intrinsic orders its sums as the
! compiler, its options and the processor see fit. Here the order is written out, so every build
! gives the same bits.
module e04kcf_products
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: add_multiple, dot
  implicit none
  private
  public :: times, transpose_times

contains

  ! Return A x.
  pure function times(a, x) result(y)
    real(wp), intent(in) :: a(:, :), x(:)
    real(wp) :: y(size(a, 1))
    integer :: j

    y = 0
    do j = 1, size(a, 2)
      call add_multiple(size(a, 1), x(j), a(:, j), y)
    end do
  end function times

  ! Return A'x.
  pure function transpose_times(a, x) result(y)
    real(wp), intent(in) :: a(:, :), x(:)
    real(wp) :: y(size(a, 2))
    integer :: j

    do j = 1, size(a, 2)
      y(j) = dot(size(a, 1), a(:, j), x)
    end do
  end function transpose_times

end module e04kcf_products
