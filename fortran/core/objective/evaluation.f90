! F and G at a point: the budget, values that cannot be used, and the lowest point so far.
module e04kcf_evaluation
  use e04kcf_numbers, only: wp, is_finite, not_a_number
  use e04kcf_codes, only: code_limit, code_no_progress, reason_bad_value, reason_bad_gradient
  use e04kcf_run, only: run_t, running, finish, gradient_given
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
  recursive subroutine evaluate_start(fun, run)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp) :: x(run%n), f, g(run%n)
    integer :: j, level, shift

    x = run%x
    call obtain(fun, run, x, f, g)
    run%f = f
    run%g = g
    run%points_left = run%points_left - 1
    if (.not. is_finite(f)) call finish(run, code_no_progress, reason_bad_value)
    do j = 1, run%n
      if (.not. is_finite(g(j))) call finish(run, code_no_progress, reason_bad_gradient, j)
    end do
    if (.not. running(run)) return

    ! An even exponent makes square roots, and so all iterates, the same for F and 2**k F.
    level = exponent(max(abs(f), maxval(abs(g))))
    shift = min(max(level, -widest_exponent), widest_exponent) - level
    run%unit = scale(1.0_wp, shift + modulo(level + shift, 2))
    run%f = f * run%unit
    run%g = g * run%unit
    run%first_x = x
    run%first_f = run%f
    run%best_f = run%f
    run%best_x = x
    run%best_g = run%g
  end subroutine evaluate_start

  ! F and G at x, which is in the box. If `usable` is false they are 0, and the run may have ended.
  recursive subroutine evaluate(fun, run, x, f, g, usable, for_hessian)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)
    logical, intent(out) :: usable
    logical, intent(in), optional :: for_hessian  ! if present, the method's own limit spares it

    if (.not. present(for_hessian)) then
      if (run%points_left <= 0) call finish(run, code_limit)
      run%points_left = run%points_left - 1
    end if
    call obtain(fun, run, x, f, g)
    usable = is_finite(f) .and. all(is_finite(g))
    if (usable) then
      usable = max(abs(f), maxval(abs(g))) * min(run%unit, 1.0_wp) &
               < largest_value / max(run%unit, 1.0_wp)
    end if
    if (.not. usable) then
      f = 0
      g = 0
      return
    end if
    f = f * run%unit
    g = g * run%unit
    if (f < run%best_f) then
      run%best_f = f
      run%best_x = x
      run%best_g = g
    end if
  end subroutine evaluate

  recursive subroutine obtain(fun, run, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)

    run%points = run%points + 1
    g = not_a_number()
    if (run%set%gradient == gradient_given) then
      call call_objective(fun, run, ask_both, x, f, g)
    else
      call call_objective(fun, run, ask_value, x, f, g)
      if (is_finite(f)) call difference_gradient(fun, run, x, f, g)
    end if
  end subroutine obtain

  ! A second derivative, held within the same range as the values.
  elemental real(wp) function bounded(h)
    real(wp), intent(in) :: h
    bounded = min(max(h, -largest_value), largest_value)
  end function bounded

end module e04kcf_evaluation
