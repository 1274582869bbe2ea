! A straight probe climbs the side of a bending valley. Newton steps in the strong directions, with
! the iterate's factor, bring it back down to the floor.
module e04kcf_valley
  use e04kcf_numbers, only: wp, norm
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: project
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_sizes, only: wide_sizes
  use e04kcf_iterate, only: iterate_t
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
  recursive subroutine follow_valley(fun, run, here, model, strong, steps, target, margin, x, f, &
                                     g, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: strong, steps
    real(wp), intent(in) :: target, margin
    real(wp), intent(inout) :: x(run%n), f, g(run%n)
    real(wp), intent(out) :: gain       ! what such steps may yet gain; vast if that is not known
    real(wp) :: p(run%n), new_x(run%n), new_f, new_g(run%n)
    logical :: usable, slow
    integer :: attempt

    gain = largest_value
    do attempt = 1, steps
      if (f < target .or. strong == 0) return
      if (is_differenced(run) .and. f <= here%f + margin) return
      call add_gradient(fun, run, here, x, f, g, usable)
      if (.not. usable) return
      call solve_factored(model, strong, g, p, gain)
      if (2 * gain < f - target .or. any(abs(p) > wide_sizes(here))) return
      if (norm(x - here%x + p) > run%set%max_step) return
      call project(run%box, here, x - here%x + p, new_x)
      call evaluate_value(fun, run, here, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) return
      slow = attempt >= valley_steps .and. brisk * (new_f - target) > f - target
      x = new_x
      f = new_f
      g = new_g
      if (slow) return
    end do
  end subroutine follow_valley

end module e04kcf_valley
