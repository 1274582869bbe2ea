! A floor on which F is level can be a minimum along one stretch and a saddle along the next, as
! where two terms of a model have merged and share their weight freely. Slide along it, past where
! a variable changes sign, and look for a way down from there.
module e04kcf_slide
  use e04kcf_numbers, only: wp, ratio, norm
  use e04kcf_run, only: settings_t, run_t, running
  use e04kcf_box, only: project, room_along
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t
  use e04kcf_scaling, only: update_sizes
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_newton, only: newton_step
  use e04kcf_iterate, only: advance
  use e04kcf_line_search, only: line_search
  use e04kcf_ray, only: survey_t
  use e04kcf_exploration, only: explore_weak
  implicit none
  private
  public :: slide

  ! A floor along which F rises by less than this share of its terms' curvature is level.
  real(wp), parameter :: level = 1.0e-4_wp
  ! Newton iterations that may be spent at the far end, to get back to the floor and below it.
  integer, parameter :: most_iterations = 8

contains

  ! If there is no way down the iterate is as it was. If run%slid is then set, the model is not.
  recursive subroutine slide(fun, run, model, floor, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: floor(run%n)  ! a direction without curvature, one size long
    type(survey_t), intent(inout) :: survey
    real(wp) :: home_x(run%n), home_f, home_g(run%n), x(run%n), f, g(run%n), step(run%n), rise
    logical :: usable
    integer :: side

    rise = survey%margin + level * sum(abs(model%diagonal) * floor * floor)
    home_x = run%x
    home_f = run%f
    home_g = run%g
    do side = 1, -1, -2
      step = side * floor * distance(run, side * floor)
      call project(run, step, x)
      if (all(abs(x - home_x) <= 0) .or. norm(step) > run%set%max_step) cycle
      call evaluate(fun, run, x, f, g, usable)
      if (.not. usable .or. f > home_f + rise) cycle
      call stand_at(run, x, f, g)
      call descend_unseen(fun, run, model, home_f - 100 * survey%margin, survey)
      x = run%x
      f = run%f
      g = run%g
      call stand_at(run, home_x, home_f, home_g)
      survey%moved = f < home_f - 100 * survey%margin .and. norm(x - home_x) <= run%set%max_step
      run%slid = .not. survey%moved
      if (survey%moved .and. running(run)) call advance(fun, run, x, f, g)
      if (survey%moved) return
    end do
  end subroutine slide

  ! Iterate until F is below `target`. These iterations are neither reported nor counted.
  recursive subroutine descend_unseen(fun, run, model, target, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: target
    type(survey_t), intent(in) :: survey
    real(wp) :: p(run%n), gain
    type(settings_t) :: settings
    type(survey_t) :: there
    integer :: attempt, iterations

    settings = run%set
    iterations = run%iterations
    run%set%reports = .false.
    run%set%max_iterations = huge(0)
    do attempt = 1, most_iterations
      call renew_hessian(fun, run, model)
      call newton_step(fun, run, model, p, gain)
      if (.not. running(run)) exit
      there = survey
      if (gain > survey%margin) call line_search(fun, run, p, there%moved)
      if (.not. there%moved) call explore_weak(fun, run, model, there)
      if (run%f < target .or. .not. (there%moved .and. running(run))) exit
    end do
    run%set = settings
    run%iterations = iterations
  end subroutine descend_unseen

  ! A little past the first change of sign along v and short of the second; 0 if there is none
  ! within a few sizes and within the box.
  pure real(wp) function distance(run, v)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: v(run%n)
    real(wp), parameter :: few = 3
    real(wp) :: zeros(run%n), first

    zeros = -ratio(run%x, v)
    where (zeros <= 0 .or. abs(v) < run%size / 100) zeros = 2 * few
    first = minval(zeros)
    distance = min(1.5_wp * first, (first + minval(zeros, mask=zeros > first)) / 2, &
                   room_along(run, v))
    if (first > few .or. distance <= first) distance = 0
  end function distance

  subroutine stand_at(run, x, f, g)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), f, g(run%n)

    run%x = x
    run%f = f
    run%g = g
    call update_sizes(run)
  end subroutine stand_at

end module e04kcf_slide
