! F and G at a point: the budget, values that cannot be used, and the lowest point so far.
module e04kcf_evaluation
  use e04kcf_numbers, only: wp, is_finite, not_a_number
  use e04kcf_checks, only: checking
  use e04kcf_codes, only: code_limit, code_no_progress, reason_bad_value, reason_bad_gradient
  use e04kcf_point, only: point_t, set_point
  use e04kcf_problem, only: problem_t, gradient_given
  use e04kcf_ledger, only: ledger_t, running, finish
  use e04kcf_sizes, only: sizes_t
  use e04kcf_noise, only: noise_t
  use e04kcf_invariants, only: record_evaluation
  use e04kcf_callback, only: call_objective, ask_both, ask_value
  use e04kcf_difference_gradient, only: difference_gradient
  implicit none
  private
  public :: evaluate_start, evaluate, bounded

  ! The start's values are brought within 2**(+-widest_exponent). A later one beyond
  ! `largest_value` is treated like infinity, which leaves room for the products formed with it.
  integer, parameter :: widest_exponent = 200
  real(wp), parameter, public :: largest_value = 2.0_wp**600

contains

  ! Evaluate the first iterate, and choose the unit of F from it.
  recursive subroutine evaluate_start(fun, problem, ledger, here, sizes, noise)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp) :: x(problem%n), f, g(problem%n)
    integer :: j, level, shift

    x = here%x
    call obtain(fun, problem, ledger, sizes, noise, x, f, g)
    call set_point(here, x, f, g)
    ledger%counts%points_left = ledger%counts%points_left - 1
    if (.not. is_finite(f)) call finish(ledger%outcome, code_no_progress, reason_bad_value)
    do j = 1, problem%n
      if (is_finite(g(j))) cycle
      call finish(ledger%outcome, code_no_progress, reason_bad_gradient, j)
    end do
    if (.not. running(ledger)) return

    ! An even exponent makes square roots, and so all iterates, the same for F and 2**k F.
    level = exponent(max(abs(f), maxval(abs(g))))
    shift = min(max(level, -widest_exponent), widest_exponent) - level
    ledger%unit = scale(1.0_wp, shift + modulo(level + shift, 2))
    call enter(ledger, x, f, g)
    call set_point(here, x, f, g)
  end subroutine evaluate_start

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

    if (.not. present(for_hessian)) then
      if (ledger%counts%points_left <= 0) call finish(ledger%outcome, code_limit)
      ledger%counts%points_left = ledger%counts%points_left - 1
    end if
    call obtain(fun, problem, ledger, sizes, noise, x, f, g)
    usable = is_finite(f) .and. all(is_finite(g))
    if (usable) then
      usable = max(abs(f), maxval(abs(g))) * min(ledger%unit, 1.0_wp) &
               < largest_value / max(ledger%unit, 1.0_wp)
    end if
    if (usable) then
      call enter(ledger, x, f, g)
    else
      f = 0
      g = 0
    end if
  end subroutine evaluate

  ! F and G in the objective's own units. What it does not set is NaN.
  recursive subroutine obtain(fun, problem, ledger, sizes, noise, x, f, g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f, g(problem%n)

    ledger%counts%points = ledger%counts%points + 1
    g = not_a_number()
    if (problem%set%gradient == gradient_given) then
      call call_objective(fun, problem, ledger, ask_both, x, f, g)
    else
      call call_objective(fun, problem, ledger, ask_value, x, f, g)
      if (is_finite(f)) call difference_gradient(fun, problem, ledger, sizes, noise, x, f, g)
    end if
  end subroutine obtain

  ! Bring usable values to the run's unit, and keep the point if it is the lowest.
  subroutine enter(ledger, x, f, g)
    type(ledger_t), intent(inout) :: ledger
    real(wp), intent(in) :: x(ledger%lowest%n)
    real(wp), intent(inout) :: f, g(ledger%lowest%n)

    f = f * ledger%unit
    g = g * ledger%unit
    if (f < ledger%lowest%f) call set_point(ledger%lowest, x, f, g)
    if (checking) call record_evaluation(ledger, x, f, g)
  end subroutine enter

  ! A second derivative, held within the same range as the values.
  elemental real(wp) function bounded(h)
    real(wp), intent(in) :: h
    bounded = min(max(h, -largest_value), largest_value)
  end function bounded

end module e04kcf_evaluation
