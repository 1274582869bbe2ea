! Minimise from values of F alone, calling the FUNCT1 that the program is linked with.
! This file alone refers to FUNCT1, so a program that does not call E04JAF need not have one.
recursive subroutine e04jaf(n, ibound, bl, bu, x, f, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_quasi_newton, only: quasi_newton
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, ibound, liw, lw
  real(wp), intent(inout) :: bl(n), bu(n), x(n), f, w(lw)
  integer, intent(inout) :: iw(liw), ifail
  external :: e04kcf_call_funct1
  integer :: iuser(1), code
  real(wp) :: ruser(1)
  character(len=line_length) :: line

  iuser = 0
  ruser = 0
  call quasi_newton(e04kcf_call_funct1, iuser, ruser, .false., n, ibound, bl, bu, x, f, iw, liw, &
                    w, lw, code, line)
  call conclude("E04JAF", code, line, ifail)
end subroutine e04jaf

! FUNCT1 with the three further arguments that the core passes.
recursive subroutine e04kcf_call_funct1(n, xc, fc, gc, iuser, ruser)
  use e04kcf_numbers, only: wp
  implicit none
  integer, intent(in) :: n, iuser(*)
  real(wp), intent(in) :: xc(n), gc(n), ruser(*)
  real(wp), intent(inout) :: fc
  external :: funct1

  call funct1(n, xc, fc)
  if (.false.) fc = gc(1) + ruser(iuser(1))  ! marks them as used
end subroutine e04kcf_call_funct1
