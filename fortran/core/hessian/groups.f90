! The Hessian's columns, by one probe for each group. If the columns in a group share no row, then
!
!     G(x + sum of h_j e_j over the group) - G(x)
!
! holds h_j H_ij in row i, for the one j of the group that has an entry there. One more probe moves
! every variable, each by another share of its h. An entry that the pattern lacks has been put down
! to the wrong variable, so its row is not predicted there.
!
! Curtis, Powell and Reid (1974), On the estimation of sparse Jacobian matrices.
module e04kcf_groups
  use e04kcf_numbers, only: wp, eps, ratio, scatter
  use e04kcf_model, only: model_t, entry, set_entry, forget, multiply, multiply_magnitudes
  use e04kcf_box, only: inward_point, movable
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: running, run_t
  use e04kcf_noise, only: noise_at_start, difference_length, gradient_rounding
  use e04kcf_iterate, only: iterate_t, trapezoid_error
  use e04kcf_sizes, only: is_felt
  use e04kcf_callback, only: prefetch_room, prefetch, bounded, ask_both
  use e04kcf_evaluation, only: evaluate
  use e04kcf_probe, only: is_too_short
  use e04kcf_columns, only: difference_columns
  use e04kcf_sparsity, only: in_group, is_hub
  implicit none
  private
  public :: difference_groups

  ! A grouped probe cannot be tuned. If the box or the rounding of x makes its error this many
  ! times the usual, the column must be taken alone.
  real(wp), parameter :: most_excess = 10

contains

  ! Replace the model with every column that is not constant. An entry off the diagonal is the mean
  ! of its two measurements.
  recursive subroutine difference_groups(fun, run, here, model, seen, misses, coarse, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(out) :: seen       ! the noise in F, as the probes sampled it
    real(wp), intent(out) :: misses(run%n)  ! each row's miss in the test, as a share of its terms
    logical, intent(out) :: coarse(run%n)  ! this column's step does not suit it
    logical, intent(out) :: usable      ! if false, no other result can be used
    real(wp), dimension(run%n) :: far, h, x, g, predicted, terms, errors
    real(wp) :: f
    logical :: hub(run%n), grouped(run%n), finite, noisy
    integer :: group, j

    call forget(model)
    hub = is_hub(run%box, model)
    grouped = movable(run%box) .and. .not. hub
    do j = 1, run%n
      far(j) = inward_point(run%box, here, j, difference_length(here, here%x(j), here%sizes%now(j)))
    end do
    h = far - here%x
    if (run%set%gradient == gradient_given) then
      do group = 1, min(model%groups + 1, prefetch_room(run, 1))
        call place_probe(run, here, model, far, group, x)
        call prefetch(fun, run, ask_both, x)
      end do
    end if
    seen = 0
    usable = .true.
    do group = 1, model%groups + 1
      call place_probe(run, here, model, far, group, x)
      call evaluate(fun, run, here, x, f, g, finite, for_hessian=.true.)
      usable = usable .and. finite
      if (group > model%groups .or. .not. usable) cycle
      seen = max(seen, noise_at_start(here, f, abs(trapezoid_error(here, x - here%x, f, g))))
      call enter_group(model, group, h, g - here%g)
    end do
    if (.not. usable) return

    errors = max(sqrt(here%noise%g), ratio(eps * abs(here%x), abs(h)))
    coarse = grouped .and. errors > most_excess * sqrt(here%noise%g)
    do j = 1, run%n
      if (grouped(j) .and. .not. coarse(j)) coarse(j) = is_unregistered(here, model, j, h(j))
    end do
    model%error = max(sqrt(here%noise%g), maxval(errors, mask=grouped .and. .not. coarse))
    if (any(hub)) then
      call difference_columns(fun, run, here, model, hub, noisy)
    end if
    usable = running(run)
    model%known = movable(run%box)
    model%current = model%known
    call multiply(model, x - here%x, predicted)
    call multiply_magnitudes(model, h, terms)
    misses = max(abs(g - here%g - predicted) - gradient_rounding * abs(here%g), 0.0_wp)
    misses = merge(ratio(misses, terms), 0.0_wp, grouped)
  end subroutine difference_groups

  ! Find the point of one group's probe, or after the last group that of the probe which tests them
  ! all. The test's shares are not those of the verdict's probe, which is thus a second test.
  pure subroutine place_probe(run, here, model, far, group, x)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: far(run%n)
    integer, intent(in) :: group
    real(wp), intent(out) :: x(run%n)
    integer :: j

    if (group <= model%groups) then
      x = merge(far, here%x, in_group(model, group))
    else
      x = here%x + (far - here%x) * (/ (scatter(run%n + j), j = 1, run%n) /)
      x = min(max(x, run%box%lower), run%box%upper)
    end if
  end subroutine place_probe

  subroutine enter_group(model, group, h, change)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: group
    real(wp), intent(in) :: h(model%n), change(model%n)  ! of x, and of G
    real(wp) :: share
    integer :: i, j

    do i = 1, model%n
      j = model%owner(i, group)
      if (j == 0) cycle
      share = merge(1.0_wp, 1.0_wp / 2, i == j)
      call set_entry(model, i, j, entry(model, i, j) + share * bounded(ratio(change(i), h(j))))
    end do
  end subroutine enter_group

  ! Say whether G hardly changed over column j's step h, so that a probe of its own would have been
  ! lengthened.
  pure logical function is_unregistered(here, model, j, h)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: j
    real(wp), intent(in) :: h
    real(wp) :: change(model%n)
    integer :: group, i

    is_unregistered = .false.
    if (is_felt(here, j, here%sizes%now(j))) return
    change = 0
    do group = 1, model%groups
      i = model%owner(j, group)
      if (i > 0) change(i) = entry(model, i, j) * h
    end do
    is_unregistered = is_too_short(here, j, here%sizes%now(j), 1.0_wp, change)
  end function is_unregistered

end module e04kcf_groups
