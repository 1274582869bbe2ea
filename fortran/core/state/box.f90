! The bounds: projection, room to move, and which variables they hold.
module e04kcf_box
  use e04kcf_numbers, only: wp, vast, is_finite, ratio, norm, scatter
  use e04kcf_run, only: run_t
  implicit none
  private
  public :: set_box, project, inward_point, generic_step, room_along
  public :: at_lower, at_upper, movable, unheld, escaped, projected_gradient_norm

  ! With no horizon set, a variable has diverged once it is this many times its start (or 1).
  real(wp), parameter :: divergence = 1.0e30_wp
  ! No variable goes beyond this, so that steps can be squared.
  real(wp), parameter :: largest_x = 1.0e-10_wp * vast

contains

  ! Make the box finite, and move the iterate into it.
  subroutine set_box(run, lower, upper)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: lower(run%n), upper(run%n)
    real(wp) :: no_bound, wall
    integer :: j

    no_bound = merge(run%set%horizon, largest_x, run%set%horizon > 0)
    do j = 1, run%n
      run%x(j) = min(max(run%x(j), lower(j)), upper(j))
      wall = run%set%horizon
      if (wall <= 0) wall = divergence * min(max(abs(run%x(j)), 1.0_wp), largest_x / divergence)
      run%open_below(j) = lower(j) <= -no_bound .and. lower(j) < upper(j)
      run%open_above(j) = upper(j) >= no_bound .and. lower(j) < upper(j)
      run%lower(j) = lower(j)
      run%upper(j) = upper(j)
      if (run%open_below(j)) run%lower(j) = min(max(lower(j), -wall), upper(j))
      if (run%open_above(j)) run%upper(j) = max(min(upper(j), wall), lower(j))
      run%x(j) = min(max(run%x(j), run%lower(j)), run%upper(j))
    end do
  end subroutine set_box

  ! The nearest point in the box to x + step. A step that equals the room lands on the bound.
  pure subroutine project(run, step, point)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(out) :: point(run%n)
    integer :: j

    do j = 1, run%n
      point(j) = min(max(run%x(j) + step(j), run%lower(j)), run%upper(j))
      if (step(j) < 0 .and. step(j) <= run%lower(j) - run%x(j)) point(j) = run%lower(j)
      if (step(j) > 0 .and. step(j) >= run%upper(j) - run%x(j)) point(j) = run%upper(j)
    end do
  end subroutine project

  ! A value for variable j at `length` from the iterate: away from zero if the box allows,
  ! else the other way, else the farther bound.
  pure real(wp) function inward_point(run, j, length) result(point)
    type(run_t), intent(in) :: run
    integer, intent(in) :: j
    real(wp), intent(in) :: length
    real(wp) :: x, step

    x = run%x(j)
    step = merge(-length, length, x < 0)
    point = x + step
    if (point > run%lower(j) .and. point < run%upper(j)) return
    point = x - step
    if (point > run%lower(j) .and. point < run%upper(j)) return
    point = merge(run%upper(j), run%lower(j), run%upper(j) - x >= x - run%lower(j))
  end function inward_point

  ! A feasible step that moves every variable by a different fraction of `reach` times its size.
  pure subroutine generic_step(run, reach, step)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: reach
    real(wp), intent(out) :: step(run%n)
    integer :: j

    do j = 1, run%n
      step(j) = (inward_point(run, j, reach * run%size(j)) - run%x(j)) * scatter(j)
    end do
  end subroutine generic_step

  ! The largest t for which x + t p is in the box.
  pure real(wp) function room_along(run, p) result(t)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: p(run%n)
    integer :: j

    t = vast
    do j = 1, run%n
      if (p(j) > 0) t = min(t, ratio(run%upper(j) - run%x(j), p(j)))
      if (p(j) < 0) t = min(t, ratio(run%lower(j) - run%x(j), p(j)))
    end do
  end function room_along

  pure logical function at_lower(run, j)
    type(run_t), intent(in) :: run
    integer, intent(in) :: j
    at_lower = run%x(j) <= run%lower(j)
  end function at_lower

  pure logical function at_upper(run, j)
    type(run_t), intent(in) :: run
    integer, intent(in) :: j
    at_upper = run%x(j) >= run%upper(j)
  end function at_upper

  ! The variables whose bounds differ.
  pure function movable(run)
    type(run_t), intent(in) :: run
    logical :: movable(run%n)
    movable = run%lower < run%upper
  end function movable

  ! The variables that are off their bounds, or whose multipliers ask to leave them.
  pure function unheld(run)
    type(run_t), intent(in) :: run
    logical :: unheld(run%n)
    unheld = .not. ((run%x <= run%lower .and. run%g >= 0) &
                    .or. (run%x >= run%upper .and. run%g <= 0))
  end function unheld

  ! The first variable that has reached a side standing in for infinity, or 0.
  pure integer function escaped(run)
    type(run_t), intent(in) :: run

    do escaped = 1, run%n
      if (run%open_below(escaped) .and. at_lower(run, escaped)) return
      if (run%open_above(escaped) .and. at_upper(run, escaped)) return
    end do
    escaped = 0
  end function escaped

  ! Of the gradient without the components that a bound holds, in the objective's own units.
  ! It is huge if G is not finite.
  pure real(wp) function projected_gradient_norm(run) result(length)
    type(run_t), intent(in) :: run
    real(wp) :: projected(run%n)

    length = huge(1.0_wp)
    if (.not. all(is_finite(run%g))) return
    projected = merge(run%g, 0.0_wp, unheld(run))
    if (escaped(run) > 0) projected(escaped(run)) = run%g(escaped(run))
    length = ratio(norm(projected), run%unit)
  end function projected_gradient_norm

end module e04kcf_box
