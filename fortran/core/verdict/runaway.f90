! A run that heads off to infinity along a valley ends where F has stopped changing, at a point that
! passes every local test. It shows in variables that have grown far beyond their start, and along
! which F is level onward. If the valley's floor is also level all the way back to the start, it is
! a line of minima instead.
module e04kcf_runaway
  use e04kcf_numbers, only: wp, ratio, eps
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_direction
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: room_along, project
  use e04kcf_noise, only: clearly
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_valley, only: correction_t, follow_valley, aim_t
  use e04kcf_inquiry, only: inquiry_t, is_open
  use e04kcf_ray, only: course_t, full_length, probe_ray, plan_ray, rises
  implicit none
  private
  public :: test_runaway

  ! A variable has gone far if it is this many times its start, which is more than a fair guess is
  ! out by.
  real(wp), parameter :: far = 100

contains

  recursive subroutine test_runaway(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(inout) :: inquiry
    real(wp), dimension(run%n) :: v, x, g
    real(wp) :: f
    type(course_t) :: onward
    type(aim_t) :: aim
    type(correction_t) :: correction
    logical :: gone(run%n), reached
    integer :: j

    ! A start at zero or on a bound says nothing of a variable's scale.
    v = abs(here%sizes%start_x)
    where (v <= 0 .or. here%sizes%start_x <= run%box%lower &
           .or. here%sizes%start_x >= run%box%upper) v = max(v, 1.0_wp)
    gone = abs(here%x) > far * v
    if (.not. any(gone)) return
    v = full_length(here, merge(here%x, 0.0_wp, gone))
    call probe_ray(fun, run, here, model, v, &
                   plan_ray(here, model, inquiry, v, model%m - 1, 0.0_wp), inquiry, onward)
    if (onward%shape == rises .or. onward%level_to <= 0 &
        .or. .not. is_open(run, inquiry)) return

    ! Go along the floor until the variable that leads it is back at its start.
    call pivot_direction(model, model%m, v)
    j = maxloc(abs(v) / here%sizes%now, 1, mask=gone)
    reached = abs(v(j)) > 0
    if (reached) v = v * ratio(here%sizes%start_x(j) - here%x(j), v(j))
    if (reached) reached = room_along(run%box, here, v) >= 1 - sqrt(eps)
    if (reached) then
      call project(run%box, here, v, x)
      call evaluate_value(fun, run, here, x, f, g, reached)
    end if
    if (reached) then
      aim = aim_t(model%m - 1, here%f + inquiry%margin, 0.0_wp, 1.0_wp)
      call follow_valley(fun, run, here, model, 0 * v, aim, x, f, g, correction)
      if (f <= here%f + clearly * inquiry%margin) return
    end if
    inquiry%evidence%plateau = .true.
    inquiry%culprit = j
  end subroutine test_runaway

end module e04kcf_runaway
