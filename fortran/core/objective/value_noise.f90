! The noise in an F that has no gradient, from a table of its values as in noise_estimate.f90.
!
! Here the noise sets every step, and noise that is overstated hides a slope. So it must be found
! everywhere: one kink or jump in a table is not noise, and what was seen elsewhere does not count
! in a verdict.
module e04kcf_value_noise
  use e04kcf_numbers, only: wp, mere_rounding, norm
  use e04kcf_point, only: point_t
  use e04kcf_box, only: generic_step, room_along
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t
  use e04kcf_noise, only: noise_t, note_noise, value_noise, is_lasting, unseen_noise, far_noisier
  use e04kcf_node, only: rise_at
  use e04kcf_noise_estimate, only: noise_in, registers, samples
  implicit none
  private
  public :: noise_along, measure_value_noise, review_noise

  ! A table is lopsided if a cubic fits one half this many times better than the noise allows.
  real(wp), parameter :: lopsided = 100
  ! Two estimates within this factor are of the same noise. A low one is the more harmful.
  real(wp), parameter :: same_noise = 10
  ! Each review shortens the steps tenfold or more, and cuts a smooth term by 1e4.
  integer, parameter :: most_reviews = 4

contains

  ! The noise in F at multiples of one step. A lopsided table is followed by the next one along.
  recursive subroutine noise_along(fun, problem, ledger, here, step, seen, telling)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    real(wp), intent(in) :: step(problem%n)
    real(wp), intent(out) :: seen
    logical, intent(out) :: telling     ! F could be used, and most neighbours differed
    real(wp) :: exact(problem%n), rise(samples), halves(2)
    integer :: table, k

    seen = huge(1.0_wp)
    exact = step * min(room_along(problem%box, here, step) / (2 * samples), 1.0_wp)
    exact = (here%x + exact) - here%x   ! so that x's rounding leaves the points evenly spaced
    do table = 0, 1
      do k = 1, samples
        call rise_at(fun, problem, ledger, here, (table * samples + k) * exact, rise(k), telling)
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
  recursive subroutine measure_value_noise(fun, problem, ledger, here, sizes, noise)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(inout) :: noise
    real(wp) :: line(problem%n), old, seen
    logical :: telling

    call generic_step(problem%box, here, abs(sizes%steps) * sizes%now, line)
    call noise_along(fun, problem, ledger, here, line / (2 * samples), seen, telling)
    if (.not. telling) return
    old = value_noise(here, noise)
    if (seen < old .and. same_noise * seen > old) seen = norm((/ seen, old /)) / sqrt(2.0_wp)
    call note_noise(here, noise, seen)
  end subroutine measure_value_noise

  ! Noise beyond rounding is measured again for a verdict, or once F has fallen far. If it proves
  ! far smaller, so are the steps that suit it, and it is measured on their scale in turn.
  recursive subroutine review_noise(fun, problem, ledger, here, sizes, noise, for_verdict)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    logical, intent(in) :: for_verdict
    real(wp) :: old
    integer :: attempt

    if (is_lasting(here, noise) .and. .not. for_verdict) return
    do attempt = 1, most_reviews
      old = value_noise(here, noise)
      if (old <= unseen_noise * abs(here%f) .or. .not. running(ledger)) return
      call measure_value_noise(fun, problem, ledger, here, sizes, noise)
      if (far_noisier * value_noise(here, noise) > old) return
      sizes%steps = sizes%steps * max(sqrt(sqrt(value_noise(here, noise) / old)), 1 / far_noisier)
    end do
  end subroutine review_noise

end module e04kcf_value_noise
