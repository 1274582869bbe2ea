! The trust region |s / unit| <= radius: its shape, and how its radius follows the model's success.
module e04kcf_region
  use e04kcf_numbers, only: wp, eps, minute, ratio
  use e04kcf_run, only: run_t
  use e04kcf_model, only: model_t
  use e04kcf_scaling, only: wide_sizes
  use e04kcf_line_search, only: cubic_minimiser
  implicit none
  private
  public :: narrowing, new_radius

  real(wp), parameter, public :: first_radius = 1, least_restart_radius = 0.01_wp
  ! Actual over predicted fall: below the first the radius shrinks, above the second it grows.
  real(wp), parameter :: poor = 0.1_wp, very_good = 0.9_wp
  real(wp), parameter :: largest_radius = 1.0e6_wp
  real(wp), parameter :: most_narrowing = 3

contains

  ! The unit is each variable's size, times this factor. It blends in the scaling by sqrt|H_jj|,
  ! which suits fits but fails where the diagonal is zero: only stiffer variables than the mean
  ! are narrowed, and not by much.
  function narrowing(run, model)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    real(wp) :: narrowing(run%n), stiffness(run%n), mean

    stiffness = sqrt(abs(model%diagonal)) * wide_sizes(run)
    narrowing = 1
    if (all(stiffness <= 0)) return
    stiffness = stiffness / maxval(stiffness)
    mean = exp(sum(log(max(stiffness, minute)), mask=stiffness > 0) / count(stiffness > 0))
    where (stiffness > mean) narrowing = max(mean / stiffness, 1 / most_narrowing)
  end function narrowing

  ! After a step of scaled length `length`, along which F had the slopes given at its two ends.
  pure real(wp) function new_radius(radius, length, predicted, actual, slope0, slope1)
    real(wp), intent(in) :: radius, length, predicted, actual, slope0, slope1

    if (actual <= 0) then
      new_radius = length * min(max(cubic_minimiser(-actual, slope0, slope1), 0.25_wp), 0.5_wp)
    else if (ratio(actual, predicted) < poor) then
      new_radius = length / 2
    else if (ratio(actual, predicted) > very_good) then
      new_radius = max(radius, 2 * length)
    else
      new_radius = radius
    end if
    new_radius = min(max(new_radius, eps), largest_radius)
  end function new_radius

end module e04kcf_region
