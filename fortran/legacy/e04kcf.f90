! Minimise F(x) within simple bounds, calling the FUNCT2 that the program is linked with.
! This file alone refers to FUNCT2, so a program that does not call E04KCF need not have one.
recursive subroutine e04kcf(n, ibound, bl, bu, x, f, g, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_easy, only: easy_solve
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, ibound, liw, lw
  real(wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
  integer, intent(inout) :: iw(liw), ifail
  external :: e04kcf_call_funct2
  integer :: iuser(1), code
  real(wp) :: ruser(1)
  character(len=line_length) :: line

  iuser = 0
  ruser = 0
  call easy_solve(e04kcf_call_funct2, iuser, ruser, .false., n, ibound, bl, bu, x, f, g, &
                  iw, liw, w, lw, code, line)
  call conclude("E04KCF", code, line, ifail)
end subroutine e04kcf

! FUNCT2 with the two further arguments that the core passes.
recursive subroutine e04kcf_call_funct2(n, xc, fc, gc, iuser, ruser)
  use e04kcf_numbers, only: wp
  implicit none
  integer, intent(in) :: n, iuser(*)
  real(wp), intent(in) :: xc(n), ruser(*)
  real(wp), intent(inout) :: fc, gc(n)
  external :: funct2

  call funct2(n, xc, fc, gc)
  if (.false.) fc = ruser(iuser(1))     ! marks them as used
end subroutine e04kcf_call_funct2
