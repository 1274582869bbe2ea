! Is FUNCT's gradient consistent with its F, at X?
recursive subroutine e04hcf(n, funct, x, f, g, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_derivative_check, only: check_first
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, liw, lw
  external :: funct
  real(wp), intent(in) :: x(n)
  real(wp), intent(inout) :: f, g(n), w(lw)
  integer, intent(inout) :: iw(liw), ifail
  integer :: code
  character(len=line_length) :: line

  call check_first(n, funct, x, f, g, iw, liw, w, lw, code, line)
  call conclude("E04HCF", code, line, ifail)
end subroutine e04hcf
