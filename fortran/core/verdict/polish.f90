! The last digits of x: chord steps x = x - inverse(H) G(x), which reuse the Hessian of a point
! close by. Each multiplies the error by H's relative error, and so the gain by its square.
module e04kcf_polish
  use e04kcf_numbers, only: wp, eps
  use e04kcf_vectors, only: norm
  use e04kcf_model, only: model_t, multiply
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: project, lands_on_bound
  use e04kcf_settings, only: settings_t
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: relative_length, value_scale
  use e04kcf_noise, only: fall, noise_margin
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate_value, enter_point
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_advance, only: advance, iterations_left
  use e04kcf_convergence, only: near
  use e04kcf_newton, only: newton_step
  implicit none
  private
  public :: polish, take_chord_steps, trusted_part, negligible_gain

  ! The chord steps end at one that does not divide the gain by this, since they are then too slow
  ! to be worth another.
  real(wp), parameter :: creeping = 16
  ! There are at most this many chord steps. Even at the slowest rate, they gain over three of the
  ! four digits from tau to xtol.
  integer, parameter :: most_steps = 6

contains

  ! Take chord steps, and then find the Newton step at the new point. On entry and on exit, p, gain
  ! and the model are as newton_step leaves them.
  recursive subroutine polish(fun, run, here, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(run%n), gain
    real(wp) :: anchor(run%n)

    anchor = here%x
    call take_chord_steps(fun, run, here, model, p, gain)
    if (all(abs(here%x - anchor) <= 0) .or. .not. running(run)) return
    if (run%set%hessian_given) then
      call renew_hessian(fun, run, here, model)
    else if (.not. is_differenced(run)) then
      model%error = max(model%error, relative_length(here, here%x - anchor))
    end if
    call newton_step(fun, run, here, model, p, gain)
  end subroutine polish

  recursive subroutine take_chord_steps(fun, run, here, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n), gain
    real(wp), dimension(run%n) :: step, next, x, g
    real(wp) :: step_gain, next_gain, f
    logical :: usable
    integer :: attempt, count

    call trusted_part(run%set, here, model, p, gain, step, step_gain, count)
    do attempt = 1, most_steps
      if (relative_length(here, step) > near(run%set, here) &
          .and. .not. (is_differenced(run) &
                       .and. (model%spans_step .or. step_gain <= noise_margin(here)))) exit
      if (norm(step) > run%set%max_step) exit
      if (.not. (running(run) .and. iterations_left(run%set, run%counts))) exit
      call project(run%box, here, step, x)
      if (all(abs(x - here%x) <= 0) .or. is_finished(run, here, step, step_gain, x)) exit
      call evaluate_value(fun, run, here, x, f, g, usable)
      if (.not. usable) exit
      if (is_differenced(run)) then  ! within the sections, the model has G better than calls
        call multiply(model, x - here%x, g)
        g = here%g + g
        call enter_point(run, x, f, g)
      end if
      call solve_factored(model, count, g, next, next_gain)
      if (fall(here, run%lowest%f, x, f, g) <= 0) exit
      call advance(fun, run, here, x, f, g)
      if (next_gain > step_gain / creeping) exit
      step = next
      step_gain = next_gain
    end do
  end subroutine take_chord_steps

  ! Say whether the step to x is within xtol, and its gain is negligible. A step that lands a
  ! variable on a bound is always taken.
  pure logical function is_finished(run, here, step, gain, x)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n), gain, x(run%n)

    is_finished = relative_length(here, step) <= run%set%xtol &
                  .and. gain <= negligible_gain(run%set, here) &
                  .and. .not. lands_on_bound(run%box, here, x)
  end function is_finished

  ! Return the fall that F cannot show, or that a well-scaled step of xtol would gain.
  pure real(wp) function negligible_gain(settings, here)
    type(settings_t), intent(in) :: settings
    type(iterate_t), intent(in) :: here

    negligible_gain = max(eps, settings%xtol**2) * value_scale(here)
  end function negligible_gain

  ! Find the part of the Newton step p that can be trusted. That is all of it, unless H is not
  ! definite and p is long. Then it is only the part along the strong pivots.
  subroutine trusted_part(settings, here, model, p, gain, step, step_gain, count)
    type(settings_t), intent(in) :: settings
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(here%n), gain
    real(wp), intent(out) :: step(here%n), step_gain
    integer, intent(out) :: count       ! of the pivots used
    real(wp) :: landing(here%n)

    step = p
    step_gain = gain
    count = model%m
    if (model%definite .or. relative_length(here, p) <= near(settings, here)) return
    count = model%strong
    landing = p
    landing(model%free(1:model%m)) = 0
    call solve_factored(model, count, here%g, step, step_gain)
    step = step + landing
    step_gain = step_gain - sum(here%g * landing)
  end subroutine trusted_part

end module e04kcf_polish
