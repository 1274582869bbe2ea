! F and G at a point: the budget, values that cannot be used, and the lowest point so far.
!
! A differenced G costs n calls or more, so a caller asks for F first, and for G only if F shows
! that it is wanted. Any other G comes with F.
module e04kcf_evaluation
  use e04kcf_numbers, only: wp, is_finite, not_a_number
  use e04kcf_checks, only: checking
  use e04kcf_vectors, only: largest, copy
  use e04kcf_box, only: lands_on_bound
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: running, spend_point, run_t, is_differenced, is_squares
  use e04kcf_wall, only: meets_wall, note_wall
  use e04kcf_invariants, only: record_evaluation
  use e04kcf_iterate, only: iterate_t, set_iterate
  use e04kcf_callback, only: call_objective, in_range, ask_both, ask_value, call_value
  use e04kcf_difference_gradient, only: complex_gradient, real_gradient, forward_error
  use e04kcf_residuals, only: gradient_of_squares
  use e04kcf_squares, only: keep_if_best
  implicit none
  private
  public :: evaluate, evaluate_value, evaluate_trial, add_gradient, obtain, enter_point
  public :: note_gradient, evaluate_residuals, difference

  ! Forward differences serve while the last step's fall was this many times their error over it.
  ! The next step, which they are to lead, will gain less. Empirical.
  real(wp), parameter, public :: forward_errors = 30

contains

  ! Get F and G at x, which is in the box. If `usable` is false they are 0, and the run may have
  ! ended.
  recursive subroutine evaluate(fun, run, here, x, f, g, usable, for_hessian)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here  ! for the steps of a differenced gradient
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)
    logical, intent(out) :: usable
    logical, intent(in), optional :: for_hessian  ! if present, the limit on points spares this call

    call evaluate_value(fun, run, here, x, f, g, usable, for_hessian)
    if (usable .and. is_differenced(run)) then
      call difference(fun, run, here, .true., x, f, g, usable)
    end if
  end subroutine evaluate

  ! Do as `evaluate` does, but leave a differenced G at 0, for add_gradient to fill.
  recursive subroutine evaluate_value(fun, run, here, x, f, g, usable, for_hessian)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)
    logical, intent(out) :: usable
    logical, intent(in), optional :: for_hessian
    real(wp) :: top

    if (.not. present(for_hessian)) then
      call spend_point(run)
    else if (running(run)) then
      run%counts%probes = run%counts%probes + 1
    end if
    call obtain(fun, run, here, x, f, g)
    if (is_differenced(run)) g = 0
    top = largest(run%n, g)
    usable = is_finite(f) .and. is_finite(top)
    if (usable) usable = in_range(run, max(abs(f), top))
    if (usable) then
      f = f * run%unit
      g = g * run%unit
      if (.not. is_differenced(run)) call enter_point(run, x, f, g)
    else
      f = 0
      g = 0
    end if
  end subroutine evaluate_value

  ! Do as evaluate_value does, at a step from the iterate. A point behind a wall is recorded as
  ! such, and is not usable.
  recursive subroutine evaluate_trial(fun, run, here, x, f, g, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)
    logical, intent(out) :: usable

    call evaluate_value(fun, run, here, x, f, g, usable)
    if (usable) then
      if (.not. meets_wall(here, x, f, g)) return
    end if
    ! An F that fails on a bound is likely to do so there alone, like a logarithm.
    if (.not. lands_on_bound(run%box, here, x)) then
      call note_wall(run%wall, here, run%counts%iterations, x, f, usable)
    end if
    usable = .false.
    f = 0
    g = 0
  end subroutine evaluate_trial

  ! Do as evaluate_trial does, for a sum of squares. Its Jacobian can wait until F shows that it is
  ! wanted.
  recursive subroutine evaluate_residuals(fun, run, here, x, f, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f
    logical, intent(out) :: usable

    if (run%set%gradient /= gradient_given) call spend_point(run)
    run%counts%points = run%counts%points + 1
    call call_value(fun, run, x, f, usable)
    if (usable) then
      call keep_if_best(run%squares)
    else if (.not. lands_on_bound(run%box, here, x)) then
      call note_wall(run%wall, here, run%counts%iterations, x, f, usable)
    end if
  end subroutine evaluate_residuals

  ! Fill in a differenced G after evaluate_value, at a step from the iterate. A G that was given is
  ! left as it is.
  recursive subroutine add_gradient(fun, run, here, x, f, g, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n), f
    real(wp), intent(inout) :: g(run%n)
    logical, intent(out) :: usable
    logical :: central

    usable = .true.
    if (.not. is_differenced(run)) return
    central = abs(f - here%f) / forward_errors < forward_error(here, x - here%x)
    if (is_squares(run)) central = central .or. run%squares%central
    g = here%g
    call difference(fun, run, here, central, x, f, g, usable)
  end subroutine add_gradient

  ! Difference F for G at x, where F is f. On entry g is a guess. If the run ends meanwhile, the
  ! point is not lost, though its G is.
  recursive subroutine difference(fun, run, here, central, x, f, g, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    logical, intent(in) :: central
    real(wp), intent(in) :: x(run%n), f
    real(wp), intent(inout) :: g(run%n)
    logical, intent(out) :: usable
    real(wp), target :: there_x(run%n), there_g(run%n)
    type(iterate_t) :: there

    there = here
    there%x => there_x
    there%g => there_g
    call set_iterate(there, x, f, g)
    call real_gradient(fun, run, there, central)
    usable = running(run)
    g = merge(there_g, 0.0_wp, usable)
    if (.not. usable) there_g = not_a_number()
    call enter_point(run, x, f, there_g)
  end subroutine difference

  ! Get F, and G unless it is differenced, in the objective's own units. What is not set is NaN.
  recursive subroutine obtain(fun, run, here, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)

    run%counts%points = run%counts%points + 1
    g = not_a_number()
    if (is_squares(run)) then
      call call_objective(fun, run, ask_value, x, f, g)
      if (.not. is_finite(f)) return
      call keep_if_best(run%squares)
      call gradient_of_squares(fun, run, here, x, g)
    else if (run%set%gradient == gradient_given) then
      call call_objective(fun, run, ask_both, x, f, g)
    else
      call call_objective(fun, run, ask_value, x, f, g)
      if (is_differenced(run) .or. .not. is_finite(f)) return
      call complex_gradient(fun, run, here, x, g)
    end if
  end subroutine obtain

  ! Keep the point if it is the lowest.
  subroutine enter_point(run, x, f, g)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), f, g(run%n)

    if (f < run%lowest%f) then
      call copy(run%n, x, run%lowest%x)
      run%lowest%f = f
      call copy(run%n, g, run%lowest%g)
    end if
    if (checking) call record_evaluation(run, x, f, g)
  end subroutine enter_point

  ! Record that the iterate's G has been measured again.
  subroutine note_gradient(run, here)
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here

    if (all(abs(run%lowest%x - here%x) <= 0)) run%lowest%g = here%g
    if (checking) call record_evaluation(run, here%x, here%f, here%g)
  end subroutine note_gradient

end module e04kcf_evaluation
