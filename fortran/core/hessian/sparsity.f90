! A pattern of the Hessian's entries, kept as groups of columns that share no row. Each group takes
! one probe. A column with so many entries that it would force more groups than it is worth is a
! hub, and takes a probe of its own, which by symmetry gives its row too.
!
! The pattern comes and goes through the model's matrix, as the entries that are not zero.
!
! Curtis, Powell and Reid (1974), On the estimation of sparse Jacobian matrices.
module e04kcf_sparsity
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t, set_entry, forget, most_groups
  use e04kcf_box, only: box_t, movable, unheld
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: find_groups, recall_pattern, add_diagonal, in_group, is_hub, hessian_cost, affordable

contains

  ! Return the number of probes that the next Hessian will take. If it has a pattern, one of them
  ! tests that.
  pure integer function hessian_cost(box, here, model) result(cost)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model

    cost = count(unheld(box, here))
    if (model%groups > 0) cost = min(cost, model%groups + model%hubs + 1)
  end function hessian_cost

  ! Return the most groups and hubs that still save a third of the probes for this many columns.
  pure integer function affordable(columns)
    integer, intent(in) :: columns
    affordable = 2 * columns / 3 - 1
  end function affordable

  ! Mark the columns of one group.
  pure function in_group(model, group)
    type(model_t), intent(in) :: model
    integer, intent(in) :: group
    logical :: in_group(model%n)
    integer :: j

    do j = 1, model%n
      in_group(j) = model%owner(j, group) == j
    end do
  end function in_group

  pure function is_hub(box, model)
    type(box_t), intent(in) :: box
    type(model_t), intent(in) :: model
    logical :: is_hub(model%n)
    integer :: group

    is_hub = movable(box) .and. model%groups > 0
    do group = 1, model%groups
      is_hub = is_hub .and. .not. in_group(model, group)
    end do
  end function is_hub

  ! Replace H with its pattern: 1 where there is an entry.
  subroutine recall_pattern(box, model)
    type(box_t), intent(in) :: box
    type(model_t), intent(inout) :: model
    logical :: hub(model%n)
    integer :: group, i, j

    call forget(model)
    hub = is_hub(box, model)
    do j = 1, model%n
      do group = 1, model%groups
        if (model%owner(j, group) > 0) call set_entry(model, j, model%owner(j, group), 1.0_wp)
      end do
      if (.not. hub(j)) cycle
      do i = 1, model%n
        call set_entry(model, i, j, 1.0_wp)
      end do
    end do
  end subroutine recall_pattern

  ! Add every entry (i, i + offset) to the pattern in H.
  subroutine add_diagonal(model, offset)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: offset
    integer :: i

    do i = 1, model%n - offset
      model%a(i, i + offset) = 1
    end do
  end subroutine add_diagonal

  ! Group the columns greedily. model%groups is 0 if that is not affordable. Between two columns
  ! that were not measured, the band of the others is assumed.
  subroutine find_groups(box, model, measured, columns)
    type(box_t), intent(in) :: box
    type(model_t), intent(inout) :: model
    logical, intent(in) :: measured(model%n)
    integer, intent(in) :: columns      ! the number that would otherwise be taken one by one
    logical :: grouped(model%n)
    integer :: rows(model%n), allowed, band, entries, group, groups, i, j

    model%groups = 0
    if (affordable(columns) < 1) return
    call choose_hubs(model, movable(box), grouped)
    model%hubs = count(movable(box) .and. .not. grouped)
    allowed = min(affordable(columns) - model%hubs, most_groups)
    if (allowed < 1) return
    band = 0
    do j = 2, model%n
      if (.not. grouped(j)) cycle
      do i = 1, j - band - 1
        if (grouped(i) .and. abs(model%a(i, j)) > 0) band = max(band, j - i)
      end do
    end do

    groups = 0
    do j = 1, model%n
      if (.not. grouped(j)) cycle
      entries = 0
      do i = max(j - band, 1), min(j + band, model%n)
        if (.not. grouped(i)) cycle
        if (i /= j .and. (measured(i) .or. measured(j))) then
          if (abs(model%a(min(i, j), max(i, j))) <= 0) cycle
        end if
        entries = entries + 1
        rows(entries) = i
      end do
      do group = 1, groups
        if (all(model%owner(rows(1:entries), group) == 0)) exit
      end do
      if (group > allowed) return
      if (group > groups) model%owner(:, group) = 0
      groups = max(groups, group)
      model%owner(rows(1:entries), group) = j
    end do
    model%groups = groups
  end subroutine find_groups

  ! Choose the hubs. A row of d entries needs d groups. So the columns with more than d entries are
  ! hubs, for the d at which d plus their number is least.
  subroutine choose_hubs(model, moves, grouped)
    type(model_t), intent(in) :: model
    logical, intent(in) :: moves(model%n)
    logical, intent(out) :: grouped(model%n)
    integer :: entries(model%n), limit, best, i, j

    entries = merge(1, 0, moves)
    do j = 2, model%n
      if (.not. moves(j)) cycle
      do i = 1, j - 1
        if (abs(model%a(i, j)) <= 0 .or. .not. moves(i)) cycle
        entries(i) = entries(i) + 1
        entries(j) = entries(j) + 1
      end do
    end do
    best = min(maxval(entries), most_groups)
    do limit = best - 1, 1, -1
      if (limit + count(entries > limit) < best + count(entries > best)) best = limit
    end do
    grouped = moves .and. entries <= best
  end subroutine choose_hubs

end module e04kcf_sparsity
