! Cholesky's factorisation A = L L'. L overwrites the lower triangle of an array whose strict upper
! triangle is never touched. Column j is
!
!     c = A(j:, j) - L(j:, :j - 1) L(j, :j - 1)',     L(j:, j) = c / sqrt(c(1)),
!
! and in a large matrix the product is formed for a panel of columns at once.
!
! Golub and Van Loan (2013), Matrix Computations.
module e04kcf_cholesky
  use e04kcf_numbers, only: wp, minute
  use e04kcf_panel, only: subtract_panel, widest_panel
  use e04kcf_block, only: width, subtract_block
  implicit none
  private
  public :: cholesky, subtract_columns

  ! A matrix of higher order than this may go to LAPACK. For a smaller one, waking a BLAS costs more
  ! than it saves.
  integer, parameter, public :: large_order = 128
  ! A matrix of up to unblocked_order columns, or a panel of up to thin_panel, is factored column by
  ! column. The copying in panel.f90 would cost more than it saves.
  integer, parameter :: unblocked_order = 64, thin_panel = 16

contains

  ! Factor the leading m by m block. `failed` is 0, or the first column whose pivot is not
  ! positive; the columns before it are then complete.
  subroutine cholesky(n, m, a, failed)
    integer, intent(in) :: n, m
    real(wp), intent(inout) :: a(n, n)
    integer, intent(out) :: failed
    integer :: first, last, j

    if (m <= unblocked_order) then
      call factor_narrow(n, m, 1, m, a, failed)
      return
    end if
    do first = 1, m, widest_panel
      last = min(first + widest_panel - 1, m)
      call subtract_panel(n, m, 1, first, last, a)
      do j = first, last, thin_panel
        call subtract_panel(n, m, first, j, min(j + thin_panel - 1, last), a)
        call factor_narrow(n, m, j, min(j + thin_panel - 1, last), a, failed)
        if (failed /= 0) return
      end do
    end do
  end subroutine cholesky

  pure subroutine factor_narrow(n, m, first, last, a, failed)
    integer, intent(in) :: n, m, first, last
    real(wp), intent(inout) :: a(n, n)
    integer, intent(out) :: failed
    integer :: j

    do j = first, last
      failed = j
      call subtract_columns(n, m, first, j, a)
      if (.not. a(j, j) > minute**2) return
      a(j, j) = sqrt(a(j, j))
      ! An entry this far above its pivot proves A indefinite, and its square would overflow.
      if (a(j, j) < 1) then
        if (any(abs(a(j + 1:m, j)) * minute > a(j, j))) return
      end if
      a(j + 1:m, j) = a(j + 1:m, j) * (1 / a(j, j))
    end do
    failed = 0
  end subroutine factor_narrow

  ! Apply the finished columns first..j - 1 to column j, four to a pass over it.
  pure subroutine subtract_columns(n, m, first, j, a)
    integer, intent(in) :: n, m, first, j
    real(wp), intent(inout) :: a(n, n)
    real(wp) :: c(width)
    integer :: i, k

    do k = first, j - width, width
      c = a(j, k:k + 3)
      if (any(abs(c) > 0)) call subtract_block(n, m - j + 1, a(j, k), c, a(j, j))
    end do
    do k = j - mod(j - first, width), j - 1
      c(1) = a(j, k)
      !GCC$ vector
      do i = j, m
        a(i, j) = a(i, j) - a(i, k) * c(1)
      end do
    end do
  end subroutine subtract_columns

end module e04kcf_cholesky
