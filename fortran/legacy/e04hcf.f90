! Check that FUNCT's gradient is consistent with its F, at X.
recursive subroutine e04hcf(n, funct, x, f, g, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_derivative_check, only: check_first
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n              ! The number of variables, from 1 to 10000.
  external :: funct                     ! FUNCT(IFLAG, N, XC, FC, GC, IW, LIW, W, LW) sets FC to F
                                        ! at XC, and GC(N) to the gradient. It ends the run by
                                        ! making IFLAG negative.
  real(wp), intent(in) :: x(n)          ! The point at which to check. Distinct values that are not
                                        ! 0 show the most.
  real(wp), intent(inout) :: f          ! On exit, FUNCT's F at X.
  real(wp), intent(inout) :: g(n)       ! On exit, FUNCT's gradient at X.
  integer, intent(in) :: liw            ! The length of IW, at least 1.
  integer, intent(inout) :: iw(liw)     ! Handed on to the callbacks, and not otherwise used.
  integer, intent(in) :: lw             ! The length of W, at least 3*N.
  real(wp), intent(inout) :: w(lw)      ! Handed on to the callbacks, and not otherwise used.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0 if the
                                        ! gradient agrees with F; 1 for a bad argument; 2 if not; a
                                        ! callback's negative IFLAG; or -999 if there is no memory.

  integer :: code
  character(len=line_length) :: line

  call check_first(n, funct, x, f, g, iw, liw, w, lw, code, line)
  call conclude("E04HCF", code, line, ifail)
end subroutine e04hcf
