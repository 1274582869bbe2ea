! The adaptive method's factorisation of large blocks, in builds with one copy of the core.
subroutine e04kcf_large_cholesky(n, m, a, failed)
  use e04kcf_numbers, only: wp
  use e04kcf_cholesky, only: cholesky
  implicit none
  integer, intent(in) :: n, m
  real(wp), intent(inout) :: a(n, n)
  integer, intent(out) :: failed

  call cholesky(n, m, a, failed)
end subroutine e04kcf_large_cholesky
