! Cholesky's factorisation A = L L', and solves with L and L'. L overwrites the lower triangle of
! an array whose strict upper triangle is never touched. Column j is
!
!     c = A(j:, j) - L(j:, :j - 1) L(j, :j - 1)',     L(j:, j) = c / sqrt(c(1)),
!
! and in a large matrix the product is formed for a panel of columns at once.
!
! Golub and Van Loan (2013), Matrix Computations.
module e04kcf_cholesky
  use e04kcf_numbers, only: wp, minute, dot
  use e04kcf_panel, only: subtract_panel, widest_panel
  implicit none
  private
  public :: cholesky, subtract_columns, solve_lower, solve_upper

  ! Up to this order, waking a BLAS costs more than it saves.
  integer, parameter, public :: large_order = 128
  ! Up to this width a matrix, or a panel of one, is factored column by column: the copying in
  ! panel.f90 would cost more than it saves.
  integer, parameter :: unblocked_order = 64, narrow = 16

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
      do j = first, last, narrow
        call subtract_panel(n, m, first, j, min(j + narrow - 1, last), a)
        call factor_narrow(n, m, j, min(j + narrow - 1, last), a, failed)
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
    real(wp) :: c(4)
    integer :: i, k

    do k = first, j - 4, 4
      c = a(j, k:k + 3)
      if (all(abs(c) <= 0)) cycle
      !GCC$ vector
      do i = j, m
        a(i, j) = a(i, j) - ((a(i, k) * c(1) + a(i, k + 1) * c(2)) &
                             + (a(i, k + 2) * c(3) + a(i, k + 3) * c(4)))
      end do
    end do
    do k = j - mod(j - first, 4), j - 1
      c(1) = a(j, k)
      !GCC$ vector
      do i = j, m
        a(i, j) = a(i, j) - a(i, k) * c(1)
      end do
    end do
  end subroutine subtract_columns

  ! x = inverse(L) x, over the leading m rows.
  pure subroutine solve_lower(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)
    real(wp) :: known
    integer :: i, j

    do j = 1, m
      known = bounded_quotient(x(j), a(j, j))
      x(j) = known
      !GCC$ vector
      do i = j + 1, m
        x(i) = x(i) - a(i, j) * known
      end do
    end do
  end subroutine solve_lower

  ! x = inverse(L') x, over the leading m rows.
  pure subroutine solve_upper(n, m, a, x)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(inout) :: x(m)
    integer :: j

    do j = m, 1, -1
      if (j < m) x(j) = x(j) - dot(m - j, a(j + 1, j), x(j + 1))
      x(j) = bounded_quotient(x(j), a(j, j))
    end do
  end subroutine solve_upper

  ! x / pivot, saturating so that a solve with a nearly singular factor cannot overflow.
  pure real(wp) function bounded_quotient(x, pivot)
    real(wp), intent(in) :: x, pivot

    if (abs(x) * minute < pivot) then
      bounded_quotient = x / pivot
    else
      bounded_quotient = sign(1 / minute, x)
    end if
  end function bounded_quotient

end module e04kcf_cholesky
