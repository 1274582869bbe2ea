! A run that heads off to infinity along a valley ends where F has stopped changing, at a point that
! passes every local test. It shows in variables that have grown far beyond their start, and along
! which F is level onward. If the valley's floor is also level all the way back to the start, it is
! a line of minima instead.
module e04kcf_runaway
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_model, only: model_t
  use e04kcf_box, only: box_t, project, room_along
  use e04kcf_run, only: running, run_t
  use e04kcf_noise, only: clearly
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_evidence, only: survey_t
  use e04kcf_valley, only: follow_valley, valley_steps
  use e04kcf_ray, only: ray_t, explore_ray, level
  implicit none
  private
  public :: gone_far, explore_onward, explore_back

  ! A variable this many times its start has gone far: more than a fair guess is out by.
  real(wp), parameter :: far = 100

contains

  pure function gone_far(box, here) result(gone)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    logical :: gone(box%n)
    real(wp) :: start(box%n)

    ! A start at zero or on a bound says nothing of a variable's scale.
    start = abs(here%sizes%start_x)
    where (start <= 0 .or. here%sizes%start_x <= box%lower .or. here%sizes%start_x >= box%upper)
      start = max(start, 1.0_wp)
    end where
    gone = abs(here%x) > far * start
  end function gone_far

  ! Let the variables that have gone far grow further, in proportion.
  recursive subroutine explore_onward(fun, run, here, model, gone, survey, is_level)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: gone(run%n)
    type(survey_t), intent(inout) :: survey
    logical, intent(out) :: is_level    ! F does not rise that way
    type(ray_t) :: ray
    real(wp) :: bend
    integer :: course

    is_level = .false.
    if (survey%found .or. .not. (running(run) .and. any(gone))) return
    ray%first = survey%nearest
    call explore_ray(fun, run, here, model, merge(here%x, 0.0_wp, gone), ray, model%strong, &
                     survey, course, bend)
    is_level = course == level
  end subroutine explore_onward

  ! Go along the floor until the variable that leads it is back at its start. Unless F is as low
  ! there, this is a plateau.
  recursive subroutine explore_back(fun, run, here, model, gone, floor, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: gone(run%n)
    real(wp), intent(in) :: floor(run%n)  ! the direction of least curvature
    type(survey_t), intent(inout) :: survey
    real(wp) :: step(run%n), x(run%n), f, g(run%n), aside
    logical :: reached
    integer :: j

    j = maxloc(abs(floor) / here%sizes%now, 1, mask=gone)
    reached = abs(floor(j)) > 0
    if (reached) then
      step = floor * ratio(here%sizes%start_x(j) - here%x(j), floor(j))
      reached = room_along(run%box, here, step) >= 1 - sqrt(eps)
    end if
    if (reached) then
      call project(run%box, here, step, x)
      call evaluate_value(fun, run, here, x, f, g, reached)
    end if
    if (reached) then
      call follow_valley(fun, run, here, model, model%strong, valley_steps, &
                         here%f + survey%margin, survey%margin, x, f, g, aside)
      if (f <= here%f + clearly * survey%margin) return
    end if
    survey%plateau = .true.
    survey%culprit = j
  end subroutine explore_back

end module e04kcf_runaway
