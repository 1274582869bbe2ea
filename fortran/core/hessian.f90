! The Hessian at the iterate: from the host, or by forward differences of the gradient,
!
!     H e_j = (G(x + h e_j) - G(x)) / h,     h = sqrt(noise) size_j,
!
! with h turned round or cut at a bound. Each probe's F tests its h, and samples F's noise.
module e04kcf_hessian
  use e04kcf_numbers, only: wp, eps, is_finite, ratio
  use e04kcf_codes, only: code_no_progress, reason_bad_hessian
  use e04kcf_run, only: run_t, running, finish, progress, value_scale, method_adaptive, &
                        gradient_central
  use e04kcf_callback, only: call_hessian
  use e04kcf_box, only: inward_point, unheld
  use e04kcf_difference_gradient, only: tune_differences
  use e04kcf_evaluation, only: evaluate, bounded, largest_value
  use e04kcf_model, only: model_t, entry, set_entry
  use e04kcf_scaling, only: update_sizes, learn_sizes, difference_length, smallest_size
  use e04kcf_noise, only: sample_noise, measure_noise, noise_margin, noise_at_start
  use e04kcf_sparsity, only: find_groups, difference_groups
  implicit none
  private
  public :: renew_hessian, measure_columns, hessian_cost

  ! One probe along a variable.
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

  ! Replace the model with the Hessian at the iterate, in the columns that no bound holds.
  recursive subroutine renew_hessian(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp) :: noise
    logical :: valid

    if (run%set%gradient == gradient_central) then
      call tune_differences(fun, run, noise_margin(run))
      call update_sizes(run)
    end if
    if (run%set%hessian_given) then
      call fetch_hessian(fun, run, model)
      return
    end if
    if (hessian_cost(run, model) < count(unheld(run))) then
      call forget(model)
      call difference_groups(fun, run, model, noise, valid)
      if (valid) then
        call sample_noise(run, noise)
        call learn_sizes(run, model)
        return
      end if
    end if
    call difference_all(fun, run, model)
    if (run%set%method == method_adaptive .and. running(run)) call find_groups(run, model)
  end subroutine renew_hessian

  ! The calls that the next Hessian will take.
  pure integer function hessian_cost(run, model) result(cost)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model

    cost = count(unheld(run))
    if (model%groups > 0) cost = min(cost, model%groups + 1)
  end function hessian_cost

  ! Column by column; and again if that shows the sizes or the noise to have been far off.
  recursive subroutine difference_all(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    logical :: wanted(run%n), noisy
    real(wp) :: noise_g, sizes(run%n)

    wanted = unheld(run)
    sizes = run%size
    call forget(model)
    call difference(fun, run, model, wanted, noisy)
    if (any(run%size > 1000 * sizes) .and. running(run)) then
      call forget(model)
      call difference(fun, run, model, wanted, noisy)
    end if
    if (.not. (noisy .and. running(run))) return
    ! Roughness that no longer step cures must not cost a measurement every time.
    if (run%noise_measured_at >= 0 .and. run%points < run%noise_measured_at + 4 * run%n + 20) return
    noise_g = run%noise_g
    call measure_noise(fun, run)
    if (run%noise_g < 100 * noise_g .or. .not. running(run)) return
    call forget(model)
    call difference(fun, run, model, wanted, noisy)
  end subroutine difference_all

  ! Add the wanted columns, as they are at the iterate, to the model.
  recursive subroutine measure_columns(fun, run, model, wanted)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    logical, intent(in) :: wanted(run%n)
    logical :: noisy

    if (any(wanted)) call difference(fun, run, model, wanted, noisy)
  end subroutine measure_columns

  subroutine forget(model)
    type(model_t), intent(inout) :: model
    integer :: j

    do j = 2, model%n
      model%a(1:j - 1, j) = 0
    end do
    model%diagonal = 0
    model%known = .false.
    model%fresh = .false.
    model%factored = .false.
    model%error = 0
  end subroutine forget

  recursive subroutine fetch_hessian(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    integer :: i, j

    call call_hessian(fun, run, model%a)
    do j = 1, run%n
      if (.not. all(is_finite(model%a(:, j)))) then
        call finish(run, code_no_progress, reason_bad_hessian, j)
      end if
    end do
    if (.not. running(run)) return
    do j = 1, run%n
      do i = 1, j
        call set_entry(model, i, j, bounded((model%a(i, j) / 2 + model%a(j, i) / 2) * run%unit))
      end do
    end do
    model%known = .true.
    model%fresh = .true.
    model%factored = .false.
    model%error = 10 * eps
    call learn_sizes(run, model)
  end subroutine fetch_hessian

  ! An entry that two probes have measured is their mean, weighted against a step cut by the box.
  recursive subroutine difference(fun, run, model, wanted, noisy)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    logical, intent(in) :: wanted(run%n)
    logical, intent(out) :: noisy       ! F or G looks noisier than was thought
    real(wp) :: column(run%n), weight(run%n), mismatch, terms, skew, old, entries
    type(probe_t) :: probe
    integer :: i, j

    weight = merge(1.0_wp, 0.0_wp, model%fresh)
    if (any(wanted(model%free(1:model%m)))) model%factored = .false.
    noisy = .false.
    mismatch = 0
    terms = abs(run%f)
    skew = 0
    entries = 0
    do j = 1, run%n
      if (.not. wanted(j)) cycle
      call tuned_probe(fun, run, j, probe, column)
      if (.not. running(run)) return
      weight(j) = max(probe%share**2, eps)
      model%diagonal(j) = column(j)
      do i = 1, run%n
        if (i == j) cycle
        old = entry(model, i, j)
        call set_entry(model, i, j, column(i) + (old - column(i)) * weight(i) / (weight(i) + weight(j)))
        if (min(weight(i), weight(j)) > 0.5_wp) then
          skew = max(skew, abs(old - column(i)) * run%size(i) * run%size(j))
        end if
      end do
      model%known(j) = .true.
      model%fresh(j) = .true.
      model%error = max(model%error, sqrt(run%noise_g), ratio(eps * abs(run%x(j)), abs(probe%h)) * weight(j))
      mismatch = max(mismatch, probe%noise)
      terms = terms + (abs(run%g(j)) + abs(column(j)) * run%size(j)) * run%size(j)
      entries = max(entries, maxval(abs(column) * run%size) * run%size(j))
    end do
    noisy = mismatch > max(1.0e-12_wp * terms, noise_margin(run)) &
            .or. skew > 1.0e3_wp * model%error * entries
    call sample_noise(run, mismatch)
    call learn_sizes(run, model)
  end subroutine difference

  ! Probe variable j. If its size proves far too large or too small, correct it and probe again.
  recursive subroutine tuned_probe(fun, run, j, probe, column)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    type(probe_t), intent(out) :: probe
    real(wp), intent(out) :: column(run%n)

    call take_probe(fun, run, j, run%size(j), probe, column)
    if (run%set%gradient == gradient_central .and. probe%usable) then
      if (is_too_short(run, j, run%size(j), probe, column)) call lengthen(fun, run, j, probe, column)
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

    is_too_long = .not. probe%usable .or. (probe%roughness > max(too_rough, 10 * sqrt(run%noise_g)) &
                  .and. probe%mismatch > max(100 * noise_margin(run), 1.0e-13_wp * progress(run)))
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
          .or. (shorter%mismatch <= noise_margin(run) .and. shorter%roughness < probe%roughness)) then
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

end module e04kcf_hessian
