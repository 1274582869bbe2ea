! The variance of a sum of squares' residuals, s**2 = F / (m - n). F rises by that much over one
! standard error, so it is the scale on which noise in F matters to a fit.
module e04kcf_variance
  use e04kcf_numbers, only: wp
  use e04kcf_run, only: run_t, is_squares, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: movable
  use e04kcf_noise, only: value_noise
  implicit none
  private
  public :: variance, blurs_fit

  ! Noise in F beyond this share of the variance can leave x more than a small part of a standard
  ! error from the minimum.
  real(wp), parameter, public :: most_noise = 0.05_wp
  ! F below this share of the least depth is that of a model which fits to three digits. Such
  ! residuals may be nothing but the model's own error, and then there is no standard error.
  real(wp), parameter :: close_fit = 1.0e-6_wp

contains

  ! Return s**2, in the run's unit.
  pure real(wp) function variance(run, here)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here

    variance = here%f / max(run%squares%m - count(movable(run%box)), 1)
  end function variance

  ! Say whether F is a sum of squares whose noise keeps differences from placing x well within a
  ! standard error.
  pure logical function blurs_fit(run, here)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp) :: depths(run%n)           ! over each variable's magnitude, since noise cuts its size

    blurs_fit = is_squares(run) .and. is_differenced(run)
    if (.not. blurs_fit) return
    depths = here%sizes%depths * max(abs(here%x) / here%sizes%now, 1.0_wp)**2
    blurs_fit = value_noise(here) > most_noise * variance(run, here) &
                .and. here%f > close_fit * minval(depths, mask=depths > 0)
  end function blurs_fit

end module e04kcf_variance
