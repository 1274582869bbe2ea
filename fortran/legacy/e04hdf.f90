! Is the Hessian from H consistent with FUNCT's gradient, at X?
recursive subroutine e04hdf(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_derivative_check, only: check_second
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, lh, liw, lw
  external :: funct, h
  real(wp), intent(in) :: x(n)
  real(wp), intent(inout) :: g(n), hesl(lh), hesd(n), w(lw)
  integer, intent(inout) :: iw(liw), ifail
  integer :: code
  character(len=line_length) :: line

  call check_second(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, code, line)
  call conclude("E04HDF", code, line, ifail)
end subroutine e04hdf
