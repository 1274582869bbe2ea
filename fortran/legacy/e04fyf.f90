! Minimise a sum of squares from its residuals alone, as E04FDF does. Here LSFUN1 is an argument,
! and gets IUSER and RUSER as they were passed.
recursive subroutine e04fyf(m, n, lsfun1, x, fsumsq, w, lw, iuser, ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_least_squares, only: check_squares, least_squares
  use e04kcf_messages, only: line_length, conclude
  use e04kcf_relay, only: caller_t, open_relay, relay
  implicit none
  integer, intent(in) :: m                     ! The number of residuals, at least N.
  integer, intent(in) :: n                     ! The number of variables, from 1 to 10000.
  external :: lsfun1                           ! LSFUN1(M, N, XC, FVEC, IUSER, RUSER) sets FVEC(M)
                                               ! to the residuals at XC.
  real(wp), intent(inout) :: x(n)              ! On entry, the start. On exit, the best point found.
  real(wp), intent(inout) :: fsumsq            ! On exit, the sum of the squares of the residuals
                                               ! at X.
  integer, intent(in) :: lw                    ! The length of W, at least
                                               ! 7*N + N*N + 2*M*N + 3*M + N*(N - 1)/2, or 9 + 5*M
                                               ! if N = 1.
  real(wp), intent(inout) :: w(lw)             ! Workspace. On exit, the Jacobian's singular values
                                               ! begin at W(NS), and its right singular vectors at
                                               ! W(NS + N), for NS =
                                               ! 6*N + 2*M + M*N + 1 + max(1, N*(N - 1)/2). E04YCF
                                               ! takes them.
  integer, intent(inout), target :: iuser(*)   ! Handed on to LSFUN1, and not otherwise used.
  real(wp), intent(inout), target :: ruser(*)  ! Handed on to LSFUN1, and not otherwise used.
  integer, intent(inout) :: ifail              ! On entry, what a failure does: 0 prints and stops,
                                               ! -1 prints and returns, 1 returns silently. On exit,
                                               ! 0 at a strict minimum, and otherwise 1 to 3 or 5 to
                                               ! 7, as e04kcf.f90 lists them; or 4 if the singular
                                               ! values did not converge.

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
