! Second-order correction. A straight step along a bending valley climbs its side, and would be
! rejected. Newton steps at right angles to it, with the factor at hand, bring it back to the floor.
module e04kcf_correction
  use e04kcf_numbers, only: wp, ratio, dot, norm
  use e04kcf_run, only: run_t
  use e04kcf_box, only: project
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  implicit none
  private
  public :: correct_trial

  integer, parameter :: most_corrections = 6
  ! A correction longer than this share of the step is not of second order.
  real(wp), parameter :: longest = 0.1_wp

contains

  ! x, f and g are the trial's. If they improve, `step` and `change` become those of the last
  ! correction, which show the valley's cross-section at the new place.
  recursive subroutine correct_trial(fun, run, model, unit, predicted, x, f, g, step, change, &
                                     corrected)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(run%n), predicted
    real(wp), intent(inout) :: x(run%n), f, g(run%n), step(run%n), change(run%n)
    logical, intent(out) :: corrected
    real(wp) :: normal(run%n), along(run%n), p(run%n), gain, length
    real(wp) :: new_x(run%n), new_f, new_g(run%n)
    logical :: usable
    integer :: attempt

    corrected = .false.
    length = norm(step / unit)
    normal = step / unit / unit
    call solve_factored(model, model%m, normal, along, gain)
    along = ratio(along, maxval(abs(along)))
    do attempt = 1, most_corrections
      call solve_factored(model, model%m, g, p, gain)
      p = p - along * ratio(dot(run%n, normal, p), dot(run%n, normal, along))
      if (norm(ratio(p, unit)) > longest * length) return
      if (norm(x + p - run%x) > run%set%max_step) return
      ! Worth a call only if the side outweighs the step's own gain, and the descent could undo it.
      gain = -dot(run%n, g, p) / 2
      if (gain < predicted .or. 4 * gain < f - run%f + predicted / 4) return
      call project(run, x + p - run%x, new_x)
      call evaluate(fun, run, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) return
      corrected = .true.
      step = new_x - x
      change = new_g - g
      x = new_x
      f = new_f
      g = new_g
      if (run%f - f > predicted / 2) return
    end do
  end subroutine correct_trial

end module e04kcf_correction
