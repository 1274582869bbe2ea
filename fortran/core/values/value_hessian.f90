! G and H from F's values alone. Each variable's own line gives G_j and H_jj, at a step a_j that has
! been verified there. Then one call gives each cross term to first order in the steps:
!
!     H_ij = (F(x + a_i + a_j) - F(x + a_i) - F(x + a_j) + F(x)) / (a_i a_j).
!
! That is a rough Hessian, of 3 n + n (n - 1) / 2 calls. A fine one, for the verdict, has a fourth
! node on each line and a second pair for each cross term, which cancels the first order.
module e04kcf_value_hessian
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_model, only: model_t, set_entry, forget
  use e04kcf_box, only: movable, unheld
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: update_sizes, relax_sizes, learn_sizes, note_depths
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: prefetch_room, bounded
  use e04kcf_evaluation, only: note_gradient
  use e04kcf_start, only: require_gradient
  use e04kcf_section, only: section_t, take_nodes, truncation, noise_error, fine_nodes
  use e04kcf_step_plan, only: least_share, most_share
  use e04kcf_noise_estimate, only: recheck_noise
  use e04kcf_axes, only: measure_axes, axis
  use e04kcf_cross_term, only: cross_term, prefetch_cross
  implicit none
  private
  public :: hessian_from_values, columns_from_values

contains

  ! Replace the model's Hessian, and the iterate's G, with those that F's values give.
  recursive subroutine hessian_from_values(fun, run, here, model, lines_only)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: lines_only   ! the cross terms come from elsewhere
    type(section_t) :: sections(run%n)
    real(wp) :: lengths(run%n), steps(run%n)
    integer :: j

    call forget(model)
    model%fine = model%fine_wanted
    call relax_sizes(here)
    call recheck_noise(fun, run, here, model%fine)
    lengths = here%sizes%now
    call measure_axes(fun, run, here, model, sections)
    call note_gradient(run, here)
    call require_gradient(run, here)
    if (.not. running(run)) return

    if (.not. lines_only) call cross_terms(fun, run, here, model, sections)
    call update_sizes(here)
    call learn_sizes(here, model)
    ! No size is less than the step that F needed in order to show anything.
    steps = sections%h * lengths
    do j = 1, run%n
      if (sections(j)%usable .and. abs(here%g(j)) + abs(model%diagonal(j)) > 0) then
        here%sizes%least(j) = max(here%sizes%least(j), abs(steps(j)) / most_share)
        here%sizes%most(j) = max(here%sizes%most(j), abs(steps(j)) / most_share)
        here%sizes%typical(j) = max(here%sizes%typical(j), abs(steps(j)) / most_share)
      end if
    end do
    call update_sizes(here)
    where (sections%usable) here%sizes%steps = steps / here%sizes%now
    call note_depths(here, model)
    model%measured_at = run%counts%calls
  end subroutine hessian_from_values

  ! Complete the wanted columns, which were held when the Hessian was taken. They lack only their
  ! entries in the other held rows.
  recursive subroutine columns_from_values(fun, run, here, model, wanted)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: wanted(run%n)
    type(section_t) :: sections(run%n), pattern
    real(wp) :: skew
    logical :: missing(run%n)
    integer :: i, j

    missing = movable(run%box) .and. .not. model%known
    if (count(missing) < 2 .or. .not. any(missing .and. wanted)) missing = .false.
    do j = 1, run%n
      if (.not. missing(j)) cycle
      pattern%h = here%sizes%steps(j)
      pattern%t(1) = pattern%h
      pattern%bend = here%sizes%depths(j) * pattern%h**2
      call take_nodes(fun, run, here, axis(here, j), pattern, 1, sections(j))
      do i = 1, j - 1
        if (.not. (wanted(i) .or. wanted(j))) cycle
        call measure_entry(fun, run, here, model, sections, i, j, .false., skew)
      end do
    end do
    model%known = model%known .or. wanted
    model%current = model%current .or. wanted
  end subroutine columns_from_values

  ! Measure every entry in the columns of the variables that are free, or that a step within their
  ! sections may free. Also set the model's error.
  recursive subroutine cross_terms(fun, run, here, model, sections)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    type(section_t), intent(in) :: sections(run%n)
    logical :: wanted(run%n), verified(run%n)
    real(wp) :: skew
    integer :: prefetched, i, j

    wanted = movable(run%box) &
             .and. (unheld(run%box, here) .or. abs(sections%slope) <= abs(sections%bend))
    verified = wanted .and. model%verified
    model%error = least_share**2
    prefetched = 0
    do j = 1, run%n
      if (verified(j)) model%error = max(model%error, entry_error(sections(j)))
      do i = 1, j - 1
        if (.not. (wanted(i) .or. wanted(j))) cycle
        if (prefetched == 0) then
          call prefetch_entries(fun, run, here, model, sections, wanted, i, j, prefetched)
        end if
        prefetched = max(prefetched - 1, 0)
        call measure_entry(fun, run, here, model, sections, i, j, &
                           model%fine .and. wanted(i) .and. wanted(j), skew)
        if (.not. running(run)) return
        if (.not. (verified(i) .and. verified(j))) cycle
        if (skew < 1) then
          model%error = max(model%error, skew**2)
        else
          model%verified((/ i, j /)) = .false.
        end if
      end do
    end do
    model%known = wanted
    model%current = wanted
  end subroutine cross_terms

  ! Prefetch the points of as many entries as there is room for, from (row, column) on.
  recursive subroutine prefetch_entries(fun, run, here, model, sections, wanted, row, column, &
                                        entries)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(section_t), intent(in) :: sections(run%n)
    logical, intent(in) :: wanted(run%n)
    integer, intent(in) :: row, column
    integer, intent(out) :: entries
    integer :: room, i, j

    room = prefetch_room(run, fine_nodes / 2) / 2
    entries = 0
    do j = column, run%n
      do i = merge(row, 1, j == column), j - 1
        if (entries == room) return
        if (.not. (wanted(i) .or. wanted(j))) cycle
        entries = entries + 1
        if (.not. (sections(i)%usable .and. sections(j)%usable)) cycle
        call prefetch_cross(fun, run, here, axis(here, i), axis(here, j), sections(i), &
                            sections(j), model%fine .and. wanted(i) .and. wanted(j))
      end do
    end do
  end subroutine prefetch_entries

  ! Return the relative error of cross terms that use this section's step. The first order, h / L,
  ! may be hidden by the noise, and is then taken to be as planned.
  pure real(wp) function entry_error(section) result(error)
    type(section_t), intent(in) :: section

    error = truncation(section, abs(section%bend))
    if (section%nodes == fine_nodes) then
      error = error / 2
    else
      error = max(sqrt(error), min(abs(section%h), sqrt(noise_error(section))))
    end if
    error = error + noise_error(section)
  end function entry_error

  recursive subroutine measure_entry(fun, run, here, model, sections, i, j, fine, skew)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    type(section_t), intent(in) :: sections(run%n)
    integer, intent(in) :: i, j
    logical, intent(in) :: fine
    real(wp), intent(out) :: skew       ! as for cross_term
    real(wp) :: cross

    skew = 1
    if (.not. (sections(i)%usable .and. sections(j)%usable)) return
    call cross_term(fun, run, here, axis(here, i), axis(here, j), sections(i), sections(j), fine, &
                    cross, skew)
    call set_entry(model, i, j, bounded(ratio(ratio(cross, here%sizes%now(i)), here%sizes%now(j))))
  end subroutine measure_entry

end module e04kcf_value_hessian
