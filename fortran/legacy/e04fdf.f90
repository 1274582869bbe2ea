! Minimise a sum of squares from its residuals alone. The program must be linked with a subroutine
! LSFUN1(M, N, XC, FVEC), which sets FVEC(M) to the residuals at XC. This file alone refers to
! LSFUN1, so a program that does not call E04FDF need not have one.
recursive subroutine e04fdf(m, n, x, fsumsq, iw, liw, w, lw, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_arguments, only: check_length
  use e04kcf_least_squares, only: check_squares, least_squares
  use e04kcf_named_callbacks, only: check_linked, named_lsfun1
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: m              ! The number of residuals, at least N.
  integer, intent(in) :: n              ! The number of variables, from 1 to 10000.
  real(wp), intent(inout) :: x(n)       ! On entry, the start. On exit, the best point found.
  real(wp), intent(inout) :: fsumsq     ! On exit, the sum of the squares of the residuals at X.
  integer, intent(in) :: liw            ! The length of IW, at least 1.
  integer, intent(inout) :: iw(liw)     ! Not used.
  integer, intent(in) :: lw             ! The length of W, at least
                                        ! 7*N + N*N + 2*M*N + 3*M + N*(N - 1)/2, or 9 + 5*M if
                                        ! N = 1.
  real(wp), intent(inout) :: w(lw)      ! Workspace. On exit, the Jacobian's singular values begin
                                        ! at W(NS), and its right singular vectors at W(NS + N), for
                                        ! NS = 6*N + 2*M + M*N + 1 + max(1, N*(N - 1)/2). E04YCF
                                        ! takes them.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0 at a
                                        ! strict minimum, and otherwise 1 to 3 or 5 to 7, as
                                        ! e04kcf.f90 lists them; or 4 if the singular values did not
                                        ! converge.

  external :: e04kcf_call_lsfun1
  integer :: iuser(1), code
  real(wp) :: ruser(1)
  character(len=line_length) :: line

  code = code_bad_input
  call check_linked(named_lsfun1, line)
  if (line == "") call check_squares(m, n, x, lw, line)
  call check_length("LIW", liw, "", 1, line)
  if (line == "") then
    iuser = m
    ruser = 0
    call least_squares(e04kcf_call_lsfun1, iuser, ruser, .false., m, n, x, fsumsq, w, code, line)
  end if
  call conclude("E04FDF", code, line, ifail)
  if (.false.) iw(1) = 0                ! marks it as used
end subroutine e04fdf

! Call LSFUN1 for the core, whose IUSER holds M.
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
