! Minimise a function of one variable on [A, B], from its values alone.
!
! Old programs pass one variable as both E1 and E2, and expressions for those and for A, B and
! MAXCAL. So these five have no intent, the search works on copies, and a tolerance that stays the
! same is not written.
recursive subroutine e04abf(funct, e1, e2, a, b, maxcal, x, f, ifail)
  use e04kcf_numbers, only: wp, eps, vast, is_finite
  use e04kcf_codes, only: code_bad_input
  use e04kcf_scalar, only: minimise_scalar
  use e04kcf_arguments, only: check_length, check_real
  use e04kcf_messages, only: line_length, conclude
  implicit none
  external :: funct                     ! FUNCT(XC, FC) sets FC to F at XC.
  real(wp) :: e1                        ! The relative accuracy: X is sought to E1*|X| + E2. A value
                                        ! below X02AJF() is replaced by the square root of that.
  real(wp) :: e2                        ! The absolute accuracy, with the same default.
  real(wp) :: a                         ! The interval's lower end. On exit, that of a narrower one
                                        ! which holds the minimum.
  real(wp) :: b                         ! The interval's upper end, above A. On exit, that of the
                                        ! narrower one.
  integer :: maxcal                     ! The most calls of FUNCT, at least 1. On exit, the number
                                        ! that were made.
  real(wp), intent(inout) :: x          ! On exit, the best point found.
  real(wp), intent(inout) :: f          ! On exit, F at X.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0 at a
                                        ! minimum; 1 for a bad argument; or 2 if MAXCAL calls were
                                        ! too few, or none gave a finite value.

  real(wp), parameter :: roundoff = eps / 2  ! This is X02AJF.
  character(len=*), parameter :: moderate = "between -1.0E140 and 1.0E140"
  real(wp) :: relative, absolute, low, high, best, lowest
  integer :: calls, code
  character(len=line_length) :: line

  code = code_bad_input
  line = ""
  call check_real("E1", e1, moderate, line, -vast, vast)
  call check_real("E2", e2, moderate, line, -vast, vast)
  call check_real("A", a, moderate, line, -vast, vast)
  call check_real("B", b, moderate, line, -vast, vast)
  if (line == "") call check_real("B", b, "above A", line, nearest(a, 1.0_wp))
  call check_length("MAXCAL", maxcal, "", 1, line)

  if (line == "") then
    if (e1 < roundoff) e1 = sqrt(roundoff)
    if (e2 < roundoff) e2 = sqrt(roundoff)
    relative = e1
    absolute = e2
    low = a
    high = b
    call minimise_scalar(funct, relative, absolute, (maxcal), low, high, best, lowest, calls, code)
    a = low
    b = high
    maxcal = calls
    x = best
    f = lowest
    line = "No convergence in MAXCAL calls. Call again with the new A and B."
    if (.not. is_finite(f)) line = "FUNCT gave no FC that is finite."
  end if
  call conclude("E04ABF", code, line, ifail)
end subroutine e04abf
