! One column of the Hessian, by a forward difference of the gradient,
!
!     H e_j = (G(x + h e_j) - G(x)) / h,     h = sqrt(noise) size_j,
!
! with h turned round or cut at a bound. The probe's F tests its h, and samples F's noise.
module e04kcf_probe
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_run, only: run_t, running, progress, value_scale, gradient_central
  use e04kcf_box, only: inward_point
  use e04kcf_evaluation, only: evaluate, bounded, largest_value
  use e04kcf_scaling, only: update_sizes, difference_length, smallest_size
  use e04kcf_noise, only: noise_margin, noise_at_start
  implicit none
  private
  public :: probe_t, tuned_probe

  type probe_t
    logical :: usable
    real(wp) :: h                       ! the step really taken
    real(wp) :: share                   ! of the step that was wanted, in (0, 1]
    real(wp) :: mismatch                ! |F's change - the trapezoid integral of G|
    real(wp) :: noise                   ! the mismatch, scaled back to where the probe began
    real(wp) :: roughness               ! mismatch / (h**2 |H_jj|), about h |F'''| / (12 |F''|)
  end type probe_t

  ! A probe this rough has a truncation error a thousand times that of a well-scaled variable.
  real(wp), parameter :: too_rough = 1.0e-5_wp

contains

  ! Probe variable j. If its size proves far too large or too small, correct it and probe again.
  recursive subroutine tuned_probe(fun, run, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    type(probe_t), intent(out) :: probe
    real(wp), intent(out) :: column(run%n)

    call take_probe(fun, run, j, run%size(j), probe, column)
    if (run%set%gradient == gradient_central .and. probe%usable) then
      if (is_too_short(run, j, run%size(j), probe, column)) then
        call lengthen(fun, run, j, probe, column)
      end if
    else if (is_too_long(run, probe)) then
      call shorten(fun, run, j, probe, column)
    else if (is_too_short(run, j, run%size(j), probe, column)) then
      call lengthen(fun, run, j, probe, column)
    else if (probe%roughness < too_rough / 1000 .or. probe%mismatch <= noise_margin(run)) then
      if (run%most_size(j) <= run%size(j)) run%most_size(j) = 4 * run%most_size(j)
    end if
  end subroutine tuned_probe

  ! F is not finite at the probe, or shows a third-order term that noise cannot explain.
  pure logical function is_too_long(run, probe)
    type(run_t), intent(in) :: run
    type(probe_t), intent(in) :: probe

    is_too_long = probe%roughness > max(too_rough, 10 * sqrt(run%noise_g)) &
                  .and. probe%mismatch > max(100 * noise_margin(run), 1.0e-13_wp * progress(run))
    if (.not. probe%usable) is_too_long = .true.
  end function is_too_long

  ! G did not register the probe, and F would hardly register a step of the variable's whole size.
  pure logical function is_too_short(run, j, length, probe, column)
    type(run_t), intent(in) :: run
    integer, intent(in) :: j
    real(wp), intent(in) :: length, column(run%n)
    type(probe_t), intent(in) :: probe

    is_too_short = .false.
    if (abs(run%g(j)) * length > 1.0e-4_wp * value_scale(run) .or. probe%share < 0.5_wp) return
    is_too_short = all(abs(column * probe%h) <= 1.0e4_wp * eps * abs(run%g))
  end function is_too_short

  ! A shorter probe is kept only if it is smooth: noise and kinks are as rough at any length.
  recursive subroutine shorten(fun, run, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    type(probe_t), intent(inout) :: probe
    real(wp), intent(inout) :: column(run%n)
    real(wp) :: length, other(run%n), mismatch
    type(probe_t) :: shorter
    integer :: attempt

    length = run%size(j)
    shorter = probe
    do attempt = 1, 8
      length = length / 1000
      if (length < max(1.0e4_wp * eps * abs(run%x(j)), smallest_size)) return
      mismatch = merge(shorter%mismatch, largest_value, shorter%usable)
      call take_probe(fun, run, j, length, shorter, other)
      if (.not. running(run)) return
      if (.not. shorter%usable) cycle
      if (shorter%mismatch > mismatch / 10 .and. shorter%roughness > 1) return
      if (abs(other(j)) <= 0) cycle
      if (shorter%roughness < min(probe%roughness / 10, 10 * too_rough) &
          .or. (shorter%mismatch <= noise_margin(run) &
                .and. shorter%roughness < probe%roughness)) then
        probe = shorter
        column = other
        run%most_size(j) = length
        call update_sizes(run)
        return
      end if
    end do
  end subroutine shorten

  ! The probe itself never passes a hundredth of max(size, 1), where F may not be safe to call.
  recursive subroutine lengthen(fun, run, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    type(probe_t), intent(inout) :: probe
    real(wp), intent(inout) :: column(run%n)
    real(wp) :: length, other(run%n), farthest
    type(probe_t) :: longer
    logical :: registered

    length = run%size(j)
    farthest = 0.02_wp * max(abs(run%x(j)), 1.0_wp) / sqrt(run%noise_g)
    do while (1000 * length <= farthest)
      length = 1000 * length
      call take_probe(fun, run, j, length, longer, other)
      if (is_too_long(run, longer)) return
      registered = .not. is_too_short(run, j, length, longer, other)
      if (registered .or. abs(run%g(j)) > 0) then
        probe = longer
        column = other
        if (longer%share < 0.5_wp) return
        run%typical(j) = max(run%typical(j), length)
        run%least_size(j) = length
        run%most_size(j) = max(run%most_size(j), length)
        call update_sizes(run)
      end if
      if (registered) return
    end do
  end subroutine lengthen

  ! Where F is not finite on one side, the other is tried.
  recursive subroutine take_probe(fun, run, j, length, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    real(wp), intent(in) :: length      ! the size to assume
    type(probe_t), intent(out) :: probe
    real(wp), intent(out) :: column(run%n)
    real(wp) :: wanted, x(run%n), f, g(run%n), bend

    wanted = difference_length(run, j, length)
    x = run%x
    x(j) = inward_point(run, j, wanted)
    call evaluate(fun, run, x, f, g, probe%usable, for_hessian=.true.)
    if (.not. probe%usable) then
      x(j) = run%x(j) - (x(j) - run%x(j))
      if (x(j) >= run%lower(j) .and. x(j) <= run%upper(j)) then
        call evaluate(fun, run, x, f, g, probe%usable, for_hessian=.true.)
      end if
    end if
    probe%h = x(j) - run%x(j)
    if (.not. probe%usable) then
      probe = probe_t(.false., wanted, 0.0_wp, 0.0_wp, 0.0_wp, 1.0_wp)
      column = 0
      return
    end if
    probe%share = min(abs(probe%h) / wanted, 1.0_wp)
    column = bounded(ratio(g - run%g, probe%h))
    bend = abs((g(j) - run%g(j)) * probe%h)
    probe%mismatch = abs((f - run%f) - (run%g(j) + g(j)) * probe%h / 2)
    probe%noise = noise_at_start(run, f, probe%mismatch)
    probe%roughness = ratio(probe%mismatch, bend)
  end subroutine take_probe

end module e04kcf_probe
