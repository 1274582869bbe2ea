! Check that the Hessian from H is consistent with FUNCT's gradient, at X.
recursive subroutine e04hdf(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_derivative_check, only: check_second
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n              ! The number of variables, from 1 to 10000.
  external :: funct                     ! FUNCT(IFLAG, N, XC, FC, GC, IW, LIW, W, LW) sets FC to F
                                        ! at XC, and GC(N) to the gradient. It ends the run by
                                        ! making IFLAG negative.
  external :: h                         ! H(IFLAG, N, XC, FHESL, LH, FHESD, IW, LIW, W, LW) sets
                                        ! FHESL to the Hessian's strict lower triangle by rows, and
                                        ! FHESD(N) to its diagonal.
  real(wp), intent(in) :: x(n)          ! The point at which to check. Distinct values that are not
                                        ! 0 show the most.
  real(wp), intent(inout) :: g(n)       ! On exit, FUNCT's gradient at X.
  integer, intent(in) :: lh             ! The length of HESL, at least max(N*(N - 1)/2, 1).
  real(wp), intent(inout) :: hesl(lh)   ! On exit, H's strict lower triangle at X, by rows.
  real(wp), intent(inout) :: hesd(n)    ! On exit, H's diagonal at X.
  integer, intent(in) :: liw            ! The length of IW, at least 1.
  integer, intent(inout) :: iw(liw)     ! Handed on to the callbacks, and not otherwise used.
  integer, intent(in) :: lw             ! The length of W, at least 5*N.
  real(wp), intent(inout) :: w(lw)      ! Handed on to the callbacks, and not otherwise used.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0 if the
                                        ! Hessian agrees with the gradient; 1 for a bad argument; 2
                                        ! if not; a callback's negative IFLAG; or -999 if there is
                                        ! no memory.

  integer :: code
  character(len=line_length) :: line

  call check_second(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, code, line)
  call conclude("E04HDF", code, line, ifail)
end subroutine e04hdf
