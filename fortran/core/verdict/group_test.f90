! Many directions v_k for the price of a few. Probe F both ways along a mixture
!
!     v = sum of c_k v_k,
!
! with c_k of either sign, 0.9 to 1 in size, and of no pattern. What F does along any one v_k shows
! in the mixture, since terms with such weights do not cancel. So as far as F is level along v, it
! is along each of them. From the first distance at which it is not, the group is split, and its
! parts go on from there. Only a single direction is ever said to rise.
!
! Dorfman (1943), The detection of defective members of large populations.
module e04kcf_group_test
  use e04kcf_numbers, only: wp, positions, either_way, scatter, along
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_direction, set_pivot
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_inquiry, only: inquiry_t, is_open
  use e04kcf_ray, only: ray_t, plan_ray, course_t, probe_both_ways, level, full_length
  use e04kcf_floor, only: add_line
  use e04kcf_line_test, only: search_line
  implicit none
  private
  public :: search_each

  ! Up to this many directions are probed one by one, since a mixture that failed would cost as much
  ! as it saves.
  integer, parameter :: few = 4
  ! A group is split into this many parts, so that all its mixtures add a seventh to the worst case.
  integer, parameter :: parts = 8
  ! A mixture has at most this many members. Their errors add up in what it may rise by and still be
  ! level, and with so many that is less than one member would have to rise by.
  integer, parameter :: most_members = parts**2
  ! The weights are those of `scatter`, drawn this many times nearer to 1.
  real(wp), parameter :: evenness = 5

contains

  ! Search the direction of each member, with the result that search_line would give. The members
  ! are pivots, or else variables.
  recursive subroutine search_each(fun, run, here, model, members, of_pivots, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: members(:)
    logical, intent(in) :: of_pivots
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: v(run%n)
    type(ray_t) :: ray
    logical :: alone(size(members))
    integer :: k

    do k = 1, size(members)
      if (.not. is_open(run, inquiry)) return
      v = member_direction(here, model, members(k), of_pivots)
      ray = plan_ray(here, model, inquiry, v, 0, 0.0_wp)
      ! These must go farther than the rest, or are a plateau even if F is level both ways.
      alone(k) = ray%concave .or. (ray%flat .and. .not. inquiry%evidence%plateau)
      if (alone(k)) then
        call search_group(fun, run, here, model, members(k:k), of_pivots, 0.0_wp, inquiry)
      end if
    end do
    call search_group(fun, run, here, model, members(positions(.not. alone)), of_pivots, 0.0_wp, &
                      inquiry)
  end subroutine search_each

  recursive subroutine search_group(fun, run, here, model, members, of_pivots, level_to, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: members(:)
    logical, intent(in) :: of_pivots
    real(wp), intent(in) :: level_to    ! F is level along each member short of this
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: v(run%n), t, curvature
    type(course_t) :: ways(2)
    integer :: pivots, pieces, m, k

    m = size(members)
    if (m == 0 .or. .not. is_open(run, inquiry)) return
    pivots = merge(members(1) - 1, merge(model%m, 0, model%definite), of_pivots)
    if (m == 1) then
      v = member_direction(here, model, members(1), of_pivots)
      if (of_pivots) then
        call search_line(fun, run, here, model, v, pivots, level_to, inquiry, curvature)
        call set_pivot(model, members(1), v, curvature)
      else
        call search_line(fun, run, here, model, v, pivots, level_to, inquiry)
      end if
      return
    end if
    t = level_to
    if (m > few .and. m <= most_members) then
      v = 0
      do k = 1, m
        v = v + either_way(members(k)) * (1 - (1 - scatter(members(k))) / evenness) &
            * member_direction(here, model, members(k), of_pivots)
      end do
      call probe_both_ways(fun, run, here, model, v, &
                           plan_ray(here, model, inquiry, v, pivots, t), &
                           inquiry, ways)
      if (all(ways%shape == level)) then
        do k = 1, m
          call add_line(inquiry%floor, here, model, &
                        member_direction(here, model, members(k), of_pivots))
        end do
        return
      end if
      t = minval(ways%level_to)
    end if
    pieces = merge((m - 1) / merge(most_members, parts, m > most_members) + 1, m, m > parts)
    do k = 1, pieces
      call search_group(fun, run, here, model, members((k - 1) * m / pieces + 1:k * m / pieces), &
                        of_pivots, t, inquiry)
    end do
  end subroutine search_group

  function member_direction(here, model, member, of_pivots) result(v)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: member
    logical, intent(in) :: of_pivots
    real(wp) :: v(here%n)

    v = along(here%n, member, 1.0_wp)
    if (of_pivots) call pivot_direction(model, member, v)
    v = full_length(here, v)
  end function member_direction

end module e04kcf_group_test
