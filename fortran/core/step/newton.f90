! The modified Newton step in the box, and the test that it has become too small to matter.
module e04kcf_newton
  use e04kcf_numbers, only: wp, eps, dot
  use e04kcf_run, only: run_t, running, progress, has_vanished, gradient_central
  use e04kcf_box, only: unheld, at_lower, at_upper
  use e04kcf_model, only: model_t, list_free
  use e04kcf_factor, only: solve_factored
  use e04kcf_hessian, only: measure_columns
  use e04kcf_curvature, only: factor_free_block
  use e04kcf_scaling, only: relative_length, wide_sizes
  implicit none
  private
  public :: newton_step, is_settled, near

contains

  ! Within this fraction of each size two points share one Hessian, to six digits.
  pure real(wp) function near(run)
    type(run_t), intent(in) :: run
    near = max(1.0e-6_wp, run%set%xtol, sqrt(run%noise_g))
  end function near

  ! The step is short and gains little, or is mere rounding; or F has all but vanished.
  pure logical function is_settled(run, step, gain)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: step(run%n), gain
    real(wp) :: level

    if (has_vanished(run) .and. gain <= eps**2 * (run%first_f - run%f)) then
      is_settled = all(abs(step) <= near(run) * wide_sizes(run))
    else if (relative_length(run, step) <= near(run)) then
      level = max(abs(run%f), 1.0e-4_wp * progress(run))
      ! A differenced gradient promises some gain even at the minimum, where the run may have begun.
      if (run%set%gradient == gradient_central) level = max(level, 1.0e-7_wp * run%depth)
      is_settled = gain <= max(1.0e-10_wp, near(run)**2) * level &
                   .or. all(abs(step) <= 100 * eps * run%size)
    else
      is_settled = .false.
    end if
  end function is_settled

  ! Solve (H + E) p = -g over the free variables, from a fresh Hessian, and leave its factor.
  ! A variable about to hit a bound is sent there instead. One that is on a bound stays there if
  ! the step would push it out, though its multiplier would free it.
  recursive subroutine newton_step(fun, run, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(out) :: p(run%n)
    real(wp), intent(out) :: gain       ! the fall in F that the model predicts
    real(wp) :: landing(run%n), gap
    logical :: free(run%n)
    integer :: j

    free = unheld(run)
    call measure_columns(fun, run, model, free .and. .not. model%fresh)
    p = 0
    gain = 0
    landing = 0
    do j = 1, run%n
      if (.not. free(j) .or. abs(run%g(j)) <= 0) cycle
      gap = merge(run%lower(j), run%upper(j), run%g(j) > 0) - run%x(j)
      if (abs(gap) > near(run) * run%size(j)) cycle
      if (abs(run%g(j)) < model%diagonal(j) * abs(gap)) cycle
      landing(j) = gap
      free(j) = .false.
    end do

    do while (running(run))
      call list_free(model, free)
      call factor_free_block(fun, run, model)
      call solve_factored(model, model%m, run%g, p, gain)
      do j = 1, run%n
        if ((p(j) < 0 .and. at_lower(run, j)) .or. (p(j) > 0 .and. at_upper(run, j))) then
          free(j) = .false.
        end if
      end do
      if (count(free) == model%m) exit
    end do
    p = p + landing
    gain = gain - dot(run%n, run%g, landing)
  end subroutine newton_step

end module e04kcf_newton
