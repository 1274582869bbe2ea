! This stands for has_vectors.c where the vector copies of the core use only what every processor of
! its kind has: see ../dispatch.f90.
subroutine e04kcf_has_vectors(answer)
  use e04kcf_numbers, only: bits
  implicit none
  integer(bits), intent(out) :: answer

  answer = 1
end subroutine e04kcf_has_vectors
