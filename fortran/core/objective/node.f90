! F at a node of a difference, x + step, as its rise above F(x). Nodes are not counted as points,
! and none becomes the lowest.
module e04kcf_node
  use e04kcf_numbers, only: wp
  use e04kcf_point, only: point_t
  use e04kcf_box, only: project
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t
  use e04kcf_callback, only: call_value, foresee, ask_value
  implicit none
  private
  public :: rise_at, foresee_rise

contains

  ! For a step that stays in the box.
  recursive subroutine rise_at(fun, problem, ledger, here, step, rise, usable)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    real(wp), intent(in) :: step(problem%n)
    real(wp), intent(out) :: rise
    logical, intent(out) :: usable
    real(wp) :: x(problem%n)

    call project(problem%box, here, step, x)
    call call_value(fun, problem, ledger, x, rise, usable)
    if (usable) rise = rise - here%f
  end subroutine rise_at

  ! Give notice of such a call.
  recursive subroutine foresee_rise(fun, problem, ledger, here, step)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    real(wp), intent(in) :: step(problem%n)
    real(wp) :: x(problem%n)

    call project(problem%box, here, step, x)
    call foresee(fun, problem, ledger, ask_value, x)
  end subroutine foresee_rise

end module e04kcf_node
