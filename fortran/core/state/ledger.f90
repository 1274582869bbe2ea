! The ledger: all that a call of the objective may change. Any call is counted, may be the lowest
! so far, and may end the run.
module e04kcf_ledger
  use e04kcf_numbers, only: wp
  use e04kcf_checks, only: digest_words
  use e04kcf_codes, only: code_running, code_limit, reason_none, curvature_unknown, &
                          finding_undecided
  use e04kcf_point, only: point_t, attach_point
  use e04kcf_wall, only: wall_t, attach_wall
  implicit none
  private
  public :: counts_t, outcome_t, review_t, ledger_t, attach_ledger, running, finish, has_started
  public :: spend_point

  type counts_t
    integer :: calls = 0                ! of the objective
    integer :: most_calls = huge(0)
    integer :: probes = 0               ! those of them that differenced G for a Hessian
    integer :: points = 0               ! calls, the nodes of differences apart
    integer :: points_left = huge(0)    ! not counting Hessian probes
    integer :: iterations = 0
    real(wp) :: record = huge(1.0_wp)   ! F, when it last fell by more than its noise; since then,
    integer :: quiet_steps = 0          ! steps
    integer :: verdicts = 0             ! verdicts
    integer :: retries = 0              ! and those of them that were put off
  end type counts_t

  type outcome_t
    integer :: code = code_running
    integer :: reason = reason_none
    integer :: culprit = 0              ! the variable that the code concerns, if any
    integer :: curvature = curvature_unknown
    real(wp) :: condition = 0           ! max D / min D of the free Hessian; 0 if unknown
    real(wp), pointer :: slopes(:)      ! the gradient check's estimates ...
    integer, pointer :: findings(:)     ! ... and what it, or the verdict, made of each
  end type outcome_t

  ! What a host that reviews the iterates is told of the latest Hessian.
  type review_t
    integer :: iteration = -1           ! the last that it has seen
    real(wp) :: condition = 0           ! as in outcome_t
    logical :: definite = .false.
  end type review_t

  type ledger_t
    type(counts_t) :: counts
    type(outcome_t) :: outcome
    type(point_t) :: lowest             ! of all the points evaluated
    type(wall_t) :: wall
    type(review_t) :: review
    ! The core holds F and G multiplied by this power of two, which keeps them clear of overflow.
    real(wp) :: unit = 1
    integer, pointer :: iuser(:)        ! handed on to the objective
    real(wp), pointer :: ruser(:)
    integer :: digests(digest_words) = 0  ! of the points evaluated: see invariants.f90
  end type ledger_t

contains

  ! A new ledger. Its storage must outlive it.
  subroutine attach_ledger(ledger, iuser, ruser, lowest_x, lowest_g, blocked, slopes, findings)
    type(ledger_t), intent(out) :: ledger
    integer, intent(inout), target :: iuser(:), findings(:)
    real(wp), intent(inout), target :: ruser(:), lowest_x(:), lowest_g(:), blocked(:), slopes(:)

    slopes = 0
    findings = finding_undecided
    ledger%iuser => iuser
    ledger%ruser => ruser
    call attach_point(ledger%lowest, lowest_x, lowest_g)
    call attach_wall(ledger%wall, blocked)
    ledger%outcome%slopes => slopes
    ledger%outcome%findings => findings
  end subroutine attach_ledger

  pure logical function running(ledger)
    type(ledger_t), intent(in) :: ledger
    running = ledger%outcome%code == code_running
  end function running

  ! Whether the start gave an F and a G that could be used.
  pure logical function has_started(ledger)
    type(ledger_t), intent(in) :: ledger
    has_started = ledger%lowest%f < huge(1.0_wp)
  end function has_started

  ! Before a call that counts towards the limit on points.
  subroutine spend_point(ledger)
    type(ledger_t), intent(inout) :: ledger

    if (ledger%counts%points_left <= 0) call finish(ledger%outcome, code_limit)
    ledger%counts%points_left = ledger%counts%points_left - 1
  end subroutine spend_point

  ! End the run, unless it has ended already.
  subroutine finish(outcome, code, reason, culprit)
    type(outcome_t), intent(inout) :: outcome
    integer, intent(in) :: code
    integer, intent(in), optional :: reason, culprit

    if (outcome%code /= code_running) return
    outcome%code = code
    if (present(reason)) outcome%reason = reason
    if (present(culprit)) outcome%culprit = culprit
  end subroutine finish

end module e04kcf_ledger
