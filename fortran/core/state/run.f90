! The settings and the state of one minimisation.
module e04kcf_run
  use e04kcf_numbers, only: wp, eps, vast
  use e04kcf_codes, only: code_running, reason_none, curvature_unknown
  implicit none
  private
  public :: settings_t, run_t, running, finish, progress, value_scale, has_vanished

  ! The largest n. Its n (n + 7) fits a default integer, and its vectors fit a default stack.
  integer, parameter, public :: largest_n = 10000

  integer, parameter, public :: method_classic = 0, method_adaptive = 1
  integer, parameter, public :: method_check_only = 2  ! examine the gradient, and stop
  integer, parameter, public :: gradient_given = 0, gradient_central = 1, gradient_complex = 2

  type settings_t
    integer :: method = method_classic
    integer :: gradient = gradient_given
    integer :: max_iterations = huge(0)
    integer :: max_calls = 0            ! 0: the method's own limit, which spares Hessian probes
    logical :: hosted = .false.         ! the objective also answers requests: see callback.f90
    logical :: hessian_given = .false.
    logical :: reports = .false.        ! the host wants to see each iterate
    logical :: check = .true.           ! check the derivatives that are given
    real(wp) :: xtol = 1.0e-10_wp       ! the last Newton step, relative to each variable's size
    real(wp) :: max_step = vast         ! the longest step, in the Euclidean norm
    real(wp) :: horizon = 0             ! |x| that counts as infinite; 0: relative to the start
  end type settings_t

  ! F and G are held multiplied by `unit`, a power of two that keeps them clear of overflow.
  type run_t
    type(settings_t) :: set
    integer :: n
    integer, pointer :: iuser(:)        ! handed on to the objective
    real(wp), pointer :: ruser(:)

    real(wp), pointer :: lower(:), upper(:)           ! always finite
    logical, pointer :: open_below(:), open_above(:)  ! that side stands in for infinity

    real(wp), pointer :: x(:), g(:)                   ! the iterate
    real(wp) :: f = 0
    real(wp), pointer :: best_x(:), best_g(:)         ! the lowest point evaluated
    real(wp) :: best_f = huge(1.0_wp)
    real(wp) :: retaken_f = huge(1.0_wp)              ! best_f, when the run last went back to it
    real(wp), pointer :: first_x(:)
    real(wp) :: first_f = 0
    real(wp) :: depth = huge(1.0_wp)    ! what the present curvature gives over the typical sizes
    real(wp) :: unit = 1

    ! Lengths for each variable: see scaling.f90.
    real(wp), pointer :: size(:), typical(:), least_size(:), most_size(:)

    real(wp) :: noise_f = 0             ! rounding error seen in F ...
    real(wp) :: noise_level = 0         ! ... where |F| was this large
    real(wp) :: noise_g = eps           ! rounding error in G, relative to its change over a size
    integer :: noise_measured_at = -1   ! `points` after the last measurement

    real(wp), pointer :: slopes(:)      ! the gradient check's estimates ...
    real(wp), pointer :: findings(:)    ! ... and what it made of each

    integer :: calls = 0                ! of the objective
    integer :: points = 0               ! where F and G were both obtained
    integer :: points_left = huge(0)    ! not counting Hessian probes
    integer :: iterations = 0
    integer :: quiet_steps = 0          ! steps in a row that changed F only within its noise
    integer :: retries = 0              ! verdicts in a row put off without a lower point
    logical :: slid = .false.           ! a level floor has been searched in vain

    integer :: code = code_running
    integer :: reason = reason_none
    integer :: culprit = 0              ! the variable that the code concerns, if any
    integer :: curvature = curvature_unknown
    real(wp) :: condition = 0           ! max D / min D of the free Hessian; 0 if unknown
  end type run_t

contains

  pure logical function running(run)
    type(run_t), intent(in) :: run
    running = run%code == code_running
  end function running

  ! End the run, unless it has ended already.
  subroutine finish(run, code, reason, culprit)
    type(run_t), intent(inout) :: run
    integer, intent(in) :: code
    integer, intent(in), optional :: reason, culprit

    if (.not. running(run)) return
    run%code = code
    if (present(reason)) run%reason = reason
    if (present(culprit)) run%culprit = culprit
  end subroutine finish

  ! The fall in F so far, as far as it says anything about F here: a steep start does not.
  pure real(wp) function progress(run)
    type(run_t), intent(in) :: run
    progress = min(max(run%first_f - run%f, 0.0_wp), run%depth)
  end function progress

  ! What to measure a change in F against: |F|, or ten digits below the progress where F nears 0.
  pure real(wp) function value_scale(run)
    type(run_t), intent(in) :: run
    value_scale = max(abs(run%f), 1.0e-10_wp * progress(run))
  end function value_scale

  ! A sum of squares this far below its start is zero: each term is down to the first ones'
  ! rounding. Its curvature must agree, or the start was merely steep.
  pure logical function has_vanished(run)
    type(run_t), intent(in) :: run
    has_vanished = abs(run%f) <= min(eps**2 * (run%first_f - run%f), 1.0e-10_wp * run%depth)
  end function has_vanished

end module e04kcf_run
