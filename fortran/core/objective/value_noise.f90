! The noise in an F that has no gradient, from a table of its values as in noise_estimate.f90.
!
! Here the noise sets every step, and noise that is overstated hides a slope. So it must be found
! everywhere: one kink or jump in a table is not noise, and what was seen elsewhere does not count
! in a verdict.
module e04kcf_value_noise
  use e04kcf_numbers, only: wp, mere_rounding, norm
  use e04kcf_box, only: generic_step, room_along
  use e04kcf_run, only: running, run_t
  use e04kcf_noise, only: note_noise, value_noise, is_lasting, unseen_noise, far_noisier
  use e04kcf_iterate, only: iterate_t
  use e04kcf_node, only: rise_at
  use e04kcf_noise_estimate, only: noise_in, registers, samples
  implicit none
  private
  public :: noise_along, measure_value_noise, recheck_noise

  ! A table is lopsided if a cubic fits one half this many times better than the noise allows.
  real(wp), parameter :: lopsided = 100
  ! Two estimates within this factor are of the same noise. A low one is the more harmful.
  real(wp), parameter :: same_noise = 10
  ! Each check shortens the steps tenfold or more, and cuts a smooth term by 1e4.
  integer, parameter :: most_rechecks = 4

contains

  ! The noise in F at multiples of one step. A lopsided table is followed by the next one along.
  recursive subroutine noise_along(fun, run, here, step, seen, telling)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(out) :: seen
    logical, intent(out) :: telling     ! F could be used, and most neighbours differed
    real(wp) :: exact(run%n), rise(samples), halves(2)
    integer :: table, k

    seen = huge(1.0_wp)
    exact = step * min(room_along(run%box, here, step) / (2 * samples), 1.0_wp)
    exact = (here%x + exact) - here%x   ! so that x's rounding leaves the points evenly spaced
    do table = 0, 1
      do k = 1, samples
        call rise_at(fun, run, here, (table * samples + k) * exact, rise(k), telling)
        if (.not. telling) seen = 0
        if (.not. telling) return
      end do
      seen = min(seen, noise_in(rise))
      ! Where the table climbs far above |F|, its rounding is not F's here.
      if (seen <= mere_rounding * (maxval(abs(rise)) - abs(here%f))) seen = 0
      telling = registers(rise)
      halves = rise(4::4) - 3 * rise(3::4) + 3 * rise(2::4) - rise(1::4)
      if (seen <= lopsided * max(minval(abs(halves)), spacing(here%f))) return
    end do
  end subroutine noise_along

  ! Over half the steps that the last Hessian verified.
  recursive subroutine measure_value_noise(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp) :: line(run%n), old, seen
    logical :: telling

    call generic_step(run%box, here, abs(here%sizes%steps) * here%sizes%now, line)
    call noise_along(fun, run, here, line / (2 * samples), seen, telling)
    if (.not. telling) return
    old = value_noise(here)
    if (seen < old .and. same_noise * seen > old) seen = norm((/ seen, old /)) / sqrt(2.0_wp)
    call note_noise(here, seen)
  end subroutine measure_value_noise

  ! Noise beyond rounding is measured again for a verdict, or once F has fallen far. If it proves
  ! far smaller, so are the steps that suit it, and it is measured on their scale in turn.
  recursive subroutine recheck_noise(fun, run, here, for_verdict)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    logical, intent(in) :: for_verdict
    real(wp) :: old
    integer :: attempt

    if (is_lasting(here) .and. .not. for_verdict) return
    do attempt = 1, most_rechecks
      old = value_noise(here)
      if (old <= unseen_noise * abs(here%f) .or. .not. running(run)) return
      call measure_value_noise(fun, run, here)
      if (far_noisier * value_noise(here) > old) return
      here%sizes%steps = here%sizes%steps &
                         * max(sqrt(sqrt(value_noise(here) / old)), 1 / far_noisier)
    end do
  end subroutine recheck_noise

end module e04kcf_value_noise
