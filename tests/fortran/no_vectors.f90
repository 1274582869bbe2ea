! Linked ahead of the library, this makes it run as on a processor without AVX2.
subroutine e04kcf_has_vectors(answer)
  implicit none
  integer(selected_int_kind(18)), intent(out) :: answer

  answer = 0
end subroutine e04kcf_has_vectors
