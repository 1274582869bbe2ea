! A straight probe climbs the side of a bending valley. Newton steps in the strong directions, with
! the iterate's factor, bring it back down to the floor.
module e04kcf_valley
  use e04kcf_numbers, only: wp, norm
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_point, only: point_t
  use e04kcf_box, only: project
  use e04kcf_problem, only: problem_t, is_differenced
  use e04kcf_ledger, only: ledger_t
  use e04kcf_sizes, only: sizes_t, wide_sizes
  use e04kcf_noise, only: noise_t
  use e04kcf_callback, only: largest_value
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  implicit none
  private
  public :: follow_valley

  ! The steps use a Hessian from elsewhere, so few or none help.
  integer, parameter, public :: valley_steps = 3
  ! Any more that a caller allows must each divide the height by this.
  real(wp), parameter :: brisk = 4

contains

  ! For as long as twice their gain would bring the probe below `target`. One that has not climbed
  ! is not worth a differenced gradient.
  recursive subroutine follow_valley(fun, problem, ledger, here, sizes, noise, model, strong, &
                                     steps, target, margin, x, f, g, gain)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(in) :: model
    integer, intent(in) :: strong, steps
    real(wp), intent(in) :: target, margin
    real(wp), intent(inout) :: x(problem%n), f, g(problem%n)
    real(wp), intent(out) :: gain       ! what such steps may yet gain; vast if that is not known
    real(wp) :: p(problem%n), new_x(problem%n), new_f, new_g(problem%n)
    logical :: usable, slow
    integer :: attempt

    gain = largest_value
    do attempt = 1, steps
      if (f < target .or. strong == 0) return
      if (is_differenced(problem) .and. f <= here%f + margin) return
      call add_gradient(fun, problem, ledger, here, sizes, noise, x, f, g, usable)
      if (.not. usable) return
      call solve_factored(model, strong, g, p, gain)
      if (2 * gain < f - target .or. any(abs(p) > wide_sizes(sizes))) return
      if (norm(x - here%x + p) > problem%set%max_step) return
      call project(problem%box, here, x - here%x + p, new_x)
      call evaluate_value(fun, problem, ledger, sizes, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) return
      slow = attempt >= valley_steps .and. brisk * (new_f - target) > f - target
      x = new_x
      f = new_f
      g = new_g
      if (slow) return
    end do
  end subroutine follow_valley

end module e04kcf_valley
