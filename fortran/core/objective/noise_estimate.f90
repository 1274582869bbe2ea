! Measure the noise in F and G from their values at equally spaced points along a short line.
!
! The fourth difference v(k) - 4 v(k + 1) + 6 v(k + 2) - 4 v(k + 3) + v(k + 4) removes a cubic, and
! multiplies the variance of independent errors by 1 + 16 + 36 + 16 + 1 = 70. So
!
!     noise = max |fourth difference| / sqrt(70).
!
! If the differences all have one sign they come from a smooth term, and no noise is seen. The noise
! in G is taken relative to its change over one size.
!
! More and Wild (2011), Estimating computational noise.
module e04kcf_noise_estimate
  use e04kcf_numbers, only: wp, eps, mere_rounding, ratio
  use e04kcf_box, only: project, generic_step
  use e04kcf_run, only: run_t
  use e04kcf_noise, only: note_noise
  use e04kcf_wall, only: meets_wall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate
  implicit none
  private
  public :: measure_noise, noise_in, registers

  ! So many points give four differences of this order, enough for their signs to tell.
  integer, parameter, public :: samples = 8
  integer, parameter :: order = 4
  real(wp), parameter :: variance_gain = 70

  ! In sizes: long enough to cross the steps of single precision, too short for a smooth term.
  real(wp), parameter :: first_reach = 8.0e-6_wp
  ! The line grows by this while F is too coarse to register it, up to 0.03 sizes.
  real(wp), parameter :: stretch = 16
  integer, parameter :: most_lines = 4
  ! A variable that the box lets go less than this share of the line shows no change to compare
  ! its noise with.
  real(wp), parameter :: least_share = 0.1_wp
  ! Beyond this noise in G, longer difference steps would lose more than they gain.
  real(wp), parameter :: most_noise_g = 1.0e-5_wp

  ! Where the line climbs to this many times |F|, the rounding errors on it are not those here ...
  real(wp), parameter :: far_above = 100
  ! ... so it is shortened until it climbs this many times the noise, and still registers. That is
  ! worth the calls if it climbs a hundred times more now, and so becomes a tenth as long.
  real(wp), parameter :: enough_rise = 1000, excess_rise = 100 * enough_rise

contains

  ! The iterate is left out, so that a kink on which the run has stalled does not pass for noise.
  recursive subroutine measure_noise(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp) :: reach, line(run%n), f(samples), g(run%n, samples), seen, rise
    logical :: usable
    integer :: attempt, j

    reach = first_reach
    do attempt = 1, most_lines
      if (attempt > 1) reach = stretch * reach
      call generic_step(run%box, here, reach * here%sizes%now, line)
      call tabulate(fun, run, here, line, f, g, usable)
      if (.not. usable) return
      if (registers(f)) exit
    end do

    here%noise%g = eps
    do j = 1, run%n
      if (abs(line(j)) < least_share * reach * here%sizes%now(j)) cycle
      seen = noise_in(g(j, :))
      seen = abs(line(j)) / here%sizes%now(j) * (samples - 1) / samples &
             * ratio(seen, max(abs(g(j, samples) - g(j, 1)), seen))
      here%noise%g = max(here%noise%g, min(seen, most_noise_g))
    end do

    seen = noise_in(f)
    rise = abs(f(samples) - here%f)
    if (rise > max(far_above * abs(here%f), excess_rise * seen) &
        .and. seen > mere_rounding * abs(here%f)) then
      line = line * sqrt(enough_rise * seen / rise)
      call tabulate(fun, run, here, line, f, g, usable)
      if (usable) then
        if (registers(f)) seen = noise_in(f)
      end if
    end if
    call note_noise(here, seen)
  end subroutine measure_noise

  ! F and G at the equally spaced points along `line`.
  recursive subroutine tabulate(fun, run, here, line, f, g, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: line(run%n)
    real(wp), intent(out) :: f(samples), g(run%n, samples)
    logical, intent(out) :: usable
    real(wp) :: x(run%n)
    integer :: k

    do k = 1, samples
      call project(run%box, here, line * (real(k, wp) / samples), x)
      call evaluate(fun, run, here, x, f(k), g(:, k), usable)
      if (usable) usable = .not. meets_wall(here, x, f(k), g(:, k))
      if (.not. usable) exit
    end do
    here%noise%measured_at = run%counts%points
  end subroutine tabulate

  ! Most neighbours differ.
  pure logical function registers(values)
    real(wp), intent(in) :: values(:)
    registers = count(abs(values(2:) - values(:samples - 1)) > 0) >= samples / 2
  end function registers

  pure real(wp) function noise_in(values)
    real(wp), intent(in) :: values(:)
    real(wp) :: d(samples)
    integer :: k

    d = values
    do k = 1, order
      d(:samples - k) = d(2:samples - k + 1) - d(:samples - k)
    end do
    noise_in = maxval(abs(d(:samples - order))) / sqrt(variance_gain)
    if (all(d(:samples - order) > 0) .or. all(d(:samples - order) < 0)) noise_in = 0
  end function noise_in

end module e04kcf_noise_estimate
