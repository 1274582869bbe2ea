! What is known of the noise in F and G, and what follows from it: the margin
!
!     margin = safety max(precision |F|, noise in F),
!
! which is the least change in F that means something, and the lengths of difference steps.
! objective/noise_estimate.f90 measures the noise.
!
! The step lengths: Gill, Murray and Wright (1981), Practical Optimization.
module e04kcf_noise
  use e04kcf_numbers, only: wp, eps, is_single, ratio
  use e04kcf_iterate, only: iterate_t, trapezoid_error
  implicit none
  private
  public :: heed_fatol, note_noise, note_precision, sample_noise, noise_at_start
  public :: is_lasting, value_noise, noise_margin, fall, difference_step, difference_length
  public :: probe_reach

  ! The margin is this many times the noise. A change in F holds two errors, and the noise is
  ! known from only a few samples.
  real(wp), parameter :: safety = 8
  ! A change of this many margins is clear: it is known to two digits.
  real(wp), parameter, public :: clearly = 100
  ! Noise in G this many times what was thought makes difference steps ten times as long, so that
  ! the Hessian is worth taking again.
  real(wp), parameter, public :: far_noisier = 100
  ! At a flat minimum no curvature holds. The wait for it ends at this share of fatol, where the
  ! step to any other minimum is a hundredth as long as fatol allows.
  real(wp), parameter :: flat_share = 1.0e-4_wp
  ! Once |F| has fallen by this factor, its noise may have too. Empirical.
  real(wp), parameter :: far_fall = 30
  ! Rounding that no sample has shown may yet reach this share of F's terms: some 500 roundings.
  real(wp), parameter, public :: unseen_noise = 1.0e-13_wp
  ! The error in the difference of two gradients, relative to |G|: a few roundings in each.
  real(wp), parameter, public :: gradient_rounding = 8 * eps

contains

  ! fatol is in the run's unit.
  subroutine heed_fatol(here, fatol)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: fatol

    here%noise%indifference = fatol
    here%noise%least_indifference = flat_share * fatol
  end subroutine heed_fatol

  subroutine note_noise(here, seen)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: seen        ! in F

    here%noise%f = seen
    here%noise%level = abs(here%f)
  end subroutine note_noise

  ! From F, and G if it is given, at short steps that have no pattern.
  subroutine note_precision(here, values, g)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: values(:)
    real(wp), intent(in), optional :: g(here%n)
    real(wp) :: old(size(values))

    old = here%f
    if (stays_single(old, values)) here%noise%precision = epsilon(1.0)
    if (.not. present(g)) return
    if (stays_single(here%g, g)) here%noise%g = max(here%noise%g, real(epsilon(1.0), wp))
  end subroutine note_precision

  ! Numbers that change a little, and hold no more than single precision does, are rounded to it.
  pure logical function stays_single(old, new)
    real(wp), intent(in) :: old(:), new(:)
    stays_single = all(is_single(old) .and. is_single(new)) &
                   .and. any(abs(new - old) > 0 .and. abs(new - old) < abs(old))
  end function stays_single

  ! Take note of a probe's trapezoid error. It may raise a proper measurement, but not lower it.
  subroutine sample_noise(here, seen)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: seen

    if (here%noise%measured_at >= 0 .and. safety * seen <= noise_margin(here)) return
    call note_noise(here, seen)
  end subroutine sample_noise

  ! An error seen between here and a point where F is f, as it would be here alone. The rounding
  ! error of a sum of squares grows as its square root.
  pure real(wp) function noise_at_start(here, f, error)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: f, error
    noise_at_start = error * sqrt(min(ratio(abs(here%f) + error, abs(f)), 1.0_wp))
  end function noise_at_start

  ! The noise was seen where |F| was not far larger, and so may be there still.
  pure logical function is_lasting(here)
    type(iterate_t), intent(in) :: here
    is_lasting = here%noise%level <= far_fall * (abs(here%f) + here%noise%f)
  end function is_lasting

  ! Noise seen earlier is taken to fall with |F|, unless F was itself mere noise.
  pure real(wp) function value_noise(here)
    type(iterate_t), intent(in) :: here
    real(wp) :: seen

    seen = here%noise%f
    if (abs(here%f) < here%noise%level) then
      seen = seen * ((abs(here%f) + seen) / (here%noise%level + seen))
    end if
    value_noise = max(here%noise%precision * abs(here%f), seen)
  end function value_noise

  pure real(wp) function noise_margin(here)
    type(iterate_t), intent(in) :: here
    noise_margin = safety * value_noise(here)
  end function noise_margin

  ! How far F falls over the step s to x, where it has the values f and g. Where F's own difference
  ! is within the margin, -(G + g)'s / 2 stands in, so that x goes on improving after F has
  ! stopped. It may not promise more than two margins, nor lead that far above the lowest F.
  pure real(wp) function fall(here, lowest_f, x, f, g)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: lowest_f, x(here%n), f, g(here%n)
    real(wp) :: margin, integral

    fall = here%f - f
    margin = noise_margin(here)
    if (abs(fall) > margin .or. f > lowest_f + 2 * margin) return
    integral = fall + trapezoid_error(here, x - here%x, f, g)
    if (integral <= 2 * margin) fall = integral
  end function fall

  ! The step h for a forward difference of G, in sizes, and so its relative error. That is
  ! h + noise / h, which is least at h = sqrt(noise).
  pure real(wp) function difference_step(here)
    type(iterate_t), intent(in) :: here
    difference_step = max(sqrt(here%noise%g), here%noise%least_step)
  end function difference_step

  ! That step along a variable at x, were its size `length`. The rounding of x adds to the noise,
  ! and goes by |x| whatever the size.
  pure real(wp) function difference_length(here, x, length)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x, length
    difference_length = max(sqrt(here%noise%g + eps * max(abs(x) / length - 1, 0.0_wp)), &
                            here%noise%least_step) * length
  end function difference_length

  ! The distance, in sizes, of a probe whose error is h**2 + noise / h: far enough for G's change
  ! to stand clear of its noise, and near enough for the curvature to be constant.
  pure real(wp) function probe_reach(here)
    type(iterate_t), intent(in) :: here
    probe_reach = eps**(1.0_wp / 3)     ! which the compiler works out
    if (here%noise%g > eps) probe_reach = here%noise%g**(1.0_wp / 3)
  end function probe_reach

end module e04kcf_noise
