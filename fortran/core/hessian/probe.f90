! One column of the Hessian, by a forward difference of the gradient,
!
!     H e_j = (G(x + h e_j) - G(x)) / h,     h = sqrt(noise in G) size_j,
!
! with h turned round or cut at a bound. The probe's F tests its h, and samples F's noise.
!
! Gill, Murray and Wright (1981), Practical Optimization.
module e04kcf_probe
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_box, only: inward_point
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: update_sizes, progress, smallest_size, finest_size, far_off, is_felt
  use e04kcf_noise, only: noise_margin, noise_at_start, difference_length, clearly, unseen_noise, &
                          difference_step
  use e04kcf_wall, only: meets_wall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: prefetch_room, prefetch, bounded, ask_both, largest_value
  use e04kcf_evaluation, only: evaluate
  implicit none
  private
  public :: probe_t, tuned_probe, prefetch_probes, is_too_short

  type probe_t
    logical :: usable
    real(wp) :: h                       ! the step really taken
    real(wp) :: share                   ! h over the step that was wanted, in (0, 1]
    real(wp) :: mismatch                ! |F's change - the trapezoid integral of G|
    real(wp) :: noise                   ! the mismatch, scaled back to where the probe began
    real(wp) :: roughness               ! mismatch / (h**2 |H_jj|), about h |F'''| / (12 |F''|)
  end type probe_t

  ! A probe is too long if its roughness is above this. Its truncation error is then a thousand
  ! times that of a well-scaled variable.
  real(wp), parameter :: too_rough = 1.0e-5_wp
  ! Roughness and mismatch are known only roughly: it takes this factor to tell two apart.
  real(wp), parameter :: markedly = 10
  ! The upper limit on a size grows by this factor at each smooth probe, so one that is far off
  ! lapses in five.
  real(wp), parameter :: relaxation = 4
  ! A probe is shortened at most this many times, by far_off each time, which spans 24 orders of
  ! magnitude.
  integer, parameter :: most_cuts = 8

  ! G has registered a probe if it changed by this share of itself. The column then has four digits.
  real(wp), parameter :: least_change = 1.0e4_wp * eps
  ! A probe that the box has cut below this share says nothing about the size.
  real(wp), parameter :: least_uncut = 0.5_wp
  ! No lengthened probe passes this share of max(|x|, 1), where F may not be safe to call.
  real(wp), parameter :: farthest_probe = 0.02_wp
  ! One column takes at most this many calls. Its probe may be tried on both sides, and lengthened
  ! from the least size to 1e6.
  integer, parameter :: most_calls = 2 * 30

contains

  ! Prefetch the first probes of the wanted variables from j on. `last` is the last variable that
  ! there was room for.
  recursive subroutine prefetch_probes(fun, run, here, wanted, j, last)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    logical, intent(in) :: wanted(run%n)
    integer, intent(in) :: j
    integer, intent(out) :: last
    real(wp) :: x(run%n)
    integer :: room, i

    last = run%n
    if (run%set%gradient /= gradient_given) return
    room = prefetch_room(run, most_calls)
    do i = j, run%n
      if (room == 0) exit
      if (.not. wanted(i)) cycle
      x = here%x
      x(i) = inward_point(run%box, here, i, difference_length(here, x(i), here%sizes%now(i)))
      call prefetch(fun, run, ask_both, x)
      room = room - 1
      last = i
    end do
  end subroutine prefetch_probes

  ! Probe variable j. If its size proves far off, correct it and probe again.
  recursive subroutine tuned_probe(fun, run, here, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    integer, intent(in) :: j
    type(probe_t), intent(out) :: probe
    real(wp), intent(out) :: column(run%n)

    call take_probe(fun, run, here, j, here%sizes%now(j), probe, column)
    if (is_too_long(here, probe)) then
      call shorten(fun, run, here, j, probe, column)
    else if (is_too_short(here, j, here%sizes%now(j), probe%share, column * probe%h)) then
      call lengthen(fun, run, here, j, probe, column)
    else if (here%sizes%most(j) <= here%sizes%now(j)) then
      if (probe%roughness < too_rough / far_off .or. probe%mismatch <= noise_margin(here)) then
        here%sizes%most(j) = relaxation * here%sizes%most(j)
      end if
    end if
  end subroutine tuned_probe

  ! Say whether F is not finite at the probe, or shows a third-order term that noise cannot explain.
  pure logical function is_too_long(here, probe)
    type(iterate_t), intent(in) :: here
    type(probe_t), intent(in) :: probe

    is_too_long = probe%roughness > max(too_rough, markedly * difference_step(here)) &
                  .and. probe%mismatch &
                  > max(clearly * noise_margin(here), unseen_noise * progress(here))
    if (.not. probe%usable) is_too_long = .true.
  end function is_too_long

  ! Say whether G did not register the probe, while F would hardly feel a step of the variable's
  ! whole size.
  pure logical function is_too_short(here, j, length, share, change)
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: length, share, change(here%n)  ! the size; probe_t's share; G's change

    is_too_short = .false.
    if (is_felt(here, j, length) .or. share < least_uncut) return
    is_too_short = all(abs(change) <= least_change * abs(here%g))
  end function is_too_short

  ! Try ever shorter probes. One is kept only if it is smooth, since noise and kinks are as rough at
  ! any length.
  recursive subroutine shorten(fun, run, here, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    integer, intent(in) :: j
    type(probe_t), intent(inout) :: probe
    real(wp), intent(inout) :: column(run%n)
    real(wp) :: length, other(run%n), mismatch
    type(probe_t) :: shorter
    integer :: attempt

    length = here%sizes%now(j)
    shorter = probe
    do attempt = 1, most_cuts
      length = length / far_off
      if (length < max(finest_size * abs(here%x(j)), smallest_size)) return
      mismatch = merge(shorter%mismatch, largest_value, shorter%usable)
      call take_probe(fun, run, here, j, length, shorter, other)
      if (.not. running(run)) return
      if (.not. shorter%usable) cycle
      if (shorter%mismatch > mismatch / markedly .and. shorter%roughness > 1) return
      if (abs(other(j)) <= 0) cycle
      if (shorter%roughness < min(probe%roughness / markedly, markedly * too_rough) &
          .or. (shorter%mismatch <= noise_margin(here) &
                .and. shorter%roughness < probe%roughness)) then
        probe = shorter
        column = other
        here%sizes%most(j) = length
        call update_sizes(here)
        return
      end if
    end do
  end subroutine shorten

  ! Try ever longer probes until G registers one. The size grows with them if it does, or if F has a
  ! slope there.
  recursive subroutine lengthen(fun, run, here, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    integer, intent(in) :: j
    type(probe_t), intent(inout) :: probe
    real(wp), intent(inout) :: column(run%n)
    real(wp) :: length, other(run%n), farthest
    type(probe_t) :: longer
    logical :: registered

    length = here%sizes%now(j)
    farthest = farthest_probe * max(abs(here%x(j)), 1.0_wp) / difference_step(here)
    do while (far_off * length <= farthest)
      length = far_off * length
      call take_probe(fun, run, here, j, length, longer, other)
      if (is_too_long(here, longer)) return
      registered = .not. is_too_short(here, j, length, longer%share, other * longer%h)
      if (registered .or. abs(here%g(j)) > 0) then
        probe = longer
        column = other
        if (longer%share < least_uncut) return
        here%sizes%typical(j) = max(here%sizes%typical(j), length)
        here%sizes%least(j) = length
        here%sizes%most(j) = max(here%sizes%most(j), length)
        call update_sizes(here)
      end if
      if (registered) return
    end do
  end subroutine lengthen

  ! Make one probe of variable j. If there is a wall on one side, the other is tried.
  recursive subroutine take_probe(fun, run, here, j, length, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: length      ! the size to assume
    type(probe_t), intent(out) :: probe
    real(wp), intent(out) :: column(run%n)
    real(wp) :: wanted, x(run%n), f, g(run%n), other, bend

    wanted = difference_length(here, here%x(j), length)
    x = here%x
    x(j) = inward_point(run%box, here, j, wanted)
    call evaluate(fun, run, here, x, f, g, probe%usable, for_hessian=.true.)
    other = here%x(j) - (x(j) - here%x(j))
    if (.not. probe%usable .or. meets_wall(here, x, f, g)) then
      if (other >= run%box%lower(j) .and. other <= run%box%upper(j)) then
        x(j) = other
        call evaluate(fun, run, here, x, f, g, probe%usable, for_hessian=.true.)
      end if
    end if
    probe%h = x(j) - here%x(j)
    if (.not. probe%usable) then
      probe = probe_t(.false., wanted, 0.0_wp, 0.0_wp, 0.0_wp, 1.0_wp)
      column = 0
      return
    end if
    probe%share = min(abs(probe%h) / wanted, 1.0_wp)
    column = bounded(ratio(g - here%g, probe%h))
    bend = abs((g(j) - here%g(j)) * probe%h)
    probe%mismatch = abs((f - here%f) - (here%g(j) + g(j)) * probe%h / 2)
    probe%noise = noise_at_start(here, f, probe%mismatch)
    probe%roughness = ratio(probe%mismatch, bend)
  end subroutine take_probe

end module e04kcf_probe
