! Minimise a sum of squares from its residuals alone, calling the LSFUN1 that the program is linked
! with. This file alone refers to LSFUN1, so a program that does not call E04FDF need not have one.
recursive subroutine e04fdf(m, n, x, fsumsq, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_arguments, only: check_length
  use e04kcf_least_squares, only: check_squares, least_squares
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: m, n, liw, lw
  real(wp), intent(inout) :: x(n), fsumsq, w(lw)
  integer, intent(inout) :: iw(liw), ifail
  external :: e04kcf_call_lsfun1
  integer :: iuser(1), code
  real(wp) :: ruser(1)
  character(len=line_length) :: line

  code = code_bad_input
  call check_squares(m, n, x, lw, line)
  call check_length("LIW", liw, "", 1, line)
  if (line == "") then
    iuser = m
    ruser = 0
    call least_squares(e04kcf_call_lsfun1, iuser, ruser, .false., m, n, x, fsumsq, w, code, line)
  end if
  call conclude("E04FDF", code, line, ifail)
  if (.false.) iw(1) = 0                ! marks it as used
end subroutine e04fdf

! LSFUN1 as the core calls it, with M for its IUSER.
recursive subroutine e04kcf_call_lsfun1(n, xc, fc, fvec, iuser, ruser)
  use e04kcf_numbers, only: wp
  implicit none
  integer, intent(in) :: n, iuser(1)
  real(wp), intent(in) :: xc(n), fc, ruser(*)
  real(wp), intent(inout) :: fvec(*)
  external :: lsfun1
  integer :: m                          ! a copy, for a callback that writes to it

  m = iuser(1)
  call lsfun1(m, n, xc, fvec)
  if (.false.) fvec(1) = fc + ruser(1)  ! marks them as used
end subroutine e04kcf_call_lsfun1
