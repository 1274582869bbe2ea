! The end of an iteration: move to the new point, report it, and apply the limits.
module e04kcf_iterate
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_limit, code_diverged, reason_iterations
  use e04kcf_run, only: run_t, finish
  use e04kcf_callback, only: call_report
  use e04kcf_box, only: escaped
  use e04kcf_evaluation, only: largest_value
  use e04kcf_scaling, only: update_sizes
  use e04kcf_noise, only: noise_margin
  implicit none
  private
  public :: advance, iterations_left, is_idle

  ! F this far below zero, in the run's unit, is on its way to minus infinity.
  real(wp), parameter :: bottomless = -1.0e-20_wp * largest_value

contains

  recursive subroutine advance(fun, run, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), f, g(run%n)

    if (.not. iterations_left(run)) then
      call finish(run, code_limit, reason_iterations)
      return
    end if
    if (run%f - f > noise_margin(run)) then
      run%quiet_steps = 0
      run%retries = 0
    else
      run%quiet_steps = run%quiet_steps + 1
    end if
    run%x = x
    run%f = f
    run%g = g
    run%iterations = run%iterations + 1
    call update_sizes(run)
    call call_report(fun, run)
    if (escaped(run) > 0 .or. f < bottomless) call finish(run, code_diverged, culprit=escaped(run))
  end subroutine advance

  pure logical function iterations_left(run)
    type(run_t), intent(in) :: run
    iterations_left = run%iterations < run%set%max_iterations
  end function iterations_left

  ! The gradient alone has led for so long that it would have converged by now if it could.
  pure logical function is_idle(run)
    type(run_t), intent(in) :: run
    is_idle = run%quiet_steps >= 30
  end function is_idle

end module e04kcf_iterate
