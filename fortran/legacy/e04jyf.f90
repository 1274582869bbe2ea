! E04JAF's successor: FUNCT1 is an argument, and gets IUSER and RUSER as they were passed.
recursive subroutine e04jyf(n, ibound, funct1, bl, bu, x, f, iw, liw, w, lw, iuser, ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_easy_relayed, only: solve_from_values
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, ibound, liw, lw
  external :: funct1
  real(wp), intent(inout) :: bl(n), bu(n), x(n), f, w(lw), ruser(*)
  integer, intent(inout) :: iw(liw), iuser(*), ifail
  integer :: code
  character(len=line_length) :: line

  call solve_from_values(funct1, iuser, ruser, n, ibound, bl, bu, x, f, iw, liw, w, lw, code, line)
  call conclude("E04JYF", code, line, ifail)
end subroutine e04jyf
