! The last digits of x: chord steps x = x - inverse(H) G(x), which reuse the Hessian of a point
! close by. Each multiplies the error by H's relative error, and so the gain by its square.
module e04kcf_polish
  use e04kcf_numbers, only: wp, eps, norm
  use e04kcf_model, only: model_t, multiply
  use e04kcf_factor, only: solve_factored
  use e04kcf_point, only: point_t
  use e04kcf_box, only: project, lands_on_bound
  use e04kcf_problem, only: problem_t, settings_t, is_differenced
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, relative_length, value_scale, term_scale, shallowest
  use e04kcf_noise, only: noise_t, fall, note_noise, noise_margin, unseen_noise
  use e04kcf_evaluation, only: evaluate_value, enter_point
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_iterate, only: advance, iterations_left
  use e04kcf_convergence, only: near
  use e04kcf_newton, only: newton_step
  implicit none
  private
  public :: polish, trusted_part, negligible_gain

  ! A step that divides the gain by the first figure has gained a digit in x. One that does not
  ! divide it by the second is too slow to be worth another.
  real(wp), parameter :: converging = 100, creeping = 16
  ! Even at that slowest rate, so many gain over three of the four digits from tau to xtol.
  integer, parameter :: most_steps = 6
  ! A step can change a variable's curvature by sqrt(gain / depth) of itself. A Hessian from values
  ! has no probe to confirm it afterwards, and is taken again if that could be a tenth.
  real(wp), parameter :: shallow_share = 0.01_wp

contains

  ! On entry and exit p, gain and the model are as newton_step leaves them.
  recursive subroutine polish(fun, problem, ledger, here, sizes, noise, model, p, gain)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    real(wp), intent(inout) :: p(problem%n), gain
    real(wp), dimension(problem%n) :: anchor, step, next, x, g
    real(wp) :: step_gain, next_gain, f, rise
    logical :: usable, stale
    integer :: attempt, count

    anchor = here%x
    call trusted_part(problem%set, here, sizes, noise, model, p, gain, step, step_gain, count)
    do attempt = 1, most_steps
      if (relative_length(sizes, step) > near(problem%set, noise) &
          .and. .not. (is_differenced(problem) .and. step_gain <= noise_margin(here, noise))) exit
      if (norm(step) > problem%set%max_step) exit
      if (.not. (running(ledger) .and. iterations_left(problem%set, ledger%counts))) exit
      call project(problem%box, here, step, x)
      if (all(abs(x - here%x) <= 0) .or. is_finished(problem, here, sizes, step, step_gain, x)) exit
      call evaluate_value(fun, problem, ledger, sizes, x, f, g, usable)
      if (.not. usable) exit
      if (is_differenced(problem)) then  ! within the sections, the model has G better than calls
        call multiply(model, x - here%x, g)
        g = here%g + g
        call enter_point(ledger, x, f, g)
      end if
      call solve_factored(model, count, g, next, next_gain)
      ! If G converges while F rises in its last few digits, that rise is noise.
      rise = f - ledger%lowest%f
      if (next_gain <= step_gain / converging .and. rise > noise_margin(here, noise) &
          .and. rise < unseen_noise * term_scale(here, sizes)) then
        call note_noise(here, noise, rise)
      end if
      if (fall(here, noise, ledger%lowest%f, x - here%x, f, g) <= 0) exit
      call advance(fun, problem, ledger, here, sizes, noise, x, f, g)
      if (next_gain > step_gain / creeping) exit
      step = next
      step_gain = next_gain
    end do

    if (all(abs(here%x - anchor) <= 0) .or. .not. running(ledger)) return
    stale = is_differenced(problem) .and. shallowest(sizes) > 0 &
            .and. gain > shallow_share * shallowest(sizes)
    if (problem%set%hessian_given .or. stale) then
      call renew_hessian(fun, problem, ledger, here, sizes, noise, model)
    else if (.not. is_differenced(problem)) then
      model%error = max(model%error, relative_length(sizes, here%x - anchor))
    end if
    call newton_step(fun, problem, ledger, here, sizes, noise, model, p, gain)
  end subroutine polish

  ! The step to x is within xtol, and its gain is negligible. One that lands a variable on a bound
  ! is always taken.
  pure logical function is_finished(problem, here, sizes, step, gain, x)
    type(problem_t), intent(in) :: problem
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(in) :: step(problem%n), gain, x(problem%n)

    is_finished = relative_length(sizes, step) <= problem%set%xtol &
                  .and. gain <= negligible_gain(problem%set, here, sizes) &
                  .and. .not. lands_on_bound(problem%box, here, x)
  end function is_finished

  ! What F cannot show, or a well-scaled step of xtol would gain.
  pure real(wp) function negligible_gain(settings, here, sizes)
    type(settings_t), intent(in) :: settings
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    negligible_gain = max(eps, settings%xtol**2) * value_scale(here, sizes)
  end function negligible_gain

  ! The Newton step p. If H is not definite and p is long, only its part along the strong pivots.
  subroutine trusted_part(settings, here, sizes, noise, model, p, gain, step, step_gain, count)
    type(settings_t), intent(in) :: settings
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(here%n), gain
    real(wp), intent(out) :: step(here%n), step_gain
    integer, intent(out) :: count       ! of the pivots used
    real(wp) :: landing(here%n)

    step = p
    step_gain = gain
    count = model%m
    if (model%definite .or. relative_length(sizes, p) <= near(settings, noise)) return
    count = model%strong
    landing = p
    landing(model%free(1:model%m)) = 0
    call solve_factored(model, count, here%g, step, step_gain)
    step = step + landing
    step_gain = step_gain - sum(here%g * landing)
  end subroutine trusted_part

end module e04kcf_polish
