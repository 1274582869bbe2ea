! The residuals and their Jacobian at a point: from what the run has kept, or from the host.
module e04kcf_residuals
  use e04kcf_callback, only: ask_jacobian, bounded, call_value, complex_steps, send
  use e04kcf_codes, only: code_limit, code_no_progress
  use e04kcf_vectors, only: dot, largest
  use e04kcf_run, only: finish, is_differenced, run_t, running
  use e04kcf_settings, only: gradient_complex
  use e04kcf_squares, only: is_at, keep_residuals, nowhere
  use e04kcf_numbers, only: is_finite, ratio, vast, wp
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: require_residuals, require_jacobian, probe_jacobian
  public :: gradient_of_squares, enter_chord, base_gradient, gradient_with, steepest

contains

  ! Make x the base, at which the residuals are linearised. F is known to be usable there.
  recursive subroutine require_residuals(fun, run, x)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n)
    real(wp) :: f
    logical :: usable

    call keep_residuals(run%squares, x)
    if (is_at(run%squares%base%x, x)) return
    call call_value(fun, run, x, f, usable)
    if (usable) call keep_residuals(run%squares, x)
    if (.not. usable) call finish(run, code_no_progress)
  end subroutine require_residuals

  ! Make the iterate the base, with the Jacobian there. This is not for a differenced Jacobian.
  recursive subroutine require_jacobian(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    logical :: usable

    call require_residuals(fun, run, here%x)
    if (is_at(run%squares%jacobian_x, here%x)) return
    call probe_jacobian(fun, run, here, here%x, usable)
    if (.not. usable) call finish(run, code_no_progress)
    call keep_residuals(run%squares, here%x)
  end subroutine require_jacobian

  ! Get the Jacobian at x, from the host or by complex steps, into squares%probed.
  recursive subroutine probe_jacobian(fun, run, here, x, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here  ! for the complex steps
    real(wp), intent(in) :: x(run%n)
    logical, intent(out) :: usable
    real(wp) :: h(run%n), f, top
    integer :: j

    run%squares%probed_x = nowhere
    if (run%set%paired .and. .not. is_at(run%squares%last%x, x)) then
      call call_value(fun, run, x, f, usable)
    else if (run%set%gradient == gradient_complex) then
      h = complex_steps(here, x)
      do j = 1, run%n
        run%squares%probed(1 + mod(j - 1, run%squares%m), 1 + (j - 1) / run%squares%m) = h(j)
      end do
      if (run%counts%calls > run%counts%most_calls - run%n) call finish(run, code_limit)
      if (running(run)) run%counts%calls = run%counts%calls + run%n
    end if
    f = 0
    if (running(run)) call send(fun, run, ask_jacobian, x, f, run%squares%probed)
    usable = running(run)
    if (.not. usable) return
    do j = 1, run%n
      top = largest(run%squares%m, run%squares%probed(:, j))
      if (run%set%gradient == gradient_complex .and. is_finite(top)) then
        run%squares%probed(:, j) = ratio(run%squares%probed(:, j), h(j))
        top = ratio(top, h(j))
      end if
      if (usable) usable = is_finite(top)
      if (usable) usable = top < steepest(run)
    end do
    if (usable) run%squares%probed_x = x
  end subroutine probe_jacobian

  ! Set G = 2 J'r, after a call at x that gave a finite F, unless G is differenced. A component is
  ! left as it is if its column of J cannot be used.
  recursive subroutine gradient_of_squares(fun, run, here, x, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(inout) :: g(run%n)
    logical :: usable
    integer :: j

    if (is_differenced(run)) return
    call probe_jacobian(fun, run, here, x, usable)
    if (.not. running(run)) return
    do j = 1, run%n
      if (.not. usable) then
        if (.not. is_finite(largest(run%squares%m, run%squares%probed(:, j)))) cycle
        if (largest(run%squares%m, run%squares%probed(:, j)) >= steepest(run)) cycle
      end if
      if (run%squares%row > 0) then
        g(j) = run%squares%probed(run%squares%row, j)
      else
        g(j) = 2 * dot(run%squares%m, run%squares%probed(:, j), run%squares%last%r)
      end if
    end do
  end subroutine gradient_of_squares

  ! Enter the last call in column j of J. That call was node number `taken` of a difference whose
  ! steps are t.
  subroutine enter_chord(run, j, taken, t)
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j, taken
    real(wp), intent(in) :: t(2)
    real(wp) :: weight

    weight = 1
    if (taken == 2) weight = t(1) / (t(1) - t(2))
    call blend(run%squares%m, run%squares%last%r, run%squares%base%r, t(taken), weight, &
               steepest(run), run%squares%jacobian(:, j))
  end subroutine enter_chord

  ! Mix the slope of the chord from `base` to `there` into a column, with the given weight.
  pure subroutine blend(m, there, base, t, weight, limit, column)
    integer, intent(in) :: m
    real(wp), intent(in) :: there(m), base(m), t, weight, limit
    real(wp), intent(inout) :: column(m)
    real(wp) :: slope
    integer :: i

    slope = weight / t
    !GCC$ vector
    do i = 1, m
      column(i) = min(max((1 - weight) * column(i) + slope * (there(i) - base(i)), -limit), limit)
    end do
  end subroutine blend

  ! Return G at the base.
  pure function base_gradient(run) result(g)
    type(run_t), intent(in) :: run
    real(wp) :: g(run%n)

    g = gradient_with(run, run%squares%jacobian, run%squares%base%r)
  end function base_gradient

  ! Return 2 J'r for any J and r, in the run's unit.
  pure function gradient_with(run, jacobian, r) result(g)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: jacobian(run%squares%m, run%n), r(run%squares%m)
    real(wp) :: g(run%n)
    integer :: j

    do j = 1, run%n
      g(j) = bounded(2 * dot(run%squares%m, jacobian(:, j), r) * run%unit)
    end do
  end function gradient_with

  ! Return the largest entry that J may have. Its squares can then be summed in the objective's unit
  ! and in the run's.
  pure real(wp) function steepest(run)
    type(run_t), intent(in) :: run

    steepest = vast / sqrt(max(run%unit, 1.0_wp))
  end function steepest

end module e04kcf_residuals
