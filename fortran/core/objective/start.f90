! The first iterate's values, and the run's unit of F, which follows from them.
module e04kcf_start
  use e04kcf_numbers, only: wp, eps, is_finite
  use e04kcf_codes, only: code_no_progress, reason_bad_value, reason_bad_gradient
  use e04kcf_box, only: project, generic_step
  use e04kcf_run, only: running, finish, run_t, is_differenced
  use e04kcf_iterate, only: iterate_t, set_iterate
  use e04kcf_evaluation, only: obtain, enter_point
  implicit none
  private
  public :: evaluate_start, require_gradient

  ! The start's values are brought within 2**(+-widest_exponent).
  integer, parameter :: widest_exponent = 200

contains

  ! Evaluate the start, and choose the run's unit of F. A differenced G is left NaN, for the first
  ! Hessian to fill.
  recursive subroutine evaluate_start(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp) :: x(run%n), f, g(run%n), magnitude
    integer :: level, shift

    x = here%x
    call obtain(fun, run, here, x, f, g)
    call set_iterate(here, x, f, g)
    run%counts%points_left = run%counts%points_left - 1
    if (.not. is_finite(f)) call finish(run, code_no_progress, reason_bad_value)
    if (.not. is_differenced(run)) call require_gradient(run, here)
    if (.not. running(run)) return

    if (is_differenced(run)) then
      call measure_magnitude(fun, run, here, magnitude)
    else
      magnitude = max(abs(f), maxval(abs(g)))
    end if
    ! An even exponent makes square roots, and so all iterates, the same for F and 2**k F.
    level = exponent(magnitude)
    shift = min(max(level, -widest_exponent), widest_exponent) - level
    run%unit = scale(1.0_wp, shift + modulo(level + shift, 2))
    call set_iterate(here, x, f * run%unit, g * run%unit)
    call enter_point(run, here%x, here%f, here%g)
  end subroutine evaluate_start

  ! Find how large F is. That is |F| here, or at a point nearby if F is all but zero here.
  recursive subroutine measure_magnitude(fun, run, here, magnitude)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(out) :: magnitude
    real(wp) :: step(run%n), x(run%n), f, g(run%n)

    magnitude = abs(here%f)
    if (magnitude > scale(1.0_wp, -widest_exponent)) return
    call generic_step(run%box, here, sqrt(sqrt(eps)) * here%sizes%now, step)
    call project(run%box, here, step, x)
    call obtain(fun, run, here, x, f, g)
    if (is_finite(f)) magnitude = max(magnitude, abs(f))
  end subroutine measure_magnitude

  ! End the run unless G is finite.
  subroutine require_gradient(run, here)
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer :: j

    do j = 1, here%n
      if (is_finite(here%g(j))) cycle
      call finish(run, code_no_progress, reason_bad_gradient, j)
    end do
  end subroutine require_gradient

end module e04kcf_start
