! The adaptive method's factorisation of large blocks, in builds with -Dlapack=enabled.
subroutine e04kcf_large_cholesky(n, m, a, failed)
  use e04kcf_numbers, only: wp
  implicit none
  integer, intent(in) :: n, m
  real(wp), intent(inout) :: a(n, n)
  integer, intent(out) :: failed
  external :: dpotrf

  call dpotrf("L", m, a, n, failed)
end subroutine e04kcf_large_cholesky
