! Minimise F(x) within simple bounds, from its values alone. The program must be linked with a
! subroutine FUNCT1(N, XC, FC), which sets FC to F at XC. This file alone refers to FUNCT1, so a
! program that does not call E04JAF need not have one.
recursive subroutine e04jaf(n, ibound, bl, bu, x, f, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_quasi_newton, only: quasi_newton
  use e04kcf_named_callbacks, only: check_linked, named_funct1
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n              ! The number of variables, from 1 to 10000.
  integer, intent(in) :: ibound         ! How the bounds are given. 0: each is in BL and BU.
                                        ! 1: there are none. 2: every x is at least 0. 3: BL(1) and
                                        ! BU(1) hold for all.
  real(wp), intent(inout) :: bl(n)      ! The lower bounds, with -1.0D6 or less for none. On exit,
                                        ! all those that were used.
  real(wp), intent(inout) :: bu(n)      ! The upper bounds, with 1.0D6 or more for none. On exit,
                                        ! all those that were used.
  real(wp), intent(inout) :: x(n)       ! On entry, the start. On exit, the best point found.
  real(wp), intent(inout) :: f          ! On exit, F at X.
  integer, intent(in) :: liw            ! The length of IW, at least N + 2.
  integer, intent(inout) :: iw(liw)     ! On exit, each variable's state: -1 on its upper bound, -2
                                        ! on its lower, -3 constant, or its place among the free
                                        ! ones. Then the iterations, and the calls.
  integer, intent(in) :: lw             ! The length of W, at least max(N*(N + 23)/2, 13).
  real(wp), intent(inout) :: w(lw)      ! Workspace. On exit, W(1) is the norm of the projected
                                        ! gradient, and W(2) estimates the Hessian's condition
                                        ! number. docs/moving-from-nag.md has the rest.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0 at a
                                        ! strict minimum, and otherwise the code that e04kcf.f90
                                        ! lists, or -999 if there is no memory.

  external :: e04kcf_call_funct1
  integer :: iuser(1), code
  real(wp) :: ruser(1)
  character(len=line_length) :: line

  iuser = 0
  ruser = 0
  code = code_bad_input
  call check_linked(named_funct1, line)
  if (line == "") call quasi_newton(e04kcf_call_funct1, iuser, ruser, .false., n, ibound, bl, bu, &
                                    x, f, iw, liw, w, lw, code, line)
  call conclude("E04JAF", code, line, ifail)
end subroutine e04jaf

! Call FUNCT1 for the core, which passes three further arguments.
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
