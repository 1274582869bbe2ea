! Minimise F(x) within simple bounds, from its values alone, as E04JAF does. Here FUNCT1 is an
! argument, and gets IUSER and RUSER as they were passed.
recursive subroutine e04jyf(n, ibound, funct1, bl, bu, x, f, iw, liw, w, lw, iuser, ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_easy_relayed, only: solve_from_values
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n              ! The number of variables, from 1 to 10000.
  integer, intent(in) :: ibound         ! How the bounds are given. 0: each is in BL and BU.
                                        ! 1: there are none. 2: every x is at least 0. 3: BL(1) and
                                        ! BU(1) hold for all.
  external :: funct1                    ! FUNCT1(N, XC, FC, IUSER, RUSER) sets FC to F at XC.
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
  integer, intent(inout) :: iuser(*)    ! Handed on to FUNCT1, and not otherwise used.
  real(wp), intent(inout) :: ruser(*)   ! Handed on to FUNCT1, and not otherwise used.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0 at a
                                        ! strict minimum, and otherwise the code that e04kcf.f90
                                        ! lists, or -999 if there is no memory.

  integer :: code
  character(len=line_length) :: line

  call solve_from_values(funct1, iuser, ruser, n, ibound, bl, bu, x, f, iw, liw, w, lw, code, line)
  call conclude("E04JYF", code, line, ifail)
end subroutine e04jyf
