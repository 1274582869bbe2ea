! Measure the noise in F and G from their values at equally spaced points along a short line.
!
! The fourth difference v(k) - 4 v(k + 1) + 6 v(k + 2) - 4 v(k + 3) + v(k + 4) removes a cubic, and
! multiplies the variance of independent errors by 1 + 16 + 36 + 16 + 1 = 70. So
!
!     noise = max |fourth difference| / sqrt(70).
!
! If the differences all have one sign they come from a smooth term, and no noise is seen.
!
! Noise that is overstated hides a slope. True noise is the same at any spacing that F registers.
! Kinks, a jump, higher terms and the rounding errors of larger values all shrink with the table.
! So without a gradient, where the noise sets every step, the table is made finer until the
! estimate stops falling.
!
! More and Wild (2011), Estimating computational noise.
module e04kcf_noise_estimate
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_vectors, only: norm
  use e04kcf_run, only: run_t, is_differenced, is_squares
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: generic_step, room_along, project
  use e04kcf_noise, only: value_noise, note_noise, is_lasting, unseen_noise, noise_at_start
  use e04kcf_wall, only: meets_wall
  use e04kcf_node, only: rise_at
  use e04kcf_evaluation, only: evaluate
  implicit none
  private
  public :: measure_noise, noise_along, recheck_noise

  ! A table has this many points. They give four fourth differences, which are enough for their
  ! signs to tell.
  integer, parameter, public :: samples = 8
  integer, parameter :: order = 4
  real(wp), parameter :: variance_gain = 70
  ! This is the spacing of the first table, in sizes. It is long enough to cross the steps of single
  ! precision, and too short for a smooth term to show.
  real(wp), parameter :: first_spacing = 1.0e-6_wp
  ! Each table's spacing differs from the last one's by the factor `stretch`, for at most
  ! most_tables of them.
  real(wp), parameter :: stretch = 16
  integer, parameter :: most_tables = 4
  ! Two estimates within this factor are of the same noise.
  real(wp), parameter :: same_noise = 10
  ! The noise in a component of G counts only if the box lets that variable go this share of the
  ! line. Otherwise G shows no change to compare its noise with.
  real(wp), parameter :: least_room = 0.1_wp
  ! The noise in G is never taken to be above this, since longer difference steps would lose more
  ! than they gain.
  real(wp), parameter :: most_noise_g = 1.0e-5_wp

contains

  ! Measure the noise at the iterate, and record it. Without a gradient, the line is half as long as
  ! the steps that the last Hessian verified. With one, it is the shortest that F registers.
  recursive subroutine measure_noise(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp) :: step(run%n), g(run%n, samples), spacing, old, seen
    logical :: telling
    integer :: attempt

    if (is_differenced(run)) then
      call generic_step(run%box, here, abs(here%sizes%steps) * here%sizes%now, step)
      call noise_along(fun, run, here, step / (2 * samples), seen, telling)
      if (.not. telling) return
      old = value_noise(here)           ! a low estimate is the more harmful
      if (seen < old .and. same_noise * seen > old) seen = pooled(seen, old)
    else
      do attempt = 1, most_tables
        spacing = first_spacing * stretch**(attempt - 1)
        call generic_step(run%box, here, samples * spacing * here%sizes%now, step)
        step = step / samples
        call noise_along(fun, run, here, step, seen, telling, g)
        here%noise%measured_at = run%counts%points
        if (seen < 0) return
        if (telling) exit
      end do
      here%noise%g = gradient_noise(g, abs(step) / here%sizes%now, least_room * spacing)
    end if
    call note_noise(here, seen)
  end subroutine measure_noise

  ! Without a gradient, measure again any noise beyond rounding, before a verdict or once F has
  ! fallen far. What was seen elsewhere does not count then.
  recursive subroutine recheck_noise(fun, run, here, for_verdict)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    logical, intent(in) :: for_verdict

    if (is_lasting(here) .and. .not. for_verdict) return
    if (value_noise(here) > unseen_noise * abs(here%f)) call measure_noise(fun, run, here)
  end subroutine recheck_noise

  ! Measure the noise in F at multiples of one step, or of a finer one. The iterate is left out, so
  ! that a kink on which the run has stalled does not pass for noise.
  recursive subroutine noise_along(fun, run, here, step, seen, telling, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(out) :: seen       ! negative if F could not be used
    logical, intent(out) :: telling     ! F registered the step
    real(wp), intent(out), optional :: g(run%n, samples)  ! G at the points of the one table
    real(wp) :: finer
    logical :: registers
    integer :: table

    call tabulate(fun, run, here, step, seen, telling, g)
    if (present(g) .or. .not. telling) return
    do table = 1, most_tables
      if (seen <= unseen_noise * abs(here%f)) return
      call tabulate(fun, run, here, step / stretch**table, finer, registers)
      if (.not. registers) return
      if (same_noise * finer > seen) then
        seen = pooled(seen, finer)
        return
      end if
      seen = finer
    end do
  end subroutine noise_along

  ! Return the root mean square of two estimates of the same noise.
  pure real(wp) function pooled(one, other)
    real(wp), intent(in) :: one, other

    pooled = norm((/ one, other /)) / sqrt(2.0_wp)
  end function pooled

  ! Measure the noise from one table. The arguments are those of noise_along.
  recursive subroutine tabulate(fun, run, here, step, seen, telling, gradients)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(out) :: seen
    logical, intent(out) :: telling
    real(wp), intent(out), optional :: gradients(run%n, samples)
    real(wp) :: exact(run%n), x(run%n), f(samples), g(run%n)
    integer :: k

    seen = -1
    exact = step * min(room_along(run%box, here, step) / samples, 1.0_wp)
    exact = (here%x + exact) - here%x   ! so that x's rounding leaves the points evenly spaced
    do k = 1, samples
      if (is_differenced(run)) then
        call rise_at(fun, run, here, k * exact, f(k), telling)
      else
        call project(run%box, here, k * exact, x)
        call evaluate(fun, run, here, x, f(k), g, telling)
        if (telling) telling = .not. meets_wall(here, x, f(k), g)
        if (present(gradients)) gradients(:, k) = g
      end if
      if (.not. telling) return
    end do
    seen = noise_in(f)
    if (is_squares(run) .and. is_differenced(run)) then  ! the table may climb to far noisier values
      seen = noise_at_start(here, here%f + sum(f) / samples, seen)
    end if
    telling = count(abs(f(2:) - f(:samples - 1)) > 0) >= samples / 2
  end subroutine tabulate

  ! Return the noise in G, relative to G's change over one size. Only the variables whose spacing is
  ! not too short count.
  pure real(wp) function gradient_noise(g, spacings, shortest) result(noise)
    real(wp), intent(in) :: g(:, :), spacings(:), shortest  ! in sizes
    real(wp) :: seen
    integer :: j

    noise = eps
    do j = 1, size(spacings)
      if (spacings(j) < shortest) cycle
      seen = noise_in(g(j, :))
      seen = spacings(j) * (samples - 1) * ratio(seen, max(abs(g(j, samples) - g(j, 1)), seen))
      noise = max(noise, min(seen, most_noise_g))
    end do
  end function gradient_noise

  ! Return the noise that the fourth differences of equally spaced values show.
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
