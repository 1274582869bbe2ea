! Guess the Hessian's pattern from a column or two.
!
! If column j has an entry in row j + d, every column is taken to have one d away from the diagonal.
! That fits bands, grids and equal blocks. The farthest of those rows is then probed as a column
! too: it is the end of j's block, and so shows the block's whole width, or else it is a hub.
module e04kcf_pattern_guess
  use e04kcf_numbers, only: wp, span, positions
  use e04kcf_model, only: model_t, set_entry, most_groups
  use e04kcf_box, only: movable, unheld
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: update_sizes
  use e04kcf_iterate, only: iterate_t
  use e04kcf_probe, only: probe_t, tuned_probe
  use e04kcf_sparsity, only: find_groups, recall_pattern, add_diagonal, is_hub, affordable
  implicit none
  private
  public :: guess_pattern, widen_pattern

  ! The first column is this share of the way along: clear of the ends and of the middle, where
  ! hubs and the edges of grids tend to be.
  real(wp), parameter :: typical_place = 0.382_wp
  ! An entry of this many errors, beside the diagonal, is taken to be real and not G's rounding.
  real(wp), parameter :: noticeable_errors = 10

contains

  ! Make the first guess at the pattern. Some variable must be free. A dense Hessian shows in one
  ! probe.
  recursive subroutine guess_pattern(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical :: free(run%n), wider
    integer :: listed(run%n), j

    free = unheld(run%box, here)
    listed(1:count(free)) = positions(free)
    j = listed(int(typical_place * count(free)) + 1)
    call widen_pattern(fun, run, here, model, j, wider)
  end subroutine guess_pattern

  ! Add what column j shows to the pattern. A column at the edge of a band has half the entries of
  ! the others, so only one with more than twice j's is a hub. A wider pattern overwrites H.
  recursive subroutine widen_pattern(fun, run, here, model, j, wider)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: j
    logical, intent(out) :: wider       ! it showed an entry that the pattern lacked
    logical, dimension(run%n) :: rows, far_rows, next_rows, hub, suspect
    integer :: distance(run%n), columns, most, far, next, i

    columns = count(unheld(run%box, here))
    most = min(affordable(columns), most_groups)
    hub = is_hub(run%box, model)
    call sample(fun, run, here, j, rows)
    distance = abs(span(1, run%n) - j)
    wider = model%groups == 0
    do i = 1, run%n
      if (rows(i) .and. .not. hub(i)) wider = wider .or. all(model%owner(j, 1:model%groups) /= i)
    end do
    if (.not. wider) return
    call recall_pattern(run%box, model)
    if (count(rows) > most) then
      if (model%groups == 0) return
      call mark_column(model, j, rows)
      rows = .false.
    end if
    suspect = rows .and. .not. hub
    far = 0
    do while (any(suspect) .and. running(run))
      next = maxloc(distance, 1, mask=suspect)
      suspect(next) = .false.
      call sample(fun, run, here, next, next_rows)
      hub(next) = count(next_rows) > min(most, 2 * (count(rows) + 2))
      if (hub(next)) then
        call mark_column(model, next, next_rows)
      else if (far > 0) then
        exit
      else
        far = next
        far_rows = next_rows
        ! A hub is in both columns, and too far from them to be in their band or block.
        suspect = suspect .and. far_rows &
                  .and. min(distance, abs(span(1, run%n) - far)) > count(rows)
      end if
    end do
    if (far > 0) then
      call add_diagonals(model, j, rows .and. .not. hub)
      call add_diagonals(model, far, far_rows .and. .not. hub)
    end if
    call find_groups(run%box, model, movable(run%box), columns)
  end subroutine widen_pattern

  ! Probe column j, and mark the other rows with an entry that a pattern's test could notice.
  recursive subroutine sample(fun, run, here, j, rows)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    integer, intent(in) :: j
    logical, intent(out) :: rows(run%n)
    real(wp) :: column(run%n)
    type(probe_t) :: probe

    call tuned_probe(fun, run, here, j, probe, column)
    call update_sizes(here)
    column = abs(column) * here%sizes%now
    rows = movable(run%box) .and. column > noticeable_errors * sqrt(here%noise%g) * column(j)
    rows(j) = .false.
  end subroutine sample

  subroutine mark_column(model, j, rows)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: j
    logical, intent(in) :: rows(model%n)
    integer :: i

    do i = 1, model%n
      if (rows(i)) call set_entry(model, i, j, 1.0_wp)
    end do
  end subroutine mark_column

  subroutine add_diagonals(model, j, rows)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: j
    logical, intent(in) :: rows(model%n)
    integer :: i

    do i = 1, model%n
      if (rows(i)) call add_diagonal(model, abs(i - j))
    end do
  end subroutine add_diagonals

end module e04kcf_pattern_guess
