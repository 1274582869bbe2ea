! The end of an iteration: move to the new point, report it, and apply the limits.
module e04kcf_iterate
  use e04kcf_numbers, only: wp
  use e04kcf_checks, only: checking
  use e04kcf_codes, only: code_limit, code_diverged, reason_iterations
  use e04kcf_point, only: point_t, set_point
  use e04kcf_box, only: box_t, escaped
  use e04kcf_problem, only: problem_t, settings_t
  use e04kcf_ledger, only: ledger_t, counts_t, outcome_t, finish
  use e04kcf_sizes, only: sizes_t, update_sizes
  use e04kcf_noise, only: noise_t, noise_margin
  use e04kcf_wall, only: is_jammed
  use e04kcf_invariants, only: assert_iterate, assert_sizes
  use e04kcf_callback, only: call_report, largest_value
  use e04kcf_review, only: review_iterate
  implicit none
  private
  public :: advance, move_to, stop_if_diverged, iterations_left, is_stuck

  ! F this far below zero, in the run's unit, is on its way to minus infinity. It is short of
  ! largest_value, so that a run gets here before its steps are refused.
  real(wp), parameter :: bottomless = -1.0e-20_wp * largest_value
  ! Steps within the margin are led by G alone. So many gain nine digits even if each only halves
  ! the error, so a run that needs more is wandering in noise.
  integer, parameter :: most_quiet_steps = 30

contains

  ! One iteration, to a point that has been evaluated.
  recursive subroutine advance(fun, problem, ledger, here, sizes, noise, x, f, g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(problem%n), f, g(problem%n)

    if (.not. iterations_left(problem%set, ledger%counts)) then
      call finish(ledger%outcome, code_limit, reason_iterations)
      return
    end if
    if (problem%set%reviews) call review_iterate(fun, problem, ledger, here)
    call move_to(ledger%counts, here, sizes, noise, x, f, g)
    if (checking) call assert_iterate(problem%box, ledger, here)
    ledger%counts%iterations = ledger%counts%iterations + 1
    call call_report(fun, problem, ledger, here)
    call stop_if_diverged(problem%box, ledger%outcome, here)
  end subroutine advance

  ! The move alone, which is neither an iteration nor reported.
  subroutine move_to(counts, here, sizes, noise, x, f, g)
    type(counts_t), intent(inout) :: counts
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(here%n), f, g(here%n)

    counts%record = min(counts%record, sizes%start_f)
    if (counts%record - f > noise_margin(here, noise)) then
      counts%record = f
      counts%verdicts = 0
      counts%quiet_steps = 0
      counts%retries = 0
    else
      counts%quiet_steps = counts%quiet_steps + 1
    end if
    call set_point(here, x, f, g)
    call update_sizes(here, sizes)
    if (checking) call assert_sizes(sizes)
  end subroutine move_to

  subroutine stop_if_diverged(box, outcome, here)
    type(box_t), intent(in) :: box
    type(outcome_t), intent(inout) :: outcome
    type(point_t), intent(in) :: here
    integer :: j

    j = escaped(box, here)
    if (j > 0 .or. here%f < bottomless) call finish(outcome, code_diverged, culprit=j)
  end subroutine stop_if_diverged

  pure logical function iterations_left(settings, counts)
    type(settings_t), intent(in) :: settings
    type(counts_t), intent(in) :: counts
    iterations_left = counts%iterations < settings%max_iterations
  end function iterations_left

  ! Too many steps in a row have lowered F by no more than the margin, or a wall is in the way.
  pure logical function is_stuck(ledger)
    type(ledger_t), intent(in) :: ledger
    is_stuck = ledger%counts%quiet_steps >= most_quiet_steps .or. is_jammed(ledger%wall)
  end function is_stuck

end module e04kcf_iterate
