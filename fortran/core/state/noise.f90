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
  ! If G proves this many times noisier than was thought, the Hessian is taken again, since its
  ! difference steps are then ten times as long.
  real(wp), parameter, public :: far_noisier = 100
  ! A verdict that fatol has begun waits for curvature that holds, but a flat minimum has none. So
  ! the wait ends once the gain is this share of fatol. The step to any other minimum is then a
  ! hundredth as long as fatol allows.
  real(wp), parameter :: flat_share = 1.0e-4_wp
  ! Noise that was seen where |F| was this many times larger may be gone by now. It is empirical.
  real(wp), parameter :: far_fall = 30
  ! Rounding that no sample has shown may yet reach this share of F's terms: some 500 roundings.
  real(wp), parameter, public :: unseen_noise = 1.0e-13_wp
  ! This is the error in the difference of two gradients, relative to |G|. It allows a few roundings
  ! in each.
  real(wp), parameter, public :: gradient_rounding = 8 * eps

contains

  ! Set the gains below which the verdict begins early. fatol is in the run's unit.
  subroutine heed_fatol(here, fatol)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: fatol

    here%noise%indifference = fatol
    here%noise%least_indifference = flat_share * fatol
  end subroutine heed_fatol

  ! Record the noise in F, and how large F was when it was seen.
  subroutine note_noise(here, seen)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: seen        ! in F

    here%noise%f = seen
    here%noise%level = abs(here%f)
  end subroutine note_noise

  ! Look for single precision in values of F, and in G if it is given. They must come from short
  ! steps that have no pattern.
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

  ! Say whether some numbers are rounded to single precision. They are if they change a little, and
  ! hold no more digits than it does.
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

  ! Return what an error, seen between here and a point where F is f, would be here alone. The
  ! rounding error of a sum of squares grows as its square root.
  pure real(wp) function noise_at_start(here, f, error)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: f, error
    noise_at_start = error * sqrt(min(ratio(abs(here%f) + error, abs(f)), 1.0_wp))
  end function noise_at_start

  ! Say whether the noise may still be there, because |F| was not far larger where it was seen.
  pure logical function is_lasting(here)
    type(iterate_t), intent(in) :: here
    is_lasting = here%noise%level <= far_fall * (abs(here%f) + here%noise%f)
  end function is_lasting

  ! Return the noise in F at the iterate. What was seen earlier is taken to fall with |F|, unless F
  ! was itself mere noise.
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

  ! Return how far F falls over the step s to x, where F and G are f and g. If F's own difference is
  ! within the margin, the integral -(G + g)'s / 2 stands in, so that x goes on improving after F
  ! has stopped. That integral may not promise more than two margins, nor lead that far above the
  ! lowest F.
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

  ! Return the step h for a forward difference of G, in sizes. The difference errs by h + noise / h,
  ! which is least at h = sqrt(noise). So h is also its relative error.
  pure real(wp) function difference_step(here)
    type(iterate_t), intent(in) :: here
    difference_step = max(sqrt(here%noise%g), here%noise%least_step)
  end function difference_step

  ! Return that step in x's own units, for a variable at x whose size is `length`. The rounding of x
  ! adds to the noise, and goes by |x| whatever the size.
  pure real(wp) function difference_length(here, x, length)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x, length
    difference_length = max(sqrt(here%noise%g + eps * max(abs(x) / length - 1, 0.0_wp)), &
                            here%noise%least_step) * length
  end function difference_length

  ! Return how far, in sizes, a probe goes that tests a derivative. Its error is h**2 + noise / h.
  ! So it goes far enough for G's change to stand clear of the noise, and stays near enough for the
  ! curvature to be constant.
  pure real(wp) function probe_reach(here)
    type(iterate_t), intent(in) :: here
    probe_reach = eps**(1.0_wp / 3)     ! which the compiler works out
    if (here%noise%g > eps) probe_reach = here%noise%g**(1.0_wp / 3)
  end function probe_reach

end module e04kcf_noise
