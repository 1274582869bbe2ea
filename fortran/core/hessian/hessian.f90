! The Hessian at the iterate: from the host, or differenced by columns or by groups of them.
module e04kcf_hessian
  use e04kcf_numbers, only: wp, eps, is_finite, ratio
  use e04kcf_codes, only: code_no_progress, reason_bad_hessian
  use e04kcf_run, only: run_t, running, finish, method_adaptive, gradient_central
  use e04kcf_callback, only: call_hessian
  use e04kcf_box, only: unheld
  use e04kcf_difference_gradient, only: tune_differences
  use e04kcf_evaluation, only: bounded
  use e04kcf_model, only: model_t, entry, set_entry
  use e04kcf_scaling, only: update_sizes, learn_sizes
  use e04kcf_noise, only: sample_noise, measure_noise, noise_margin
  use e04kcf_probe, only: probe_t, tuned_probe
  use e04kcf_sparsity, only: find_groups, difference_groups
  implicit none
  private
  public :: renew_hessian, measure_columns, hessian_cost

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
        call set_entry(model, i, j, &
                       column(i) + (old - column(i)) * weight(i) / (weight(i) + weight(j)))
        if (min(weight(i), weight(j)) > 0.5_wp) then
          skew = max(skew, abs(old - column(i)) * run%size(i) * run%size(j))
        end if
      end do
      model%known(j) = .true.
      model%fresh(j) = .true.
      model%error = max(model%error, sqrt(run%noise_g), &
                        ratio(eps * abs(run%x(j)), abs(probe%h)) * weight(j))
      mismatch = max(mismatch, probe%noise)
      terms = terms + (abs(run%g(j)) + abs(column(j)) * run%size(j)) * run%size(j)
      entries = max(entries, maxval(abs(column) * run%size) * run%size(j))
    end do
    noisy = mismatch > max(1.0e-12_wp * terms, noise_margin(run)) &
            .or. skew > 1.0e3_wp * model%error * entries
    call sample_noise(run, mismatch)
    call learn_sizes(run, model)
  end subroutine difference

end module e04kcf_hessian
