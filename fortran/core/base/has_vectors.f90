! This stands for has_vectors.c where the vector copies of the core use only what every processor of
! its kind has: see ../dispatch.f90.
subroutine e04kcf_has_vectors(answer)
  implicit none
  logical, intent(out) :: answer

  answer = .true.
end subroutine e04kcf_has_vectors
