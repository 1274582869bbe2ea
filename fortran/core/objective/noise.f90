! The rounding error in F and G: what is assumed, how it is measured, and how to see through it.
module e04kcf_noise
  use e04kcf_numbers, only: wp, eps, ratio, dot
  use e04kcf_run, only: run_t, gradient_central
  use e04kcf_box, only: project, generic_step
  use e04kcf_evaluation, only: evaluate
  implicit none
  private
  public :: assume_noise, note_noise, sample_noise, measure_noise, noise_margin, noise_at_start
  public :: fall, trapezoid_error

  ! A change in F is taken for real once it is this many times the noise.
  real(wp), parameter :: safety = 8
  ! Beyond this noise in G, longer difference steps would lose more than they gain.
  real(wp), parameter :: most_noise_g = 1.0e-5_wp
  integer, parameter :: samples = 8
  ! In sizes: long enough to cross the steps of single precision, too short for a smooth term.
  real(wp), parameter :: first_reach = 8.0e-6_wp

contains

  subroutine assume_noise(run)
    type(run_t), intent(inout) :: run
    run%noise_g = merge(eps**(2.0_wp / 3), eps, run%set%gradient == gradient_central)
  end subroutine assume_noise

  subroutine note_noise(run, noise)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: noise       ! in F, at the iterate

    run%noise_f = noise
    run%noise_level = abs(run%f)
  end subroutine note_noise

  ! Take note of a chance sample. It may raise a proper measurement, but not lower it.
  subroutine sample_noise(run, noise)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: noise

    if (run%set%gradient == gradient_central) return  ! it would be the error in G
    if (run%noise_measured_at >= 0 .and. safety * noise <= noise_margin(run)) return
    call note_noise(run, noise)
  end subroutine sample_noise

  ! An error seen between the iterate and a point where F is f, as it would be at the iterate alone.
  ! The rounding error of a sum of squares grows as its square root.
  pure real(wp) function noise_at_start(run, f, error)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: f, error
    noise_at_start = error * sqrt(min(ratio(abs(run%f) + error, abs(f)), 1.0_wp))
  end function noise_at_start

  ! The least change in F that means something. Noise seen earlier is taken to fall with |F|,
  ! unless F was itself mere noise.
  pure real(wp) function noise_margin(run)
    type(run_t), intent(in) :: run
    real(wp) :: seen

    seen = run%noise_f
    if (abs(run%f) < run%noise_level) seen = seen * ((abs(run%f) + seen) / (run%noise_level + seen))
    noise_margin = safety * max(eps * abs(run%f), seen)
  end function noise_margin

  ! How far F falls from the iterate to a point `step` away. Where F's own difference is lost in
  ! noise the gradient's integral stands in, so that x goes on improving after F has stopped.
  pure real(wp) function fall(run, step, f, g)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: step(run%n), f, g(run%n)
    real(wp) :: margin, integral

    fall = run%f - f
    margin = noise_margin(run)
    if (abs(fall) > margin .or. f > run%best_f + 2 * margin) return
    integral = fall + trapezoid_error(run, step, f, g)
    if (integral <= 2 * margin) fall = integral
  end function fall

  ! F's change over `step`, less the trapezoid rule's integral of G. For a right gradient it is
  ! noise plus a term in step**3.
  pure real(wp) function trapezoid_error(run, step, f, g)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: step(run%n), f, g(run%n)
    trapezoid_error = (f - run%f) - dot(run%n, run%g + g, step) / 2
  end function trapezoid_error

  ! Measure both noises from fourth differences along a short line. The line is stretched while F
  ! is too coarse to register it. The iterate is left out, so that a kink on which the run has
  ! stalled does not pass for noise.
  recursive subroutine measure_noise(fun, run)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp) :: reach, line(run%n), table(0:run%n, samples), noise, rise
    logical :: usable
    integer :: attempt, j

    reach = first_reach
    do attempt = 1, 4
      if (attempt > 1) reach = 16 * reach
      call generic_step(run, reach, line)
      call tabulate(fun, run, line, table, usable)
      if (.not. usable) return
      if (registers(table(0, :))) exit
    end do

    call assume_noise(run)
    do j = 1, run%n
      if (abs(line(j)) < 0.1_wp * reach * run%size(j)) cycle
      noise = scatter_of(table(j, :))
      noise = reach * ratio(noise, max(abs(table(j, samples) - table(j, 1)), noise))
      run%noise_g = max(run%noise_g, min(noise, most_noise_g))
    end do

    ! Where the line climbs far above F, so does its rounding error: measure lower down.
    noise = scatter_of(table(0, :))
    rise = abs(table(0, samples) - run%f)
    if (rise > max(100 * abs(run%f), 1.0e5_wp * noise) .and. noise > 100 * eps * abs(run%f)) then
      call tabulate(fun, run, line * sqrt(1000 * noise / rise), table, usable)
      if (usable) then
        if (registers(table(0, :))) noise = scatter_of(table(0, :))
      end if
    end if
    call note_noise(run, noise)
  end subroutine measure_noise

  ! F and G, one column for each of the equally spaced points along `line`.
  recursive subroutine tabulate(fun, run, line, table, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: line(run%n)
    real(wp), intent(out) :: table(0:run%n, samples)
    logical, intent(out) :: usable
    real(wp) :: x(run%n)
    integer :: k

    do k = 1, samples
      call project(run, line * (real(k, wp) / samples), x)
      call evaluate(fun, run, x, table(0, k), table(1:, k), usable)
      if (.not. usable) exit
    end do
    run%noise_measured_at = run%points
  end subroutine tabulate

  pure logical function registers(values)
    real(wp), intent(in) :: values(:)
    registers = count(abs(values(2:) - values(:samples - 1)) > 0) >= samples / 2
  end function registers

  ! The noise in equally spaced values. Fourth differences of one sign come from a smooth term.
  pure real(wp) function scatter_of(values)
    real(wp), intent(in) :: values(:)
    real(wp) :: d(samples)
    integer :: order

    d = values
    do order = 1, 4
      d(:samples - order) = d(2:samples - order + 1) - d(:samples - order)
    end do
    scatter_of = maxval(abs(d(:samples - 4))) / sqrt(70.0_wp)  ! 70 = 1 + 16 + 36 + 16 + 1
    if (all(d(:samples - 4) > 0) .or. all(d(:samples - 4) < 0)) scatter_of = 0
  end function scatter_of

end module e04kcf_noise
