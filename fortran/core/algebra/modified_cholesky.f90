! The Gill-Murray factorisation P (A + E) P' = L D L', with E diagonal and non-negative.
!
! E is zero when A is safely positive definite. L sqrt(D) overwrites the lower triangle of A.
! It is offered a column at a time, so that the caller can improve a column before it is used:
!
!     call begin_elimination(...)
!     do j = 1, m
!       call next_column(...)
!       call eliminate(...)
!     end do
!
! Gill and Murray (1974), Newton-type methods for unconstrained and linearly constrained
! optimization; with the pivoting of Gill, Murray and Wright (1981), Practical Optimization.
module e04kcf_modified_cholesky
  use e04kcf_numbers, only: wp, eps
  use e04kcf_vectors, only: largest
  use e04kcf_cholesky, only: subtract_columns
  implicit none
  private
  public :: begin_elimination, next_column, eliminate, divide_block, multiply_rows

contains

  ! Find beta**2 = max(gamma, xi / sqrt(m**2 - 1), eps), which bounds the squares of the factor's
  ! entries. gamma and xi are the largest magnitudes on A's diagonal and off it.
  pure subroutine begin_elimination(n, m, a, remaining, beta_squared)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: a(n, n)
    real(wp), intent(out) :: remaining(m)  ! the diagonal of what is left to factor
    real(wp), intent(out) :: beta_squared
    integer :: j

    beta_squared = eps
    do j = 1, m
      remaining(j) = a(j, j)
      beta_squared = max(beta_squared, abs(a(j, j)))
      if (j < m) beta_squared = max(beta_squared, largest(m - j, a(j + 1, j)) / sqrt(m**2 - 1.0_wp))
    end do
  end subroutine begin_elimination

  ! Swap the largest remaining diagonal into place j, and form its column of the Schur complement.
  pure subroutine next_column(n, m, j, a, remaining, order)
    integer, intent(in) :: n, m, j
    real(wp), intent(inout) :: a(n, n), remaining(m)
    integer, intent(inout) :: order(m)     ! permuted along with A
    integer :: i, q

    q = j - 1 + maxloc(abs(remaining(j:m)), 1)
    if (q > j) then
      order((/ j, q /)) = order((/ q, j /))
      call swap(remaining(j), remaining(q))
      call swap(a(j, j), a(q, q))
      do i = 1, j - 1
        call swap(a(j, i), a(q, i))
      end do
      do i = j + 1, q - 1
        call swap(a(i, j), a(q, i))
      end do
      do i = q + 1, m
        call swap(a(i, j), a(i, q))
      end do
    end if
    call subtract_columns(n, m, 1, j, a)
  end subroutine next_column

  ! Take d = max(|c|, theta**2 / beta**2, least) as the pivot, for c the column's diagonal entry
  ! and theta its largest other one.
  pure subroutine eliminate(n, m, j, a, remaining, beta_squared, least, added)
    integer, intent(in) :: n, m, j
    real(wp), intent(inout) :: a(n, n), remaining(m)
    real(wp), intent(in) :: beta_squared, least
    real(wp), intent(out) :: added         ! E's entry
    real(wp) :: d

    d = max(abs(a(j, j)), least)
    if (j < m) d = max(d, largest(m - j, a(j + 1, j))**2 / beta_squared)
    added = d - a(j, j)
    a(j, j) = sqrt(d)
    a(j + 1:m, j) = a(j + 1:m, j) / a(j, j)
    remaining(j + 1:m) = remaining(j + 1:m) - a(j + 1:m, j)**2
  end subroutine eliminate

  ! Set A_ij = A_ij / (root_i root_j), which scales A before it is factored.
  pure subroutine divide_block(n, m, root, a)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: root(m)
    real(wp), intent(inout) :: a(n, n)
    integer :: j

    do j = 1, m
      a(j:m, j) = a(j:m, j) / root(j:m) / root(j)
    end do
  end subroutine divide_block

  ! Set L_ij = L_ij root_i, which undoes divide_block's scaling in the factor.
  pure subroutine multiply_rows(n, m, root, a)
    integer, intent(in) :: n, m
    real(wp), intent(in) :: root(m)
    real(wp), intent(inout) :: a(n, n)
    integer :: j

    do j = 1, m
      a(j:m, j) = a(j:m, j) * root(j:m)
    end do
  end subroutine multiply_rows

  pure subroutine swap(x, y)
    real(wp), intent(inout) :: x, y
    real(wp) :: kept

    kept = x
    x = y
    y = kept
  end subroutine swap

end module e04kcf_modified_cholesky
