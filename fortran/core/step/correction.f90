! Second-order correction. A straight step s along a bending valley climbs its side, and would be
! rejected. Newton steps at right angles to it, with the factor at hand, bring it back to the floor:
!
!     minimise g'p + p'L L'p / 2   subject to   (s / unit)'(p / unit) = 0,
!
! for g the gradient at the trial point.
module e04kcf_correction
  use e04kcf_numbers, only: wp, ratio, dot, norm
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: project
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  implicit none
  private
  public :: correct_trial

  ! Empirical.
  integer, parameter :: most_corrections = 6
  ! A correction longer than this share of the step is not of second order.
  real(wp), parameter :: longest = 0.1_wp
  ! A correction is worth a call if this many times its gain would bring the trial to the first
  ! share of the predicted fall. The second share ends the corrections. All are empirical.
  real(wp), parameter :: optimism = 4, fair_share = 0.25_wp, good_share = 0.5_wp

contains

  ! x, f and g are the trial's. If they improve, `step` and `change` become those of the last
  ! correction, which show the valley's cross-section at the new place.
  recursive subroutine correct_trial(fun, run, here, model, unit, predicted, x, f, g, step, &
                                     change, corrected)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(run%n), predicted
    real(wp), intent(inout) :: x(run%n), f, g(run%n), step(run%n), change(run%n)
    logical, intent(out) :: corrected
    real(wp), dimension(run%n) :: normal, along, p, new_x, new_g
    real(wp) :: gain, length, new_f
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
      if (norm(x + p - here%x) > run%set%max_step) return
      ! The side must also outweigh the step's own gain, or it is not what spoilt the step.
      gain = -dot(run%n, g, p) / 2
      if (gain < predicted .or. optimism * gain < f - here%f + fair_share * predicted) return
      call project(run%box, here, x + p - here%x, new_x)
      call evaluate_value(fun, run, here, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) return
      call add_gradient(fun, run, here, new_x, new_f, new_g, usable)
      if (.not. usable) return
      corrected = .true.
      step = new_x - x
      change = new_g - g
      x = new_x
      f = new_f
      g = new_g
      if (here%f - f > good_share * predicted) return
    end do
  end subroutine correct_trial

end module e04kcf_correction
