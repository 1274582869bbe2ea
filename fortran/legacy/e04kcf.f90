! Minimise a smooth F(x) within simple bounds, by a modified Newton method. The program must be
! linked with a subroutine
!
!     FUNCT2(N, XC, FC, GC)     which sets FC to F at XC, and GC(N) to the gradient there.
!
! This file alone refers to FUNCT2, so a program that does not call E04KCF need not have one.
! "Classic" in docs/algorithm.md follows a call from here, step by step. On exit IFAIL is
!
!      0   X is a strict local minimum.
!      1   An argument is wrong, or FUNCT2 is missing. Nothing has been called or changed.
!      2   The limit on calls, which for this routine is 200*N, was reached. Call again from X.
!      3   X is no minimum, yet nothing lower was found; or F or G is not finite at the start.
!      5   X is a minimum whose Hessian is singular, or nearly so.
!      6   X is near a minimum, but is stationary only to about three digits.
!      7   X is a doubtful minimum: on a plateau, at a kink, or in a valley too narrow to follow.
!      8   X is unlikely to be a minimum, since G shows negative curvature there.
!      9   A variable has reached 1.0D6 in magnitude, or F falls without limit.
!     10   FUNCT2's gradient is very likely wrong.
recursive subroutine e04kcf(n, ibound, bl, bu, x, f, g, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_easy, only: easy_solve
  use e04kcf_named_callbacks, only: check_linked, named_funct2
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
  real(wp), intent(inout) :: g(n)       ! On exit, the gradient at X.
  integer, intent(in) :: liw            ! The length of IW, at least N + 2.
  integer, intent(inout) :: iw(liw)     ! On exit, each variable's state: -1 on its upper bound, -2
                                        ! on its lower, -3 constant, or its place among the free
                                        ! ones. Then the iterations, and the calls.
  integer, intent(in) :: lw             ! The length of W, at least max(N*(N + 7), 10).
  real(wp), intent(inout) :: w(lw)      ! Workspace. On exit, W(1) is the norm of the projected
                                        ! gradient, and W(2) estimates the Hessian's condition
                                        ! number. docs/moving-from-nag.md has the rest.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, one of
                                        ! the codes above.

  external :: e04kcf_call_funct2
  integer :: iuser(1), code
  real(wp) :: ruser(1)
  character(len=line_length) :: line

  iuser = 0
  ruser = 0
  code = code_bad_input
  call check_linked(named_funct2, line)
  if (line == "") call easy_solve(e04kcf_call_funct2, iuser, ruser, .false., n, ibound, bl, bu, &
                                  x, f, g, iw, liw, w, lw, code, line)
  call conclude("E04KCF", code, line, ifail)
end subroutine e04kcf

! Call FUNCT2 for the core, which passes two further arguments.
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
