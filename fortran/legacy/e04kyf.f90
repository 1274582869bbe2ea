! E04KZF's arguments, for the adaptive method in a shorter workspace.
recursive subroutine e04kyf(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_quasi_newton, only: quasi_newton
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, ibound, liw, lw
  external :: funct2
  real(wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw), ruser(*)
  integer, intent(inout) :: iw(liw), iuser(*), ifail
  integer :: code
  character(len=line_length) :: line

  call quasi_newton(funct2, iuser, ruser, .false., n, ibound, bl, bu, x, f, iw, liw, w, lw, code, &
                    line, g)
  call conclude("E04KYF", code, line, ifail)
end subroutine e04kyf
