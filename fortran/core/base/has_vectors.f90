! This stands for has_vectors.c where the vector copies of the core use only what every processor of
! its kind has: see ../dispatch.f90.
subroutine e04kcf_has_vectors(answer)
  implicit none
  integer(selected_int_kind(18)), intent(out) :: answer

  answer = 1
end subroutine e04kcf_has_vectors
