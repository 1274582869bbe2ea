! A Hessian by its pattern, and what to do where the test of that fails. A few rows that fail are
! measured again as columns. If many do, the worst of them is probed alone. Either it shows an entry
! that the pattern lacks, and the groups are taken again with a wider one. Or it does not, and the
! cause is F's roughness: the Hessian may then lead steps, but is not fit for a verdict.
module e04kcf_sparse_hessian
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_box, only: movable, unheld
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: learn_sizes, far_off
  use e04kcf_noise, only: sample_noise
  use e04kcf_iterate, only: iterate_t
  use e04kcf_columns, only: difference_columns
  use e04kcf_sparsity, only: find_groups, hessian_cost
  use e04kcf_pattern_guess, only: widen_pattern
  use e04kcf_groups, only: difference_groups
  implicit none
  private
  public :: difference_sparsely

  ! A row holds if the test probe is predicted to this many times the entries' error, which is
  ! itself only an estimate. An entry below that would be weak curvature in any case.
  real(wp), parameter :: pattern_errors = 100
  ! Where only F's roughness fails the test, a row may miss by this share, since two digits are
  ! enough to lead steps.
  real(wp), parameter :: rough_miss = 0.01_wp

contains

  ! Replace the model with the Hessian, unless that would save no probes. Probes that were spent on
  ! a wrong pattern count double, so that a bad guess wastes at most half a dense Hessian.
  recursive subroutine difference_sparsely(fun, run, here, model, done)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical, intent(out) :: done
    logical, dimension(run%n) :: free, wrong, coarse
    real(wp) :: old_sizes(run%n), misses(run%n), seen
    logical :: usable, wider, noisy
    integer :: spent, cost

    done = .false.
    if (model%groups == 0) return
    free = unheld(run%box, here)
    spent = 0
    do
      cost = hessian_cost(run%box, here, model)
      if (cost + 2 * spent >= count(free)) return
      spent = spent + cost
      old_sizes = here%sizes%now
      model%fine = .true.
      call difference_groups(fun, run, here, model, seen, misses, coarse, usable)
      if (.not. usable) return
      wrong = misses > pattern_errors * model%error
      if (count(wrong .and. free) > cost) then
        call widen_pattern(fun, run, here, model, maxloc(misses, 1, mask=free), wider)
        if (wider) cycle
        if (.not. model%fine_wanted) wrong = misses > rough_miss
        if (2 * count(wrong .and. free) > count(free)) return
        model%fine = model%fine_wanted
      end if
      if (model%fine) call sample_noise(here, seen)
      if (any((wrong .or. coarse) .and. free)) then
        model%current = .false.         ! so that the new entries replace the old
        call difference_columns(fun, run, here, model, (wrong .or. coarse) .and. free, noisy)
        if (noisy .or. .not. running(run)) return
      end if
      model%known = movable(run%box) .and. (free .or. .not. (wrong .or. coarse))
      model%current = model%known
      call learn_sizes(here, model)
      if (any(wrong .and. free)) call find_groups(run%box, model, model%known, count(free))
      done = all(here%sizes%now <= far_off * old_sizes)
      if (done) return
    end do
  end subroutine difference_sparsely

end module e04kcf_sparse_hessian
