! What the verdict has found out about a point, and the exit code that follows from that alone.
! The table in docs/algorithm.md is `grade`, and a test holds the two together.
module e04kcf_evidence
  use e04kcf_codes, only: code_diverged, reason_none, code_unlikely, code_no_progress, &
                          reason_wall, code_doubtful, reason_plateau, code_success, code_loose, &
                          code_probable, reason_unresolved, reason_too_small
  implicit none
  private
  public :: evidence_t, grade_t, grade

  type evidence_t
    ! These come from the Hessian, and from the probes that confirm it.
    logical :: stationary = .false.     ! the Newton step is negligible, and F agrees with G
    logical :: short = .false.          ! that step is negligible, or at least short
    logical :: definite = .false.       ! the free Hessian is positive definite, and confirmed
    logical :: strict = .false.         ! so is that of the free and the loosely held variables
    logical :: noisy = .false.          ! the margin could hide the slope of a valley's floor
    logical :: walled = .false.         ! even a very short step has met a wall
    logical :: diverged = .false.       ! a variable is at the stand-in for infinity
    logical :: too_small = .false.      ! F feels a variable that is too small for any difference
    ! These come from the search, which has found nothing lower.
    logical :: zero = .false.           ! F itself is zero, to within the search's margin
    logical :: exact = .false.          ! it is zero to within the rounding of its own terms
    logical :: enclosed = .false.       ! F has risen both ways along every line
    logical :: level = .false.          ! along the other lines, F is as low far away as it is here
    logical :: plateau = .false.        ! F levels off along some line
    logical :: kink = .false.           ! G jumps at this point
    logical :: downward = .false.       ! G shows negative curvature that F does not follow
  end type evidence_t

  type grade_t
    integer :: code, reason
  end type grade_t

contains

  pure type(grade_t) function grade(e)
    type(evidence_t), intent(in) :: e

    if (e%diverged) then
      grade = grade_t(code_diverged, reason_none)
    else if (e%too_small) then
      grade = grade_t(code_no_progress, reason_too_small)
    else if (e%downward) then
      grade = grade_t(code_unlikely, reason_none)
    else if (e%walled .and. .not. (e%definite .and. (e%stationary .or. e%short))) then
      grade = grade_t(code_no_progress, reason_wall)
    else if (.not. (e%stationary .or. e%short)) then
      grade = grade_t(code_no_progress, reason_none)
    else if (e%plateau) then
      grade = grade_t(code_doubtful, reason_plateau)
    else if (e%kink .or. .not. (e%stationary .or. e%definite)) then
      grade = grade_t(code_doubtful, reason_none)
    else if (e%strict .and. e%stationary .and. e%short) then
      grade = grade_t(code_success, reason_none)
    else if (e%strict .or. .not. e%stationary) then
      grade = grade_t(code_loose, reason_none)
    else if (e%exact .or. e%enclosed .or. (e%level .and. (e%zero .or. .not. e%noisy))) then
      grade = grade_t(code_probable, reason_none)
    else
      grade = grade_t(code_doubtful, reason_unresolved)
    end if
  end function grade

end module e04kcf_evidence
