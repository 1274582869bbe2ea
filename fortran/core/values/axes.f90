! G, H's diagonal and each variable's scale, from a verified section of F along each axis.
!
! If H_ii depends on x_j, the cross term H_ij errs by sqrt(H_ii a_i**2 / (H_jj L_j**2)) of the
! diagonal, for a_i the step in x_i, however straight F is along x_i. So no variable's step may
! raise F far more than another's. That also finds the scale of one with a large offset.
module e04kcf_axes
  use e04kcf_numbers, only: wp, vast, ratio, along
  use e04kcf_model, only: model_t
  use e04kcf_box, only: movable
  use e04kcf_settings, only: method_adaptive
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: shallowest, smallest_size
  use e04kcf_noise, only: value_noise
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: prefetch_room, bounded
  use e04kcf_node, only: rise_at, prefetch_rise
  use e04kcf_section, only: section_t, nodes_t, plan_nodes, fit_section, slope_error, rough_nodes, &
                            fine_nodes
  use e04kcf_step_plan, only: expectation_t, most_share, longest_step
  use e04kcf_bracket, only: measurement_t
  use e04kcf_step_search, only: search_step, first_step
  implicit none
  private
  public :: measure_axes, axis

  ! One variable's F'' L**2 is taken to be at most this many times another's, or this many times
  ! |F|. That limits its step.
  real(wp), parameter :: most_imbalance = 100
  ! While F is straight, a step may grow to this many times max(|x|, 1): the start may be in the
  ! wrong units.
  real(wp), parameter :: farthest_straight = 1.0e6_wp
  ! A bend with this relative error is not even known in sign, and is taken to be 0.
  real(wp), parameter :: worthless = 0.5_wp
  ! A section is taken again if a later one finds `noisier` times its noise. That is not needed if
  ! the noise is below harmless_noise of its bend, and so leaves it three digits.
  real(wp), parameter :: noisier = 10, harmless_noise = 1.0e-4_wp

contains

  ! Return the step of one size along variable j.
  pure function axis(here, j) result(v)
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp) :: v(here%n)

    v = along(here%n, j, here%sizes%now(j))
  end function axis

  ! Take a section along each variable, and set G and H's diagonal from them. The sizes' limits
  ! change, but sizes%now does not, since it is the sections' unit. A constant variable has no room
  ! for differences, and its G is 0.
  recursive subroutine measure_axes(fun, run, here, model, sections)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(section_t), intent(out) :: sections(run%n)
    real(wp) :: most(run%n)
    logical :: due(run%n)
    type(measurement_t) :: measured
    type(nodes_t) :: ahead(run%n)
    integer :: nodes, pass, j

    model%verified = .true.
    model%broken = .false.
    due = movable(run%box)
    where (.not. due) here%g = 0
    most = here%sizes%most
    nodes = merge(fine_nodes, rough_nodes, model%fine)
    do pass = 1, 2
      where (due) here%sizes%most = most
      do j = 1, run%n
        if (.not. due(j)) cycle
        ! The first axis goes alone. It may show noise, for which the others should be planned.
        if (run%set%method == method_adaptive .and. pass == 1 .and. ahead(j)%h <= 0 &
            .and. any(due(1:j - 1))) then
          call take_ahead(fun, run, here, due, j, nodes, ahead)
        end if
        if (pass == 1 .and. ahead(j)%h > 0) then
          call search_step(fun, run, here, axis(here, j), nodes, expect_along_axis(run, here, j), &
                           measured, ahead(j))
        else
          call search_step(fun, run, here, axis(here, j), nodes, expect_along_axis(run, here, j), &
                           measured)
        end if
        if (.not. running(run)) return
        sections(j) = measured%section
        call adopt(here, model, j, measured)
      end do
      do j = 1, run%n
        due(j) = sections(j)%usable .and. value_noise(here) > noisier * sections(j)%noise
        if (due(j)) call fit_section(sections(j), value_noise(here))
        due(j) = due(j) .and. sections(j)%noise > harmless_noise * abs(sections(j)%bend)
      end do
    end do
  end subroutine measure_axes

  ! Evaluate the nodes of the first section along each axis that is due, from the one given on. None
  ! of them waits for another's value, so a host can evaluate them together.
  recursive subroutine take_ahead(fun, run, here, due, from, nodes, ahead)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    logical, intent(in) :: due(run%n)
    integer, intent(in) :: from, nodes
    type(nodes_t), intent(inout) :: ahead(run%n)
    real(wp) :: h
    integer :: prefetched, i, j, k

    do j = from, run%n
      if (.not. due(j)) cycle
      h = first_step(here, expect_along_axis(run, here, j), axis(here, j))
      ahead(j) = plan_nodes(run, here, axis(here, j), h)
    end do
    prefetched = 0
    do j = from, run%n
      if (j > prefetched) then
        prefetched = min(j - 1 + prefetch_room(run, 1) / nodes, run%n)
        do i = j, prefetched
          do k = 1, merge(nodes, 0, due(i))
            call prefetch_rise(fun, run, here, ahead(i)%t(k) * axis(here, i))
          end do
        end do
      end if
      do k = 1, merge(nodes, 0, due(j))
        call rise_at(fun, run, here, ahead(j)%t(k) * axis(here, j), ahead(j)%rise(k), &
                     ahead(j)%usable(k))
      end do
    end do
  end subroutine take_ahead

  ! Return what is expected of F along variable j, from the last Hessian.
  pure function expect_along_axis(run, here, j) result(line)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    type(expectation_t) :: line
    real(wp) :: extent, limit, level

    extent = max(abs(here%x(j)), 1.0_wp) / here%sizes%now(j)
    limit = longest_step(run%set%max_step, here%sizes%now(j))
    level = max(abs(here%f), shallowest(here))
    line%depth = here%sizes%depths(j)
    line%span = min(ratio(here%sizes%most(j), here%sizes%now(j)), vast)
    if (level > 0) line%deepest = most_imbalance * level
    line%blind_reach = min(most_share * max(extent, 1.0_wp), limit)
    line%reach = min(farthest_straight * extent, limit)
  end function expect_along_axis

  ! Enter variable j's measurement in G, H and the sizes. A slope that may be mere error is taken to
  ! be 0 in two cases: where no curvature would limit the step that it leads to, and beside a bound,
  ! which it must not seem to hold.
  subroutine adopt(here, model, j, measured)
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: j
    type(measurement_t), intent(in) :: measured
    real(wp) :: h

    model%verified(j) = measured%verified
    model%broken(j) = measured%broken
    model%diagonal(j) = 0
    if (.not. measured%section%usable) return
    h = abs(measured%section%h) * here%sizes%now(j)
    here%g(j) = bounded(ratio(measured%section%slope, h))
    if (measured%error < worthless .or. measured%broken) then
      model%diagonal(j) = bounded(ratio(ratio(measured%section%bend, h), h))
    end if
    if (.not. (measured%broken .or. (measured%verified .and. measured%section%central))) then
      if (abs(measured%section%slope) <= slope_error(measured%section)) here%g(j) = 0
    end if
    here%sizes%most(j) = vast**2
    if (measured%span < vast) then
      here%sizes%most(j) = max(measured%span * here%sizes%now(j), smallest_size)
    end if
  end subroutine adopt

end module e04kcf_axes
