! What the stages of one verdict hand on to each other.
module e04kcf_inquiry
  use e04kcf_numbers, only: wp
  use e04kcf_run, only: run_t, running
  use e04kcf_evidence, only: evidence_t
  use e04kcf_floor, only: floor_t
  implicit none
  private
  public :: inquiry_t, variable_t, is_open

  ! A stage passes, or names why the run must resume.
  integer, parameter, public :: passed = 0
  integer, parameter, public :: resume_off_wall = 1     ! a wall was in the way, and is no longer
  integer, parameter, public :: resume_new_hessian = 2  ! the Hessian at hand will not do
  integer, parameter, public :: resume_new_scales = 3   ! the sizes or the noise were far off
  integer, parameter, public :: resume_too_early = 4    ! fatol began the verdict too soon
  integer, parameter, public :: resume_lower = 5        ! the iterate has moved to a lower point
  integer, parameter, public :: resume_fresh_start = 6  ! the fall from the start began it too soon

  type variable_t
    logical :: free
    logical :: loose                    ! on a bound, with a multiplier that may be zero
    logical :: failed                   ! its curvature was not confirmed
  end type variable_t

  type inquiry_t
    integer :: resume = passed
    type(evidence_t) :: evidence
    real(wp) :: unpolished = 0          ! F when the verdict began
    real(wp) :: negligible = 0          ! a fall in F that is not worth another Hessian
    real(wp) :: length = 0, gain = 0    ! those of the Newton step's trusted part
    logical :: settled = .false.        ! that step is negligible
    logical :: hasty = .false.          ! the fall from the start may be why the run has stopped
    logical :: early = .false.          ! it is negligible only by fatol
    logical :: confirmed = .false.      ! every variable's curvature has been confirmed
    logical :: consistent = .false.     ! F changes as G says it should
    logical :: indefinite = .false.     ! the free Hessian has negative curvature
    real(wp) :: margin = 0              ! in the search, a smaller change in F is no change
    real(wp) :: nearest = 0             ! the distance of the search's first probe, in sizes
    type(floor_t) :: floor              ! the lines along which F is level well away, both ways
    ! the variables that lead any other line along which F does not rise both ways
    logical, pointer :: unclear(:)
    integer :: culprit = 0              ! the variable behind a plateau
  end type inquiry_t

contains

  ! Say whether every stage so far has passed, and the run has not ended.
  pure logical function is_open(run, inquiry)
    type(run_t), intent(in) :: run
    type(inquiry_t), intent(in) :: inquiry

    is_open = running(run) .and. inquiry%resume == passed
  end function is_open

end module e04kcf_inquiry
