! The adaptive method's factorisation of large blocks, in builds without LAPACK.
subroutine e04kcf_large_cholesky(n, m, a, failed)
  use e04kcf_numbers, only: wp
  implicit none
  integer, intent(in) :: n, m
  real(wp), intent(inout) :: a(n, n)
  integer, intent(out) :: failed
  logical :: vectors
  external :: e04kcf_has_vectors, e04kcf_cholesky_entry, e04kcf_vec_cholesky_entry

  call e04kcf_has_vectors(vectors)
  if (vectors) then
    call e04kcf_vec_cholesky_entry(n, m, a, failed)
  else
    call e04kcf_cholesky_entry(n, m, a, failed)
  end if
end subroutine e04kcf_large_cholesky
