! E04KCF's successor: FUNCT2 is an argument, and gets IUSER and RUSER as they were passed.
recursive subroutine e04kzf(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_easy, only: easy_solve
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, ibound, liw, lw
  external :: funct2
  real(wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw), ruser(*)
  integer, intent(inout) :: iw(liw), iuser(*), ifail
  integer :: code
  character(len=line_length) :: line

  call easy_solve(funct2, iuser, ruser, .false., n, ibound, bl, bu, x, f, g, &
                  iw, liw, w, lw, code, line)
  call conclude("E04KZF", code, line, ifail)
end subroutine e04kzf
