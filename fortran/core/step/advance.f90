! The end of an iteration: move to the new point, report it, and apply the limits.
module e04kcf_advance
  use e04kcf_numbers, only: wp
  use e04kcf_checks, only: checking
  use e04kcf_codes, only: code_limit, code_diverged, reason_iterations, reason_creeping
  use e04kcf_box, only: escaped
  use e04kcf_settings, only: settings_t
  use e04kcf_run, only: counts_t, finish, run_t, is_squares
  use e04kcf_sizes, only: update_sizes
  use e04kcf_noise, only: noise_margin
  use e04kcf_wall, only: is_jammed
  use e04kcf_invariants, only: assert_iterate, assert_sizes
  use e04kcf_iterate, only: iterate_t, set_iterate
  use e04kcf_callback, only: call_report, largest_value
  use e04kcf_monitor, only: monitor_iterate
  use e04kcf_squares, only: keep_residuals
  use e04kcf_signal, only: review_signal
  implicit none
  private
  public :: advance, iterations_left, is_stuck, review_period

  ! F this far below zero, in the run's unit, is on its way to minus infinity. It is short of
  ! largest_value, so that a run gets here before its steps are refused.
  real(wp), parameter :: bottomless = -1.0e-20_wp * largest_value
  ! The verdict begins after this many steps in a row within the margin, which are led by G alone.
  ! So many gain nine digits even if each only halves the error, so a run that needs more is
  ! wandering in noise.
  integer, parameter :: most_quiet_steps = 30
  ! Without a gradient, the default limit on points allows so many calls that a run down an endless
  ! valley takes minutes to fail. So F must halve from one review to the next. The reviews are
  ! calls_per_entry n (n + 1) calls apart, which is about two hundred Hessians, but never fewer than
  ! fewest_calls, since a small problem may need many more Hessians and can afford them.
  real(wp), parameter :: calls_per_entry = 100, fewest_calls = 9000

contains

  ! Make one iteration, to a point x that has been evaluated.
  recursive subroutine advance(fun, run, here, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: x(run%n), f, g(run%n)

    if (.not. iterations_left(run%set, run%counts)) then
      call finish(run, code_limit, reason_iterations)
      return
    end if
    if (run%set%monitored) call monitor_iterate(fun, run, here)
    call count_progress(run%counts, here, f)
    call set_iterate(here, x, f, g)
    if (is_squares(run)) call keep_residuals(run%squares, x)
    call update_sizes(here)
    if (checking) call assert_sizes(here)
    if (checking) call assert_iterate(run, here)
    run%counts%iterations = run%counts%iterations + 1
    call call_report(fun, run, here)
    if (escaped(run%box, here) > 0 .or. here%f < bottomless) then
      call finish(run, code_diverged, culprit=escaped(run%box, here))
    end if
    if (run%counts%calls > run%counts%review) call review_progress(run, here)
    if (run%counts%calls > run%counts%signal_review) call review_signal(run, here%f / run%unit)
  end subroutine advance

  ! End the run unless F has fallen, since the last review, by more than |F|.
  subroutine review_progress(run, here)
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here

    if (run%counts%reviewed <= here%f + abs(here%f)) call finish(run, code_limit, reason_creeping)
    run%counts%reviewed = here%f
    run%counts%review = run%counts%calls + min(review_period(run%n), huge(0) - run%counts%calls)
  end subroutine review_progress

  ! Return the number of calls from one review to the next.
  pure integer function review_period(n)
    integer, intent(in) :: n
    review_period = int(min(max(calls_per_entry * n * (n + 1), fewest_calls), real(huge(0), wp)))
  end function review_period

  ! Count a move to where F is f, before it is made. Only a fall beyond the margin sets the counts
  ! of quiet steps and of verdicts back to 0.
  subroutine count_progress(counts, here, f)
    type(counts_t), intent(inout) :: counts
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: f

    if (counts%iterations == 0) counts%record = here%f
    counts%quiet_steps = counts%quiet_steps + 1
    if (counts%record - f <= noise_margin(here)) return
    counts%record = f
    counts%quiet_steps = 0
    counts%verdicts = 0
    counts%retries = 0
    counts%searched_far = .false.
  end subroutine count_progress

  pure logical function iterations_left(settings, counts)
    type(settings_t), intent(in) :: settings
    type(counts_t), intent(in) :: counts
    iterations_left = counts%iterations < settings%max_iterations
  end function iterations_left

  ! Say whether too many steps in a row have lowered F by no more than the margin, or a wall is in
  ! the way.
  pure logical function is_stuck(run)
    type(run_t), intent(in) :: run
    is_stuck = run%counts%quiet_steps >= most_quiet_steps .or. is_jammed(run%wall)
  end function is_stuck

end module e04kcf_advance
