! Columns of the Hessian, by one probe each. An entry that two probes have measured is their mean.
! Each has the weight share**2, the inverse variance of a difference whose step the box has cut to
! that share. The probes also sample the noise, and correct the sizes.
module e04kcf_columns
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_model, only: model_t, entry, set_entry
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: learn_sizes
  use e04kcf_noise, only: sample_noise, noise_margin, difference_step
  use e04kcf_iterate, only: iterate_t
  use e04kcf_probe, only: probe_t, tuned_probe, prefetch_probes
  implicit none
  private
  public :: difference_columns

  ! F looks noisy if a probe's trapezoid error is above this share of F's terms, which is some 5000
  ! roundings.
  real(wp), parameter :: noisy_mismatch = 1.0e-12_wp
  ! G looks noisy if H_ij and H_ji differ by noisy_skew times their expected error. They are
  ! compared only if both probes have more than full_weight, and so were hardly cut by the box.
  real(wp), parameter :: noisy_skew = 1000, full_weight = 0.5_wp

contains

  ! Measure the wanted columns of H at the iterate, and enter them in the model.
  recursive subroutine difference_columns(fun, run, here, model, wanted, noisy)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: wanted(run%n)
    logical, intent(out) :: noisy       ! F or G looks noisier than was thought
    real(wp) :: column(run%n), weight(run%n), mismatch, terms, skew, old, entries
    type(probe_t) :: probe
    integer :: prefetched, i, j

    weight = merge(1.0_wp, 0.0_wp, model%current)
    if (any(wanted(model%free(1:model%m)))) model%factored = .false.
    noisy = .false.
    mismatch = 0
    terms = abs(here%f)
    skew = 0
    entries = 0
    prefetched = 0
    do j = 1, run%n
      if (.not. wanted(j)) cycle
      if (j > prefetched) then
        call prefetch_probes(fun, run, here, wanted, j, prefetched)
      end if
      call tuned_probe(fun, run, here, j, probe, column)
      if (.not. running(run)) return
      weight(j) = max(probe%share**2, eps)
      model%diagonal(j) = column(j)
      do i = 1, run%n
        if (i == j) cycle
        old = entry(model, i, j)
        call set_entry(model, i, j, &
                       column(i) + (old - column(i)) * weight(i) / (weight(i) + weight(j)))
        if (min(weight(i), weight(j)) > full_weight) then
          skew = max(skew, abs(old - column(i)) * here%sizes%now(i) * here%sizes%now(j))
        end if
      end do
      model%known(j) = .true.
      model%current(j) = .true.
      model%error = max(model%error, difference_step(here), &
                        ratio(eps * abs(here%x(j)), abs(probe%h)) * weight(j))
      mismatch = max(mismatch, probe%noise)
      terms = terms + (abs(here%g(j)) + abs(column(j)) * here%sizes%now(j)) * here%sizes%now(j)
      entries = max(entries, maxval(abs(column) * here%sizes%now) * here%sizes%now(j))
    end do
    noisy = mismatch > max(noisy_mismatch * terms, noise_margin(here)) &
            .or. skew > noisy_skew * model%error * entries
    call sample_noise(here, mismatch)
    call learn_sizes(here, model)
  end subroutine difference_columns

end module e04kcf_columns
