! The last digits of x: Newton steps that reuse the Hessian of a point close by.
module e04kcf_polish
  use e04kcf_numbers, only: wp, eps, norm
  use e04kcf_run, only: run_t, running, progress, value_scale
  use e04kcf_box, only: project
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_scaling, only: relative_length
  use e04kcf_noise, only: fall, note_noise, noise_margin
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_newton, only: newton_step, near
  use e04kcf_iterate, only: advance, iterations_left
  implicit none
  private
  public :: polish, trusted_part, negligible_gain

contains

  ! On entry and exit p, gain and the model are as newton_step leaves them.
  recursive subroutine polish(fun, run, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n), gain
    real(wp) :: anchor(run%n), step(run%n), step_gain, next(run%n), next_gain, x(run%n), f, g(run%n)
    logical :: usable, converging
    integer :: attempt, count

    anchor = run%x
    call trusted_part(run, model, p, gain, step, step_gain, count)
    do attempt = 1, 6
      if (relative_length(run, step) > near(run) .or. norm(step) > run%set%max_step) exit
      if (.not. (running(run) .and. iterations_left(run))) exit
      if (is_finished(run, step, step_gain)) exit
      call project(run, step, x)
      if (all(abs(x - run%x) <= 0)) exit
      call evaluate(fun, run, x, f, g, usable)
      if (.not. usable) exit
      call solve_factored(model, count, g, next, next_gain)
      converging = next_gain <= step_gain / 100
      ! If G converges while F rises in its last few digits, that rise is noise.
      if (converging .and. f - run%best_f > noise_margin(run) &
          .and. f - run%best_f < 1.0e-13_wp * max(abs(run%f), 1.0e-4_wp * progress(run))) then
        call note_noise(run, f - run%best_f)
      end if
      if (fall(run, x - run%x, f, g) <= 0) exit
      call advance(fun, run, x, f, g)
      if (next_gain > step_gain / 16) exit
      step = next
      step_gain = next_gain
    end do

    if (all(abs(run%x - anchor) <= 0) .or. .not. running(run)) return
    if (run%set%hessian_given) then
      call renew_hessian(fun, run, model)
    else
      model%error = max(model%error, relative_length(run, run%x - anchor))
    end if
    call newton_step(fun, run, model, p, gain)
  end subroutine polish

  ! The step is within xtol and gains nothing that F could show. One that lands a variable on a
  ! bound is always taken.
  pure logical function is_finished(run, step, gain)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: step(run%n), gain
    real(wp) :: x(run%n)

    call project(run, step, x)
    is_finished = relative_length(run, step) <= run%set%xtol &
                  .and. gain <= negligible_gain(run) &
                  .and. .not. any(abs(x - run%x) > 0 .and. (x <= run%lower .or. x >= run%upper))
  end function is_finished

  pure real(wp) function negligible_gain(run)
    type(run_t), intent(in) :: run
    negligible_gain = max(eps, run%set%xtol**2) * value_scale(run)
  end function negligible_gain

  ! The Newton step p, less its part along doubtful pivots if that part is long.
  subroutine trusted_part(run, model, p, gain, step, step_gain, count)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n), gain
    real(wp), intent(out) :: step(run%n), step_gain
    integer, intent(out) :: count       ! of the pivots used
    real(wp) :: landing(run%n)

    step = p
    step_gain = gain
    count = model%m
    if (model%definite .or. relative_length(run, p) <= near(run)) return
    count = model%strong
    landing = p
    landing(model%free(1:model%m)) = 0
    call solve_factored(model, count, run%g, step, step_gain)
    step = step + landing
    step_gain = step_gain - sum(run%g * landing)
  end subroutine trusted_part

end module e04kcf_polish
