! F and G at a point: the budget, values that cannot be used, and the lowest point so far.
!
! A differenced G costs n calls or more, so a caller asks for F first, and for G only if F shows
! that it is wanted. Any other G comes with F.
module e04kcf_evaluation
  use e04kcf_numbers, only: wp, is_finite, not_a_number
  use e04kcf_checks, only: checking
  use e04kcf_point, only: point_t, attach_point, set_point
  use e04kcf_box, only: lands_on_bound
  use e04kcf_problem, only: problem_t, gradient_given, is_differenced
  use e04kcf_ledger, only: ledger_t, running, spend_point
  use e04kcf_sizes, only: sizes_t
  use e04kcf_noise, only: noise_t
  use e04kcf_wall, only: meets_wall, note_wall
  use e04kcf_invariants, only: record_evaluation
  use e04kcf_callback, only: call_objective, in_range, ask_both, ask_value
  use e04kcf_difference_gradient, only: complex_gradient, real_gradient, forward_error
  implicit none
  private
  public :: evaluate, evaluate_value, evaluate_trial, add_gradient, obtain, enter_point
  public :: note_gradient

  ! Forward differences serve while the last step's fall was this many times their error over it.
  ! The next step, which they are to lead, will gain less. Empirical.
  real(wp), parameter :: forward_errors = 30

contains

  ! F and G at x, which is in the box. If `usable` is false they are 0, and the run may have ended.
  recursive subroutine evaluate(fun, problem, ledger, sizes, noise, x, f, g, usable, for_hessian)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes  ! for the steps of a differenced gradient ...
    type(noise_t), intent(in) :: noise  ! ... as is this
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f, g(problem%n)
    logical, intent(out) :: usable
    logical, intent(in), optional :: for_hessian  ! if present, the method's own limit spares it

    call evaluate_value(fun, problem, ledger, sizes, x, f, g, usable, for_hessian)
    if (usable .and. is_differenced(problem)) then
      call difference(fun, problem, ledger, sizes, noise, .true., x, f, g, usable)
    end if
  end subroutine evaluate

  ! The same, but a differenced G is left 0, for add_gradient to fill.
  recursive subroutine evaluate_value(fun, problem, ledger, sizes, x, f, g, usable, for_hessian)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f, g(problem%n)
    logical, intent(out) :: usable
    logical, intent(in), optional :: for_hessian

    if (.not. present(for_hessian)) then
      call spend_point(ledger)
    else if (running(ledger)) then
      ledger%counts%probes = ledger%counts%probes + 1
    end if
    call obtain(fun, problem, ledger, sizes, x, f, g)
    if (is_differenced(problem)) g = 0
    usable = is_finite(f) .and. all(is_finite(g))
    if (usable) usable = in_range(ledger, max(abs(f), maxval(abs(g))))
    if (usable) then
      f = f * ledger%unit
      g = g * ledger%unit
      if (.not. is_differenced(problem)) call enter_point(ledger, x, f, g)
    else
      f = 0
      g = 0
    end if
  end subroutine evaluate_value

  ! evaluate_value for a step from the iterate. A point behind a wall is noted, and not usable.
  recursive subroutine evaluate_trial(fun, problem, ledger, here, sizes, noise, x, f, g, usable)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f, g(problem%n)
    logical, intent(out) :: usable

    call evaluate_value(fun, problem, ledger, sizes, x, f, g, usable)
    if (usable) then
      if (.not. meets_wall(here, sizes, noise, x, f, g)) return
    end if
    ! An F that fails on a bound is likely to do so there alone, like a logarithm.
    if (.not. lands_on_bound(problem%box, here, x)) then
      call note_wall(ledger%wall, here, sizes, ledger%counts%iterations, x, f, usable)
    end if
    usable = .false.
    f = 0
    g = 0
  end subroutine evaluate_trial

  ! After evaluate_value, at a step from the iterate. A G that was given is left as it is.
  recursive subroutine add_gradient(fun, problem, ledger, here, sizes, noise, x, f, g, usable)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(problem%n), f
    real(wp), intent(inout) :: g(problem%n)
    logical, intent(out) :: usable
    logical :: central

    usable = .true.
    if (.not. is_differenced(problem)) return
    central = abs(f - here%f) / forward_errors < forward_error(here, sizes, noise, x - here%x)
    g = here%g
    call difference(fun, problem, ledger, sizes, noise, central, x, f, g, usable)
  end subroutine add_gradient

  ! On entry g is a guess. If the run ends meanwhile, the point is not lost, though its G is.
  recursive subroutine difference(fun, problem, ledger, sizes, noise, central, x, f, g, usable)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    logical, intent(in) :: central
    real(wp), intent(in) :: x(problem%n), f
    real(wp), intent(inout) :: g(problem%n)
    logical, intent(out) :: usable
    real(wp), target :: there_x(problem%n), there_g(problem%n)
    type(point_t) :: there

    call attach_point(there, there_x, there_g)
    call set_point(there, x, f, g)
    call real_gradient(fun, problem, ledger, there, sizes, noise, central)
    usable = running(ledger)
    g = merge(there_g, 0.0_wp, usable)
    if (.not. usable) there_g = not_a_number()
    call enter_point(ledger, x, f, there_g)
  end subroutine difference

  ! F, and G unless it is differenced, in the objective's own units. What is not set is NaN.
  recursive subroutine obtain(fun, problem, ledger, sizes, x, f, g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f, g(problem%n)

    ledger%counts%points = ledger%counts%points + 1
    g = not_a_number()
    if (problem%set%gradient == gradient_given) then
      call call_objective(fun, problem, ledger, ask_both, x, f, g)
    else
      call call_objective(fun, problem, ledger, ask_value, x, f, g)
      if (is_differenced(problem) .or. .not. is_finite(f)) return
      call complex_gradient(fun, problem, ledger, sizes, x, g)
    end if
  end subroutine obtain

  ! Keep the point if it is the lowest.
  subroutine enter_point(ledger, x, f, g)
    type(ledger_t), intent(inout) :: ledger
    real(wp), intent(in) :: x(ledger%lowest%n), f, g(ledger%lowest%n)

    if (f < ledger%lowest%f) call set_point(ledger%lowest, x, f, g)
    if (checking) call record_evaluation(ledger, x, f, g)
  end subroutine enter_point

  ! The iterate's G has been measured again.
  subroutine note_gradient(ledger, here)
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here

    if (all(abs(ledger%lowest%x - here%x) <= 0)) ledger%lowest%g = here%g
    if (checking) call record_evaluation(ledger, here%x, here%f, here%g)
  end subroutine note_gradient

end module e04kcf_evaluation
