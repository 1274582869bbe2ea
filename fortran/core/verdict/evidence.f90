! What the verdict learns about a point, and the exit code that follows from it.
! docs/algorithm.md has the same table.
module e04kcf_evidence
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_success, code_no_progress, code_probable, code_loose, &
                          code_doubtful, code_unlikely, code_diverged, reason_plateau, &
                          reason_none, reason_wall, curvature_definite, curvature_singular
  use e04kcf_point, only: point_t
  use e04kcf_box, only: escaped
  use e04kcf_problem, only: problem_t, is_differenced
  use e04kcf_ledger, only: outcome_t, finish
  use e04kcf_sizes, only: sizes_t, term_scale
  use e04kcf_noise, only: noise_t, noise_margin, clearly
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
  subroutine grade(problem, outcome, here, sizes, noise, evidence, survey)
    type(problem_t), intent(in) :: problem
    type(outcome_t), intent(inout) :: outcome
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    type(evidence_t), intent(in) :: evidence
    type(survey_t), intent(in) :: survey

    outcome%curvature = merge(curvature_definite, curvature_singular, evidence%definite)
    if (escaped(problem%box, here) > 0) then
      call finish(outcome, code_diverged, culprit=escaped(problem%box, here))
    else if (survey%downward) then
      call finish(outcome, code_unlikely)
    else if (evidence%walled .and. .not. evidence%definite) then
      call finish(outcome, code_no_progress, reason_wall)
    else if (.not. evidence%stationary .and. evidence%length > loose_step) then
      call finish(outcome, code_no_progress, merge(reason_wall, reason_none, evidence%walled))
    else if (survey%plateau) then
      call finish(outcome, code_doubtful, reason_plateau, survey%culprit)
    else if (survey%kink .or. .not. (evidence%stationary .or. evidence%definite)) then
      call finish(outcome, code_doubtful)
    else if (.not. evidence%stationary) then
      call finish(outcome, code_loose)
    else if (evidence%strict) then
      call finish(outcome, merge(code_success, code_loose, &
                                 evidence%settled .or. evidence%length <= loose_step))
    else if (survey%enclosed .and. evidence%exhausted) then
      call finish(outcome, code_probable)
    else
      call finish(outcome, merge(code_doubtful, code_probable, &
                                 is_blinded(problem, here, sizes, noise)))
    end if
  end subroutine grade

  ! F is too noisy for a search to rule out a gentle slope, and is not simply zero. With a
  ! gradient the noise may only have been sampled, and so be understated.
  pure logical function is_blinded(problem, here, sizes, noise)
    type(problem_t), intent(in) :: problem
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp) :: margin

    margin = noise_margin(here, noise)
    is_blinded = margin > blinding_noise * term_scale(here, sizes) &
                 .and. abs(here%f) > merge(2.0_wp, clearly, is_differenced(problem)) * margin
  end function is_blinded

end module e04kcf_evidence
