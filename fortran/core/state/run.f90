! A run: the problem as it was posed, which nothing changes, and all that a call of the objective
! may change. Any call is counted, may be the lowest so far, and may end the run.
module e04kcf_run
  use e04kcf_numbers, only: wp
  use e04kcf_checks, only: digest_words
  use e04kcf_codes, only: code_running, code_limit, reason_none, curvature_unknown, &
                          finding_undecided
  use e04kcf_wall, only: wall_t
  use e04kcf_box, only: box_t, attach_box
  use e04kcf_settings, only: settings_t, gradient_central
  use e04kcf_squares, only: squares_t
  implicit none
  private
  public :: counts_t, outcome_t, monitor_t, point_t, run_t, attach_run, running, finish, has_started
  public :: spend_point, is_differenced, is_squares

  type counts_t
    integer :: calls = 0                ! all calls of the objective
    integer :: most_calls = huge(0)     ! the limit on those
    integer :: probes = 0               ! the calls that differenced G for a Hessian
    integer :: points = 0               ! the calls that were not nodes of a difference of F
    ! what the limit on points still allows; Hessian probes are free
    integer :: points_left = huge(0)
    integer :: review = huge(0)         ! the call after which the run's progress is next reviewed
    real(wp) :: reviewed = huge(1.0_wp)  ! F at the last review
    integer :: signal_review = huge(0)  ! these two are the same, for the review of a curve's signal
    real(wp) :: signal_reviewed = huge(1.0_wp)
    integer :: iterations = 0
    real(wp) :: record = huge(1.0_wp)   ! F when it last fell by more than the margin
    integer :: quiet_steps = 0          ! the steps since that fall
    integer :: verdicts = 0             ! the verdicts since that fall
    integer :: retries = 0              ! those verdicts that were put off, for new sizes or noise
    logical :: searched_far = .false.   ! one of them has searched far along a level floor
  end type counts_t

  type outcome_t
    integer :: code = code_running
    integer :: reason = reason_none
    integer :: culprit = 0              ! the variable that the code concerns, if any
    integer :: curvature = curvature_unknown
    real(wp) :: condition = 0           ! max D / min D of the free Hessian; 0 if unknown
    real(wp), pointer :: slopes(:)      ! F's slopes, as the gradient check measured them
    integer, pointer :: findings(:)     ! what that check, or the verdict, made of each variable
  end type outcome_t

  ! What a host that monitors the iterates is told of the latest Hessian.
  type monitor_t
    integer :: iteration = -1           ! the last iteration that the host has seen
    real(wp) :: condition = 0           ! as in outcome_t
    logical :: definite = .false.
  end type monitor_t

  ! f and g are in the run's unit.
  type point_t
    real(wp), pointer :: x(:), g(:)
    real(wp) :: f = huge(1.0_wp)
  end type point_t

  type run_t
    integer :: n
    type(box_t) :: box
    type(settings_t) :: set
    type(counts_t) :: counts
    type(outcome_t) :: outcome
    type(point_t) :: lowest             ! the lowest of all the points evaluated
    type(wall_t) :: wall
    type(squares_t) :: squares
    type(monitor_t) :: monitor
    ! The core holds F and G multiplied by this power of two, which keeps them clear of overflow.
    real(wp) :: unit = 1
    integer, pointer :: iuser(:)        ! handed on to the objective
    real(wp), pointer :: ruser(:)
    integer :: digests(digest_words) = 0  ! of the points evaluated: see invariants.f90
  end type run_t

  integer, parameter, public :: run_vectors = 6

contains

  ! Begin a new run, whose box is yet to be set. Its storage must outlive it.
  subroutine attach_run(run, settings, iuser, ruser, vectors, sides, findings)
    type(run_t), intent(out) :: run
    type(settings_t), intent(in) :: settings
    integer, intent(inout), target :: iuser(:), findings(:)
    real(wp), intent(inout), target :: ruser(:), vectors(:, :)  ! n by run_vectors
    logical, intent(inout), target :: sides(:, :)               ! n by 2

    run%n = size(findings)
    run%set = settings
    run%iuser => iuser
    run%ruser => ruser
    call attach_box(run%box, vectors(:, 1), vectors(:, 2), sides(:, 1), sides(:, 2))
    run%lowest%x => vectors(:, 3)
    run%lowest%g => vectors(:, 4)
    run%wall%step => vectors(:, 5)
    run%outcome%slopes => vectors(:, 6)
    run%outcome%findings => findings
    run%outcome%slopes = 0
    run%outcome%findings = finding_undecided
  end subroutine attach_run

  ! Say whether G comes from differences of F, and so costs far more than F does.
  pure logical function is_differenced(run)
    type(run_t), intent(in) :: run
    is_differenced = run%set%gradient == gradient_central
  end function is_differenced

  ! Say whether F is a sum of squares, whose residuals the objective gives.
  pure logical function is_squares(run)
    type(run_t), intent(in) :: run

    is_squares = run%squares%m > 0
  end function is_squares

  pure logical function running(run)
    type(run_t), intent(in) :: run
    running = run%outcome%code == code_running
  end function running

  ! Say whether the start gave an F and a G that could be used.
  pure logical function has_started(run)
    type(run_t), intent(in) :: run
    has_started = run%lowest%f < huge(1.0_wp)
  end function has_started

  ! Count one point against the limit, before it is evaluated. If none is left, end the run.
  subroutine spend_point(run)
    type(run_t), intent(inout) :: run

    if (run%counts%points_left <= 0) call finish(run, code_limit)
    run%counts%points_left = run%counts%points_left - 1
  end subroutine spend_point

  ! End the run, unless it has ended already.
  subroutine finish(run, code, reason, culprit)
    type(run_t), intent(inout) :: run
    integer, intent(in) :: code
    integer, intent(in), optional :: reason, culprit

    if (.not. running(run)) return
    run%outcome%code = code
    if (present(reason)) run%outcome%reason = reason
    if (present(culprit)) run%outcome%culprit = culprit
  end subroutine finish

end module e04kcf_run
