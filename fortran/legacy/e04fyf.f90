! E04FDF's successor: LSFUN1 is an argument, and gets IUSER and RUSER as they were passed.
recursive subroutine e04fyf(m, n, lsfun1, x, fsumsq, w, lw, iuser, ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_least_squares, only: check_squares, least_squares
  use e04kcf_messages, only: line_length, conclude
  use e04kcf_relay, only: caller_t, open_relay, relay
  implicit none
  integer, intent(in) :: m, n, lw
  external :: lsfun1
  real(wp), intent(inout) :: x(n), fsumsq, w(lw)
  integer, intent(inout), target :: iuser(*)
  real(wp), intent(inout), target :: ruser(*)
  integer, intent(inout) :: ifail
  type(caller_t), target :: caller
  integer :: code
  character(len=line_length) :: line

  code = code_bad_input
  call check_squares(m, n, x, lw, line)
  if (line == "") then
    call open_relay(caller, iuser, ruser)
    caller%lsfun1 => lsfun1
    caller%m = m
    call least_squares(relay, caller%words, caller%address, .true., m, n, x, fsumsq, w, code, line)
  end if
  call conclude("E04FYF", code, line, ifail)
end subroutine e04fyf
