! F at a node of a difference, x + step, as its rise above F(x). Nodes are not counted as points,
! and none becomes the lowest.
module e04kcf_node
  use e04kcf_numbers, only: wp
  use e04kcf_box, only: project
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: call_value, prefetch, ask_value
  implicit none
  private
  public :: rise_at, prefetch_rise

contains

  ! Get F(x + step) - F(x), for a step that stays in the box.
  recursive subroutine rise_at(fun, run, here, step, rise, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(out) :: rise
    logical, intent(out) :: usable
    real(wp) :: x(run%n)

    call project(run%box, here, step, x)
    call call_value(fun, run, x, rise, usable)
    if (usable) rise = rise - here%f
  end subroutine rise_at

  ! Prefetch the point that rise_at will ask for.
  recursive subroutine prefetch_rise(fun, run, here, step)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n)
    real(wp) :: x(run%n)

    call project(run%box, here, step, x)
    call prefetch(fun, run, ask_value, x)
  end subroutine prefetch_rise

end module e04kcf_node
