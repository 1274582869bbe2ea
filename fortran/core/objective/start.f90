! The first iterate's values, and the run's unit of F, which follows from them.
module e04kcf_start
  use e04kcf_numbers, only: wp, eps, is_finite
  use e04kcf_codes, only: code_no_progress, reason_bad_value, reason_bad_gradient
  use e04kcf_point, only: point_t, set_point
  use e04kcf_box, only: project, generic_step
  use e04kcf_problem, only: problem_t, is_differenced
  use e04kcf_ledger, only: ledger_t, running, finish
  use e04kcf_sizes, only: sizes_t
  use e04kcf_evaluation, only: obtain, enter_point
  implicit none
  private
  public :: evaluate_start, require_gradient

  ! The start's values are brought within 2**(+-widest_exponent).
  integer, parameter :: widest_exponent = 200

contains

  ! A differenced G is left NaN, for the first Hessian to fill.
  recursive subroutine evaluate_start(fun, problem, ledger, here, sizes)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp) :: x(problem%n), f, g(problem%n), magnitude
    integer :: level, shift

    x = here%x
    call obtain(fun, problem, ledger, sizes, x, f, g)
    call set_point(here, x, f, g)
    ledger%counts%points_left = ledger%counts%points_left - 1
    if (.not. is_finite(f)) call finish(ledger%outcome, code_no_progress, reason_bad_value)
    if (.not. is_differenced(problem)) call require_gradient(ledger, here)
    if (.not. running(ledger)) return

    if (is_differenced(problem)) then
      call measure_magnitude(fun, problem, ledger, here, sizes, magnitude)
    else
      magnitude = max(abs(f), maxval(abs(g)))
    end if
    ! An even exponent makes square roots, and so all iterates, the same for F and 2**k F.
    level = exponent(magnitude)
    shift = min(max(level, -widest_exponent), widest_exponent) - level
    ledger%unit = scale(1.0_wp, shift + modulo(level + shift, 2))
    call set_point(here, x, f * ledger%unit, g * ledger%unit)
    call enter_point(ledger, here%x, here%f, here%g)
  end subroutine evaluate_start

  ! |F|, here and nearby if it is all but zero here.
  recursive subroutine measure_magnitude(fun, problem, ledger, here, sizes, magnitude)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(out) :: magnitude
    real(wp) :: step(problem%n), x(problem%n), f, g(problem%n)

    magnitude = abs(here%f)
    if (magnitude > scale(1.0_wp, -widest_exponent)) return
    call generic_step(problem%box, here, sqrt(sqrt(eps)) * sizes%now, step)
    call project(problem%box, here, step, x)
    call obtain(fun, problem, ledger, sizes, x, f, g)
    if (is_finite(f)) magnitude = max(magnitude, abs(f))
  end subroutine measure_magnitude

  ! End the run unless G is finite.
  subroutine require_gradient(ledger, here)
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    integer :: j

    do j = 1, here%n
      if (is_finite(here%g(j))) cycle
      call finish(ledger%outcome, code_no_progress, reason_bad_gradient, j)
    end do
  end subroutine require_gradient

end module e04kcf_start
