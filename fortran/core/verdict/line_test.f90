! Search one line through the iterate, and enter what its two rays show in the inquiry:
!
!     F rises both ways           nothing, unless the rise shows a kink
!     F is level one way          a plateau, if it rises within a tenth of the ray the other way
!     F is level well away        a line of the floor, for distant_profile.f90; or a plateau, if the
!                                 line moves one variable alone, or only those that have no
!                                 curvature, and the box does not pin them
!     anything else               an unclear line, for near_profile.f90
module e04kcf_line_test
  use e04kcf_numbers, only: wp, ratio, eps
  use e04kcf_model, only: model_t
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: clearly, probe_reach
  use e04kcf_inquiry, only: inquiry_t, is_open
  use e04kcf_ray, only: ray_t, course_t, full_length, plan_ray, probe_both_ways, rises, level, &
                        blocked, well_away, growth
  use e04kcf_floor, only: add_line, moved_by
  use e04kcf_pinned, only: test_pinned
  implicit none
  private
  public :: search_line

  ! At a kink G jumps, so its mean curvature falls off as 1 / t. Smooth curvature that has been
  ! measured at a far shorter distance does not fall by this factor.
  real(wp), parameter :: kink_ratio = 10

contains

  ! Probe both ways along a direction, and enter what that shows in the inquiry's evidence.
  recursive subroutine search_line(fun, run, here, model, direction, pivots, level_to, inquiry, &
                                   weak_curvature)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: direction(run%n)
    integer, intent(in) :: pivots       ! as in ray_t
    real(wp), intent(in) :: level_to    ! as in ray_t
    type(inquiry_t), intent(inout) :: inquiry
    ! This is asked for along a weak pivot. It is F's curvature over the ray's full length if F rose
    ! both ways, and otherwise 0.
    real(wp), intent(out), optional :: weak_curvature
    real(wp) :: v(run%n), lead(run%n)
    type(ray_t) :: ray
    type(course_t) :: ways(2)
    logical :: is_level, plateau, is_pinned, alone

    if (present(weak_curvature)) weak_curvature = 0
    if (.not. is_open(run, inquiry) .or. all(abs(direction) <= 0)) return
    v = full_length(here, direction)
    ray = plan_ray(here, model, inquiry, v, pivots, level_to)
    ! Where F and the variables are exactly 0, no rounding hides a fall however near it is.
    if (all(abs(here%x * v) <= 0) .and. abs(here%f) <= 0) then
      call probe_both_ways(fun, run, here, model, v, only_at(ray, eps), inquiry, ways)
    end if
    call probe_both_ways(fun, run, here, model, v, ray, inquiry, ways)
    if (.not. is_open(run, inquiry)) return

    if (all(ways%shape == rises)) then
      if (present(weak_curvature)) weak_curvature = sum(ways%curvature) / 2
      call test_kink(fun, run, here, model, v, ray, ways, inquiry)
      return
    end if
    if (all(ways%shape == rises .or. ways%shape == blocked)) return
    is_level = all(ways%level_to >= well_away .or. ways%shape == blocked)
    plateau = any(ways%shape == level) &
              .and. any(ways%shape == rises .and. ways%level_to < 1 / growth)
    alone = count(moved_by(model, v)) == 1 .and. (present(weak_curvature) .or. pivots == 0)
    if (is_level .and. (ray%flat .or. alone) .and. .not. plateau) then
      call test_pinned(fun, run, here, model, v, inquiry%margin, is_pinned)
      if (is_pinned) return
      plateau = .true.
    end if
    if (is_level .and. (present(weak_curvature) .or. pivots == 0)) then
      call add_line(inquiry%floor, here, model, v)
    else
      ! Each weak pivot needs a leader of its own, or the profiles would miss a dimension.
      lead = abs(v) / max(here%sizes%now, here%sizes%typical)
      if (present(weak_curvature)) where (inquiry%unclear) lead = 0
      inquiry%unclear(maxloc(lead, 1)) = .true.
    end if
    if (plateau .and. .not. inquiry%evidence%plateau) then
      inquiry%evidence%plateau = .true.
      inquiry%culprit = maxloc(abs(v) / here%sizes%now, 1)
    end if
  end subroutine search_line

  ! Compare the mean curvature out to the first probes with that close to x, which is mostly H's.
  ! But at a kink a difference of F shrinks, and the sizes with it, until the noise hides the kink.
  ! So probes at the usual distances stand in for rays that began too near, or for an H that is 0.
  recursive subroutine test_kink(fun, run, here, model, v, ray, found, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n)
    type(ray_t), intent(in) :: ray
    type(course_t), intent(in) :: found(2)  ! by that ray, each way
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: closest, farther, doubt, t
    type(course_t) :: ways(2)

    if (minval(found%bend) < 0) return
    closest = ray%curvature
    farther = maxval(found%bend)
    t = max(ray%first, probe_reach(here))
    if (is_differenced(run) .and. t > ray%first) then
      call probe_both_ways(fun, run, here, model, v, only_at(ray, t), inquiry, ways)
      if (minval(ways%bend) >= 0) farther = maxval(ways%bend)
    end if
    if (.not. is_differenced(run)) then
      doubt = model%error * maxval(abs(model%diagonal) * here%sizes%now * here%sizes%now)
      doubt = ratio(doubt, (1 / relative_length(here, v))**2)
    else if (ray%convex) then
      doubt = model%error * sum(abs(model%diagonal) * v * v)
    else
      t = t / kink_ratio**2
      call probe_both_ways(fun, run, here, model, v, only_at(ray, t), inquiry, ways)
      closest = minval(ways%bend)
      doubt = ratio(clearly * inquiry%margin, t**2)
    end if
    if (closest > kink_ratio * (farther + doubt)) inquiry%evidence%kink = .true.
  end subroutine test_kink

  ! Return a ray that has one straight probe, at t.
  pure type(ray_t) function only_at(ray, t)
    type(ray_t), intent(in) :: ray
    real(wp), intent(in) :: t

    only_at = ray
    only_at%first = t
    only_at%last = t
    only_at%pivots = 0
  end function only_at

end module e04kcf_line_test
