! Linked ahead of the library, this makes it run as on a processor without AVX2.
subroutine e04kcf_has_vectors(answer)
  implicit none
  logical, intent(out) :: answer

  answer = .false.
end subroutine e04kcf_has_vectors
