! How far J is from a difference of the residuals, over one step s. Two calls fit
!
!     r(x + a s) = r + a (J s + misfit) + a**2 bend,
!
! at a = 1 and -1, or at a = 1 and 2 if a bound or a wall is in the way, for which s may be
! reversed. Either way the misfit is J's error, but for noise and terms of third order.
module e04kcf_misfit
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: norm
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: project, room_along
  use e04kcf_squares, only: copy_record, subtract_linear
  use e04kcf_wall, only: is_wall
  use e04kcf_callback, only: prefetch_room
  use e04kcf_node, only: prefetch_rise, rise_at
  implicit none
  private
  public :: measure_misfit

contains

  ! Measure the misfit, which is left in place of the last residuals. The iterate must be the base.
  recursive subroutine measure_misfit(fun, run, here, step, bend, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(inout) :: step(run%n)  ! becomes the step that x really took
    real(wp), intent(out) :: bend       ! the length of that vector
    logical, intent(out) :: usable
    real(wp) :: x(run%n), a, ahead, behind
    logical :: clear(2)

    bend = 0
    a = -1
    ahead = room_along(run%box, here, step)
    behind = room_along(run%box, here, -step)
    ! A bound would turn a step that it cuts, so the nodes go behind x if only that side has room.
    clear(2) = ahead < 2 .and. behind > ahead
    clear(1) = .not. clear(2)
    if (min(ahead, behind) >= 1) call call_nodes(fun, run, here, a, step, clear)
    if (clear(1) .neqv. clear(2)) then
      a = 2
      call project(run%box, here, merge(a, -a, clear(1)) * step, x)
      step = (x - here%x) / a
      call call_nodes(fun, run, here, a, step, clear)
    end if
    usable = all(clear)
    if (usable) call separate(run%squares%m, a, run%squares%best%r, run%squares%last%r, bend)
  end subroutine measure_misfit

  ! Call the residuals at x + s and x + a s. What J fails to predict of them is left in place of the
  ! best residuals and the last ones.
  recursive subroutine call_nodes(fun, run, here, a, step, clear)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: a
    real(wp), intent(inout) :: step(run%n)  ! is rounded as x rounds it
    logical, intent(out) :: clear(2)    ! each node is usable, and not behind a wall
    real(wp) :: rises(2)

    step = (here%x + step) - here%x
    if (prefetch_room(run, 1) >= 2) then
      call prefetch_rise(fun, run, here, step)
      call prefetch_rise(fun, run, here, a * step)
    end if
    call rise_at(fun, run, here, step, rises(1), clear(1))
    if (clear(1)) call subtract_linear(run%squares)
    if (clear(1)) call copy_record(run%squares%last, run%squares%best)
    call rise_at(fun, run, here, a * step, rises(2), clear(2))
    if (clear(2)) call subtract_linear(run%squares)
    if (.not. all(clear)) return
    clear(1) = .not. is_wall(here, rises(1), here%f + abs(rises(2)))
    clear(2) = .not. is_wall(here, rises(2), here%f + abs(rises(1)))
  end subroutine call_nodes

  ! Solve  first = misfit + bend  and  second = a misfit + a**2 bend.
  pure subroutine separate(m, a, first, second, bend)
    integer, intent(in) :: m
    real(wp), intent(in) :: a
    real(wp), intent(inout) :: first(m)   ! becomes the bend
    real(wp), intent(inout) :: second(m)  ! becomes the misfit
    real(wp), intent(out) :: bend       ! its length
    real(wp) :: even
    integer :: i

    !GCC$ vector
    do i = 1, m
      even = (second(i) - a * first(i)) * (1 / (a * (a - 1)))
      second(i) = first(i) - even
      first(i) = even
    end do
    bend = norm(first)
  end subroutine separate

end module e04kcf_misfit
