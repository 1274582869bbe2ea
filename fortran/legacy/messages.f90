! The IFAIL protocol: what is printed, and whether the program stops.
module e04kcf_messages
  use e04kcf_codes, only: code_success, code_limit, code_no_progress, code_probable, code_loose, &
                          code_doubtful, code_unlikely, code_diverged, reason_bad_value, &
                          reason_bad_gradient, reason_plateau, reason_wall, reason_circle, &
                          reason_bad_hessian, reason_wrong_hessian, reason_unresolved, &
                          reason_too_small, reason_underflow
  implicit none
  private
  public :: terms_t, explain, conclude

  integer, parameter, public :: line_length = 76  ! 80 columns with the prefix

  ! A routine's own names for its callbacks, and for its limit on calls.
  type terms_t
    character(len=8) :: funct, hess, limit
  end type terms_t

contains

  ! Write one line on how a run ended.
  subroutine explain(terms, code, reason, culprit, line)
    type(terms_t), intent(in) :: terms
    integer, intent(in) :: code, reason, culprit
    character(len=line_length), intent(out) :: line
    character(len=*), parameter :: form = "(a, i0, a)"

    select case (code)
    case (code_limit)
      line = "No convergence in"
      call append(line, terms%limit, "calls. Restart from X; F may have no minimum.")
    case (code_no_progress)
      call explain_no_progress(terms, reason, culprit, line)
    case (code_probable)
      line = "X is probably a minimum, but the Hessian there is singular or nearly so."
    case (code_loose)
      line = "X is near a minimum, but is stationary only to a loose tolerance."
    case (code_doubtful)
      line = "X is a doubtful minimum. Restart from another point."
      if (reason == reason_plateau) then
        write (line, form) "F has stopped depending on X(", culprit, &
          "). Restart from another point."
      else if (reason == reason_unresolved) then
        line = "X is in a valley too narrow or too noisy to show whether F still falls."
      end if
    case (code_unlikely)
      line = "X is unlikely to be a minimum: G shows negative curvature there."
    case (code_diverged)
      line = "F falls without limit. Check"
      if (culprit > 0) write (line, form) "|X(", culprit, ")| has reached 1.0E6. Check"
      call append(line, terms%funct, "and the scaling.")
    case default
      if (reason == reason_wrong_hessian) then
        write (line, form) "Column ", culprit, " from"
        call append(line, terms%hess, "is very likely not the derivative of GC.")
      else
        write (line, form) "GC(", culprit, ") from"
        call append(line, terms%funct, "is very likely not the derivative of FC.")
      end if
    end select
  end subroutine explain

  subroutine explain_no_progress(terms, reason, culprit, line)
    type(terms_t), intent(in) :: terms
    integer, intent(in) :: reason, culprit
    character(len=line_length), intent(out) :: line
    character(len=line_length) :: subject

    line = terms%funct
    select case (reason)
    case (reason_bad_value)
      call append(line, "gave an FC", "that is not finite at the start.")
    case (reason_bad_gradient)
      write (subject, "(a, i0, a)") "gave a GC(", culprit, ")"
      call append(line, subject, "that is not finite at the start.")
    case (reason_bad_hessian)
      write (line, "(a, i0, a)") "Column ", culprit, " from"
      call append(line, terms%hess, "is not finite.")
    case (reason_wall)
      line = "F falls up to an edge, where it jumps or is not finite."
    case (reason_too_small)
      line = "F depends on a variable below 1.0E-80 in size. Give it a smaller unit."
    case (reason_underflow)
      line = "The squares of the residuals underflow. Give them a smaller unit."
    case (reason_circle)
      line = "The search went round in a circle. F may be noisy."
    case default
      line = "X fails the tests for a minimum, yet no lower point was found."
    end select
  end subroutine explain_no_progress

  ! Append two texts to the line, each after one blank. Concatenation would allocate.
  subroutine append(line, first, second)
    character(len=line_length), intent(inout) :: line
    character(len=*), intent(in) :: first, second

    line(len_trim(line) + 2:) = first
    line(len_trim(line) + 2:) = second
  end subroutine append

  ! Set IFAIL to the code. If that is not 0, IFAIL on entry decides what else happens: 0 prints and
  ! stops, a negative one prints and returns, and a positive one returns silently.
  subroutine conclude(routine, code, line, ifail)
    character(len=*), intent(in) :: routine, line
    integer, intent(in) :: code
    integer, intent(inout) :: ifail
    integer, parameter :: shortest_field = 6
    character(len=12) :: field
    integer :: unit
    external :: x04aaf

    if (code /= code_success .and. ifail <= 0) then
      call x04aaf(0, unit)
      if (unit >= 0) then
        write (unit, "(2a)") " ** ", trim(line)
        write (field, "(i12)") code
        write (unit, "(4a)") " ** ABNORMAL EXIT from routine ", routine, ": IFAIL =", &
          field(min(scan(field, " ", back=.true.), len(field) - shortest_field + 1):)
      end if
      if (ifail == 0) stop 1
    end if
    ifail = code
  end subroutine conclude

end module e04kcf_messages
