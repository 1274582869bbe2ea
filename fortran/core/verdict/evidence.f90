! What the verdict learns about a point, and the exit code that follows from it.
! docs/algorithm.md has the same table.
module e04kcf_evidence
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_success, code_no_progress, code_probable, code_loose, &
                          code_doubtful, code_unlikely, code_diverged, reason_plateau, &
                          reason_none, reason_wall, curvature_definite, curvature_singular
  use e04kcf_point, only: point_t
  use e04kcf_box, only: escaped
  use e04kcf_run, only: outcome_t, run_t, is_differenced
  use e04kcf_sizes, only: term_scale
  use e04kcf_noise, only: noise_margin, clearly
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: evidence_t, survey_t, grade

  ! From the Hessian, and the one probe that confirms it.
  type evidence_t
    real(wp) :: length, gain            ! of the Newton step's trusted part
    logical :: settled                  ! that step is negligible
    logical :: early                    ! by fatol alone
    logical :: stationary               ! or the gain is within the margin; and F agrees with G
    logical :: exhausted                ! the whole step's gain is within the margin
    logical :: walled                   ! even a very short step has met a wall
    logical :: confirmed                ! the curvature holds beyond the step
    logical :: definite                 ! the free Hessian is positive definite, and confirmed
    logical :: strict                   ! so is that of the free and the loosely held variables
  end type evidence_t

  ! From the search around the point.
  type survey_t
    real(wp) :: margin                  ! a smaller change in F is no change
    real(wp) :: nearest                 ! the first probe's distance, in sizes
    logical :: found = .false.          ! there is a lower point ...
    type(point_t) :: lower              ! ... and this is it
    logical :: plateau = .false.        ! F levels off along some direction
    logical :: enclosed = .true.        ! F has risen both ways along every line
    logical :: kink = .false.           ! G jumps at this point
    logical :: downward = .false.       ! G shows negative curvature that F does not follow
    integer :: culprit = 0              ! the variable behind a plateau
  end type survey_t

  ! A Newton step below this many sizes leaves x half the digits of a settled one.
  real(wp), parameter, public :: loose_step = 1.0e-3_wp
  ! A margin above this share of F, that of single precision, can hide a singular valley's slope.
  real(wp), parameter :: blinding_noise = 1.0e-6_wp

contains

  ! End the run, at a point near which nothing lower was found.
  subroutine grade(run, outcome, here, evidence, survey)
    type(run_t), intent(in) :: run
    type(outcome_t), intent(inout) :: outcome
    type(iterate_t), intent(in) :: here
    type(evidence_t), intent(in) :: evidence
    type(survey_t), intent(in) :: survey

    outcome%curvature = merge(curvature_definite, curvature_singular, evidence%definite)
    if (escaped(run%box, here) > 0) then
      call set(outcome, code_diverged, culprit=escaped(run%box, here))
    else if (survey%downward) then
      call set(outcome, code_unlikely)
    else if (evidence%walled .and. .not. evidence%definite) then
      call set(outcome, code_no_progress, reason_wall)
    else if (.not. evidence%stationary .and. evidence%length > loose_step) then
      call set(outcome, code_no_progress, merge(reason_wall, reason_none, evidence%walled))
    else if (survey%plateau) then
      call set(outcome, code_doubtful, reason_plateau, survey%culprit)
    else if (survey%kink .or. .not. (evidence%stationary .or. evidence%definite)) then
      call set(outcome, code_doubtful)
    else if (.not. evidence%stationary) then
      call set(outcome, code_loose)
    else if (evidence%strict) then
      call set(outcome, merge(code_success, code_loose, &
                                 evidence%settled .or. evidence%length <= loose_step))
    else if (survey%enclosed .and. evidence%exhausted) then
      call set(outcome, code_probable)
    else
      call set(outcome, merge(code_doubtful, code_probable, is_blinded(run, here)))
    end if
  end subroutine grade

  ! F is too noisy for a search to rule out a gentle slope, and is not simply zero. With a
  ! gradient the noise may only have been sampled, and so be understated.
  pure logical function is_blinded(run, here)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp) :: margin

    margin = noise_margin(here)
    is_blinded = margin > blinding_noise * term_scale(here) &
                 .and. abs(here%f) > merge(2.0_wp, clearly, is_differenced(run)) * margin
  end function is_blinded

  subroutine set(outcome, code, reason, culprit)
    type(outcome_t), intent(inout) :: outcome
    integer, intent(in) :: code
    integer, intent(in), optional :: reason, culprit

    outcome%code = code
    if (present(reason)) outcome%reason = reason
    if (present(culprit)) outcome%culprit = culprit
  end subroutine set

end module e04kcf_evidence
