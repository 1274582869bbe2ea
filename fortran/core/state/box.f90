! The box lower <= x <= upper: projection, room to move, and which variables the bounds hold.
!
! A bound holds x_j if x_j is on it and -G_j points out of the box. The box is always finite: a side
! with no bound is called open, and gets a distant bound that stands in for infinity. A variable
! that reaches that one has diverged.
module e04kcf_box
  use e04kcf_numbers, only: wp, vast, is_finite, ratio, scatter
  use e04kcf_vectors, only: is_between, norm
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: box_t, attach_box, set_box, project, inward_point, generic_step, room_along
  public :: at_lower, at_upper, is_inside, off_bounds, lands_on_bound, movable, unheld, escaped
  public :: projected_gradient_norm

  type box_t
    integer :: n
    real(wp), pointer :: lower(:), upper(:)
    logical, pointer :: open_below(:), open_above(:)  ! that side stands in for infinity
  end type box_t

  ! Unless the settings give infinite_x, an open side is put at this many times the start's
  ! magnitude, or at this itself if that is below 1. A start in the wrong units is not out by so
  ! much.
  real(wp), parameter :: divergence = 1.0e30_wp
  ! No variable goes beyond this, so that steps can be squared.
  real(wp), parameter :: largest_x = 1.0e-10_wp * vast

contains

  ! Give the box its storage, which must outlive it.
  subroutine attach_box(box, lower, upper, open_below, open_above)
    type(box_t), intent(out) :: box
    real(wp), intent(inout), target :: lower(:), upper(:)
    logical, intent(inout), target :: open_below(:), open_above(:)

    box%n = size(lower)
    box%lower => lower
    box%upper => upper
    box%open_below => open_below
    box%open_above => open_above
  end subroutine attach_box

  ! Make the box from the caller's bounds, and move the start x into it.
  subroutine set_box(box, lower, upper, infinite_x, x, far_bounds)
    type(box_t), intent(inout) :: box
    real(wp), intent(in) :: lower(box%n), upper(box%n)
    real(wp), intent(in) :: infinite_x  ! as in settings_t
    real(wp), intent(inout) :: x(box%n)
    logical, intent(in), optional :: far_bounds  ! as in settings_t
    real(wp) :: wall(2)                 ! what stands in for infinity, below and above
    logical :: is_open(2), beyond_holds
    integer :: j

    beyond_holds = .false.
    if (present(far_bounds)) beyond_holds = far_bounds
    do j = 1, box%n
      x(j) = min(max(x(j), lower(j)), upper(j))
      call read_side(-lower(j), x(j), infinite_x, beyond_holds, is_open(1), wall(1))
      call read_side(upper(j), x(j), infinite_x, beyond_holds, is_open(2), wall(2))
      box%open_below(j) = is_open(1) .and. lower(j) < upper(j)
      box%open_above(j) = is_open(2) .and. lower(j) < upper(j)
      box%lower(j) = lower(j)
      box%upper(j) = upper(j)
      if (box%open_below(j)) box%lower(j) = min(max(lower(j), -wall(1)), upper(j))
      if (box%open_above(j)) box%upper(j) = max(min(upper(j), wall(2)), lower(j))
      x(j) = min(max(x(j), box%lower(j)), box%upper(j))
    end do
  end subroutine set_box

  ! Say whether an upper bound, or minus a lower one, means no bound. `wall` is what then stands in
  ! for infinity.
  pure subroutine read_side(bound, start, infinite_x, beyond_holds, is_open, wall)
    real(wp), intent(in) :: bound, start, infinite_x
    logical, intent(in) :: beyond_holds
    logical, intent(out) :: is_open
    real(wp), intent(out) :: wall

    if (infinite_x <= 0 .or. (beyond_holds .and. bound > infinite_x)) then
      is_open = bound >= largest_x
      wall = divergence * min(max(abs(start), 1.0_wp), largest_x / divergence)
    else
      is_open = bound >= infinite_x
      wall = infinite_x
    end if
  end subroutine read_side

  ! Find the point in the box that is nearest to here%x + step. A step that just reaches a bound
  ! lands exactly on it.
  pure subroutine project(box, here, step, x)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(box%n)
    real(wp), intent(out) :: x(box%n)
    integer :: j

    do j = 1, box%n
      x(j) = min(max(here%x(j) + step(j), box%lower(j)), box%upper(j))
      if (step(j) < 0 .and. step(j) <= box%lower(j) - here%x(j)) x(j) = box%lower(j)
      if (step(j) > 0 .and. step(j) >= box%upper(j) - here%x(j)) x(j) = box%upper(j)
    end do
  end subroutine project

  ! Return a value for variable j that is `length` from here. It is away from zero if the box
  ! allows, or else the other way, or else on the farther bound.
  pure real(wp) function inward_point(box, here, j, length) result(point)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: length
    real(wp) :: x, step

    x = here%x(j)
    step = merge(-length, length, x < 0)
    point = x + step
    if (point > box%lower(j) .and. point < box%upper(j)) return
    point = x - step
    if (point > box%lower(j) .and. point < box%upper(j)) return
    point = merge(box%upper(j), box%lower(j), box%upper(j) - x >= x - box%lower(j))
  end function inward_point

  ! Find a step within the box that has no pattern: it moves each variable by a different share,
  ! from 1/2 to 1, of that variable's length.
  pure subroutine generic_step(box, here, lengths, step)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: lengths(box%n)
    real(wp), intent(out) :: step(box%n)
    integer :: j

    do j = 1, box%n
      step(j) = (inward_point(box, here, j, lengths(j)) - here%x(j)) * scatter(j)
    end do
  end subroutine generic_step

  ! Return the largest t for which here%x + t p is in the box.
  pure real(wp) function room_along(box, here, p) result(t)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(box%n)
    integer :: j

    t = vast
    do j = 1, box%n
      if (p(j) > 0) t = min(t, ratio(box%upper(j) - here%x(j), p(j)))
      if (p(j) < 0) t = min(t, ratio(box%lower(j) - here%x(j), p(j)))
    end do
  end function room_along

  pure logical function at_lower(box, here, j)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    at_lower = here%x(j) <= box%lower(j)
  end function at_lower

  pure logical function at_upper(box, here, j)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    at_upper = here%x(j) >= box%upper(j)
  end function at_upper

  ! Mark the variables of x that are on neither of their bounds.
  pure function off_bounds(box, x)
    type(box_t), intent(in) :: box
    real(wp), intent(in) :: x(box%n)
    logical :: off_bounds(box%n)

    off_bounds = x > box%lower .and. x < box%upper
  end function off_bounds

  ! Say whether x is strictly inside the box, with no variable on a bound.
  pure logical function is_inside(box, x)
    type(box_t), intent(in) :: box
    real(wp), intent(in) :: x(box%n)

    is_inside = is_between(box%n, box%lower, x, box%upper)
  end function is_inside

  ! Say whether the step to x takes some variable onto a bound.
  pure logical function lands_on_bound(box, here, x)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(box%n)
    lands_on_bound = any(abs(x - here%x) > 0 .and. (x <= box%lower .or. x >= box%upper))
  end function lands_on_bound

  ! Mark the variables whose two bounds differ.
  pure function movable(box)
    type(box_t), intent(in) :: box
    logical :: movable(box%n)
    movable = box%lower < box%upper
  end function movable

  ! Mark the variables that no bound holds.
  pure function unheld(box, here)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    logical :: unheld(box%n)
    integer :: j

    unheld = .true.
    if (is_inside(box, here%x)) return
    do j = 1, box%n
      if (at_lower(box, here, j)) unheld(j) = here%g(j) < 0
      if (at_upper(box, here, j)) unheld(j) = unheld(j) .and. here%g(j) > 0
    end do
  end function unheld

  ! Return the first variable that has reached a side which stands in for infinity, or 0.
  pure integer function escaped(box, here)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here

    if (.not. is_inside(box, here%x)) then
      do escaped = 1, box%n
        if (box%open_below(escaped) .and. at_lower(box, here, escaped)) return
        if (box%open_above(escaped) .and. at_upper(box, here, escaped)) return
      end do
    end if
    escaped = 0
  end function escaped

  ! Return the Euclidean norm of G / unit, without the components that a bound holds. It is huge if
  ! G is not finite.
  pure real(wp) function projected_gradient_norm(box, here, unit) result(length)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: unit
    real(wp) :: projected(box%n)
    integer :: j

    length = huge(1.0_wp)
    if (.not. all(is_finite(here%g))) return
    projected = merge(here%g, 0.0_wp, unheld(box, here))
    j = escaped(box, here)
    if (j > 0) projected(j) = here%g(j)
    length = ratio(norm(projected), unit)
  end function projected_gradient_norm

end module e04kcf_box
