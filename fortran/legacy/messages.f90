! The IFAIL protocol: what is printed, and whether the program stops.
module e04kcf_messages
  use e04kcf_codes, only: code_success, code_limit, code_no_progress, code_probable, code_loose, &
                          code_doubtful, code_unlikely, code_diverged, reason_bad_value, &
                          reason_bad_gradient, reason_plateau, reason_wall, reason_circle
  implicit none
  private
  public :: explain, conclude

  integer, parameter, public :: line_length = 76  ! 80 columns with the prefix

contains

  ! One line on how a run ended.
  subroutine explain(code, reason, culprit, line)
    integer, intent(in) :: code, reason, culprit
    character(len=line_length), intent(out) :: line

    select case (code)
    case (code_limit)
      line = "No convergence in 200*N calls. Restart from X; F may have no minimum."
    case (code_no_progress)
      line = "X fails the tests for a minimum, yet no lower point was found."
      if (reason == reason_bad_value) line = "FUNCT2 gave an FC that is not finite at the start."
      if (reason == reason_wall) line = "F falls up to an edge, where it jumps or is not finite."
      if (reason == reason_circle) line = "The search went round in a circle. F may be noisy."
      if (reason == reason_bad_gradient) then
        write (line, "(a, i0, a)") "FUNCT2 gave a GC(", culprit, &
          ") that is not finite at the start."
      end if
    case (code_probable)
      line = "X is probably a minimum, but the Hessian there is singular or nearly so."
    case (code_loose)
      line = "X is near a minimum, but is stationary only to a loose tolerance."
    case (code_doubtful)
      line = "X is a doubtful minimum. Restart from another point."
      if (reason == reason_plateau) then
        write (line, "(a, i0, a)") "F has stopped depending on X(", culprit, &
          "). Restart from another point."
      end if
    case (code_unlikely)
      line = "X is unlikely to be a minimum: G shows negative curvature there."
    case (code_diverged)
      line = "F falls without limit. Check FUNCT2 and the scaling."
      if (culprit > 0) then
        write (line, "(a, i0, a)") "|X(", culprit, &
          ")| has reached 1.0E6. Check FUNCT2 and the scaling."
      end if
    case default
      write (line, "(a, i0, a)") "GC(", culprit, &
        ") from FUNCT2 is very likely not the derivative of FC."
    end select
  end subroutine explain

  ! IFAIL on entry: 0 prints and stops, negative prints and returns, positive returns silently.
  subroutine conclude(routine, code, line, ifail)
    character(len=*), intent(in) :: routine, line
    integer, intent(in) :: code
    integer, intent(inout) :: ifail
    integer :: unit
    external :: x04aaf

    if (code /= code_success .and. ifail <= 0) then
      call x04aaf(0, unit)
      if (unit >= 0) then
        write (unit, "(2a)") " ** ", trim(line)
        write (unit, "(3a, i6)") " ** ABNORMAL EXIT from routine ", routine, ": IFAIL =", code
      end if
      if (ifail == 0) stop 1
    end if
    ifail = code
  end subroutine conclude

end module e04kcf_messages
