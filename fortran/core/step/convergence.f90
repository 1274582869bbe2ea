! The test that a step p, which promises to lower F by `gain`, has become too small to matter.
! With tau = max(sharing, xtol, sqrt(noise in G)), the iterate is settled if
!
!     |p| <= tau sizes    and    gain <= max(small_gain, tau**2) (the scale of F's terms),
!
! or if p is mere rounding, or if F and the gain have both vanished and |p| <= tau wide sizes.
! No tolerance is absolute, so the test does not depend on the units of x or F.
module e04kcf_convergence
  use e04kcf_numbers, only: wp, eps, mere_rounding
  use e04kcf_point, only: point_t
  use e04kcf_problem, only: settings_t, gradient_central
  use e04kcf_sizes, only: sizes_t, relative_length, wide_sizes, term_scale, has_vanished
  use e04kcf_noise, only: noise_t
  implicit none
  private
  public :: is_settled, near

  ! Points within this many sizes share one Hessian to six digits, so that each further Newton step
  ! with it gains six more.
  real(wp), parameter :: sharing = 1.0e-6_wp
  ! A well-scaled step of `sharing` gains 1e-12 of F. This allows a hundred times that curvature.
  real(wp), parameter :: small_gain = 1.0e-10_wp
  ! A differenced gradient promises some gain even at the minimum, where the run may have begun,
  ! with no progress to measure it by. This share of the depth then stands in: a step of 4e-9 sizes,
  ! about a hundred times G's error, is settled.
  real(wp), parameter :: differenced_depth = 1.0e-7_wp

contains

  ! tau, in sizes.
  pure real(wp) function near(settings, noise)
    type(settings_t), intent(in) :: settings
    type(noise_t), intent(in) :: noise
    near = max(sharing, settings%xtol, sqrt(noise%g))
  end function near

  pure logical function is_settled(settings, here, sizes, noise, p, gain)
    type(settings_t), intent(in) :: settings
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: p(here%n), gain
    real(wp) :: tau, level

    tau = near(settings, noise)
    if (has_vanished(here, sizes) .and. gain <= eps**2 * (sizes%start_f - here%f)) then
      is_settled = all(abs(p) <= tau * wide_sizes(sizes))
    else if (relative_length(sizes, p) <= tau) then
      level = term_scale(here, sizes)
      if (settings%gradient == gradient_central) level = max(level, differenced_depth * sizes%depth)
      is_settled = gain <= max(small_gain, tau**2) * level &
                   .or. all(abs(p) <= mere_rounding * sizes%now)
    else
      is_settled = .false.
    end if
  end function is_settled

end module e04kcf_convergence
