! A Hessian by its pattern, and what to do where the test of that fails. A few rows that fail are
! measured again as columns. If many do, the worst of them is probed alone. Either it shows an entry
! that the pattern lacks, and the groups are taken again with a wider one. Or it does not, and the
! cause is F's roughness: the Hessian may then lead steps, but is not fit for a verdict.
module e04kcf_sparse_hessian
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_point, only: point_t
  use e04kcf_box, only: movable, unheld
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, learn_sizes, far_off
  use e04kcf_noise, only: noise_t, sample_noise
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
  ! Where it is F's roughness that fails the test, two digits are enough to lead steps.
  real(wp), parameter :: rough_miss = 0.01_wp

contains

  ! Replace the model with the Hessian, unless that would save no probes. Those already spent count
  ! double, so that a bad guess wastes at most half a dense Hessian.
  recursive subroutine difference_sparsely(fun, problem, ledger, here, sizes, noise, model, done)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    logical, intent(out) :: done
    logical, dimension(problem%n) :: free, wrong, coarse
    real(wp) :: old_sizes(problem%n), misses(problem%n), seen
    logical :: usable, wider, noisy
    integer :: spent, cost

    done = .false.
    if (model%groups == 0) return
    free = unheld(problem%box, here)
    spent = 0
    do
      cost = hessian_cost(problem%box, here, model)
      if (cost + 2 * spent >= count(free)) return
      spent = spent + cost
      old_sizes = sizes%now
      model%fine = .true.
      call difference_groups(fun, problem, ledger, here, sizes, noise, model, seen, misses, &
                             coarse, usable)
      if (.not. usable) return
      wrong = misses > pattern_errors * model%error
      if (count(wrong .and. free) > cost) then
        call widen_pattern(fun, problem, ledger, here, sizes, noise, model, &
                           maxloc(misses, 1, mask=free), wider)
        if (wider) cycle
        if (.not. model%fine_wanted) wrong = misses > rough_miss
        if (2 * count(wrong .and. free) > count(free)) return
        model%fine = model%fine_wanted
      end if
      if (model%fine) call sample_noise(here, noise, seen)
      if (any((wrong .or. coarse) .and. free)) then
        model%fresh = .false.           ! so that the new entries replace the old
        call difference_columns(fun, problem, ledger, here, sizes, noise, model, &
                                (wrong .or. coarse) .and. free, noisy)
        if (noisy .or. .not. running(ledger)) return
      end if
      model%known = movable(problem%box) .and. (free .or. .not. (wrong .or. coarse))
      model%fresh = model%known
      call learn_sizes(here, sizes, model)
      if (any(wrong .and. free)) call find_groups(problem%box, model, model%known, count(free))
      done = all(sizes%now <= far_off * old_sizes)
      if (done) return
    end do
  end subroutine difference_sparsely

end module e04kcf_sparse_hessian
