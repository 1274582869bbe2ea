! The test that a step p, which promises to lower F by `gain`, has become too small to matter.
! With tau = max(sharing, xtol, sqrt(noise in G)), the iterate has converged if
!
!     |p| <= tau sizes    and    gain <= max(small_gain, tau**2) (the scale of F's terms),
!
! or if p is mere rounding. Without a gradient it has also converged if the gain is within the
! margin, where F cannot judge a step, or within what the rounding of x can cost.
!
! No tolerance is absolute, so the test does not depend on the units of x or F.
module e04kcf_convergence
  use e04kcf_numbers, only: wp, eps, mere_rounding
  use e04kcf_settings, only: settings_t, gradient_central
  use e04kcf_sizes, only: relative_length, term_scale
  use e04kcf_noise, only: noise_margin
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: is_settled, is_converged, near, hidden_gain

  ! Points within this many sizes share one Hessian to six digits, so that each further Newton step
  ! with it gains six more.
  real(wp), parameter :: sharing = 1.0e-6_wp
  ! A converged step promises at most this share of F's terms. A well-scaled step of `sharing` gains
  ! 1e-12 of them, so this allows a hundred times that curvature.
  real(wp), parameter, public :: small_gain = 1.0e-10_wp
  ! A differenced gradient promises some gain even at the minimum, where the run may have begun,
  ! with no progress to measure it by. This share of the depth then stands in: a step of 4e-9 sizes,
  ! about a hundred times G's error, is settled.
  real(wp), parameter :: differenced_depth = 1.0e-7_wp
  ! F counts as vanishing only if it is within this many times the Newton gain. Any power of x is
  ! within twice its gain, so this leaves room for a poor Hessian.
  real(wp), parameter, public :: most_gains = 100
  ! fatol may begin the verdict if the step is within this many sizes. Curvature mostly holds over
  ! several steps of that length. It is empirical.
  real(wp), parameter :: confirmable = 0.005_wp

contains

  ! Return tau, in sizes. A Newton step within it is short enough to have converged.
  pure real(wp) function near(settings, here)
    type(settings_t), intent(in) :: settings
    type(iterate_t), intent(in) :: here
    near = max(sharing, settings%xtol, sqrt(here%noise%g))
  end function near

  ! Return the most gain that values of F cannot show: the margin, and what x's rounding can cost.
  pure real(wp) function hidden_gain(here)
    type(iterate_t), intent(in) :: here

    hidden_gain = noise_margin(here) + sum(here%sizes%depths * (eps * here%x / here%sizes%now)**2)
  end function hidden_gain

  ! Say whether the step p promises a fair share of all that is left of F, and is short beside x.
  pure logical function is_vanishing(settings, here, p, gain)
    type(settings_t), intent(in) :: settings
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(here%n), gain

    is_vanishing = abs(here%f) <= most_gains * gain &
                   .and. all(abs(p) <= near(settings, here) * max(abs(here%x), here%sizes%now))
  end function is_vanishing

  ! Say whether the iterate has converged, or is as near as the caller's fatol asks. fatol does not
  ! settle a long step, since a verdict there would only be put off.
  pure logical function is_settled(settings, here, p, gain)
    type(settings_t), intent(in) :: settings
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(here%n), gain

    is_settled = is_converged(settings, here, p, gain)
    if (is_settled .or. gain >= here%noise%indifference) return
    is_settled = relative_length(here, p) <= confirmable .or. gain < here%noise%least_indifference
  end function is_settled

  ! Make the test at the top of this file.
  pure logical function is_converged(settings, here, p, gain)
    type(settings_t), intent(in) :: settings
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(here%n), gain
    real(wp) :: tau, level

    if (settings%gradient == gradient_central) then
      is_converged = gain <= hidden_gain(here)
      if (is_converged) return
    end if
    tau = near(settings, here)
    if (max(gain, abs(here%f)) <= eps**2 * (here%sizes%start_f - here%f) &
        .and. is_vanishing(settings, here, p, gain)) then
      is_converged = .true.
    else if (all(abs(p) <= tau * here%sizes%now)) then
      level = term_scale(here)
      if (settings%gradient == gradient_central) then
        level = max(level, differenced_depth * here%sizes%depth)
      end if
      is_converged = gain <= max(small_gain, tau**2) * level &
                     .or. all(abs(p) <= mere_rounding * here%sizes%now)
    else
      is_converged = .false.
    end if
  end function is_converged

end module e04kcf_convergence
