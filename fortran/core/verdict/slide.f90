! A floor on which F is level can be a minimum along one stretch and a saddle along the next, as
! where two terms of a model have merged and share their weight freely. Slide along it, past where
! a variable changes sign, and descend from there. The descent has an iterate of its own, so the
! run's neither moves nor counts an iteration.
module e04kcf_slide
  use e04kcf_numbers, only: wp, ratio, norm, span
  use e04kcf_model, only: model_t
  use e04kcf_point, only: point_t, attach_point, set_point
  use e04kcf_box, only: box_t, project, room_along, unheld
  use e04kcf_problem, only: problem_t, is_differenced
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, update_sizes
  use e04kcf_noise, only: noise_t, probe_reach, clearly
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_hessian_check, only: test_prediction
  use e04kcf_iterate, only: move_to, stop_if_diverged
  use e04kcf_newton, only: newton_step
  use e04kcf_line_search, only: line_search
  use e04kcf_evidence, only: survey_t
  use e04kcf_valley, only: follow_valley, valley_steps
  use e04kcf_bundle, only: test_mixture
  use e04kcf_exploration, only: explore_weak
  implicit none
  private
  public :: slide

  ! A floor is level if F rises along it by less than this share of sum |H_jj| floor_j**2, which is
  ! what an error of 1% in its direction would cost.
  real(wp), parameter :: level = 1.0e-4_wp
  ! Newton iterations that may be spent at the far end, to get back to the floor and below it.
  ! Each costs a Hessian. Empirical.
  integer, parameter :: most_iterations = 8
  ! A change of sign is sought within so many sizes, beyond which the direction is too uncertain ...
  real(wp), parameter :: few = 3
  ! ... in a variable that moves by at least its size over this, and so by more than that error.
  real(wp), parameter :: idle_ratio = 100
  ! Going this many times the distance to a zero leaves that variable at half its present size.
  real(wp), parameter :: overshoot = 1.5_wp

contains

  ! A point that is clearly lower goes into the survey.
  recursive subroutine slide(fun, problem, ledger, here, sizes, noise, model, floor, intact, &
                             survey, descended)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: floor(problem%n)  ! a direction without curvature, one size long
    logical, intent(in) :: intact       ! the factor is that of the free variables
    type(survey_t), intent(inout) :: survey
    logical, intent(out) :: descended   ! so that the model is now that of another place
    real(wp), target :: there_x(problem%n), there_g(problem%n)
    real(wp) :: step(problem%n), rise, target
    type(point_t) :: there
    logical :: usable, same
    integer :: side

    call attach_point(there, there_x, there_g)
    rise = survey%margin + level * sum(abs(model%diagonal) * floor * floor)
    target = here%f - clearly * survey%margin
    descended = .false.
    do side = 1, -1, -2
      step = side * floor * distance(problem%box, here, sizes, side * floor)
      call project(problem%box, here, step, there_x)
      if (all(abs(there_x - here%x) <= 0) .or. norm(step) > problem%set%max_step) cycle
      call evaluate_value(fun, problem, ledger, sizes, there_x, there%f, there_g, usable)
      if (.not. usable .or. there%f > here%f + rise) cycle
      call update_sizes(there, sizes)
      same = intact .and. .not. (descended .or. is_differenced(problem))
      if (same) then
        call compare_floor(fun, problem, ledger, here, there, sizes, noise, model, survey, same)
      end if
      if (.not. same) call descend(fun, problem, ledger, there, sizes, noise, model, target, survey)
      call update_sizes(here, sizes)
      descended = descended .or. .not. same
      survey%found = there%f < target .and. norm(there_x - here%x) <= problem%set%max_step
      if (survey%found) then
        call set_point(survey%lower, there_x, there%f, there_g)
        return
      end if
    end do
  end subroutine slide

  ! The floor is the same at `there` if it is as high, if the iterate's Hessian predicts G around
  ! it, and if F is level along the weak directions. Nothing is lower then: no need to descend.
  recursive subroutine compare_floor(fun, problem, ledger, here, there, sizes, noise, model, &
                                     survey, same)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(point_t), intent(inout) :: there  ! it is brought down to the floor
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(in) :: model
    type(survey_t), intent(in) :: survey
    logical, intent(out) :: same
    logical :: free(problem%n), failed(problem%n)
    real(wp) :: aside, t

    call follow_valley(fun, problem, ledger, here, sizes, noise, model, model%strong, &
                       valley_steps, here%f - survey%margin, survey%margin, &
                       there%x, there%f, there%g, aside)
    free = .false.
    free(model%free(1:model%m)) = .true.
    same = abs(there%f - here%f) <= survey%margin .and. model%strong < model%m &
           .and. all(free .or. .not. unheld(problem%box, there))
    if (.not. same) return
    call test_prediction(fun, problem, ledger, there, sizes, noise, model, free, &
                         probe_reach(noise), level, failed, same)
    same = same .and. .not. any(failed)
    if (.not. same) return
    t = 0
    call test_mixture(fun, problem, ledger, there, sizes, noise, model, &
                      span(model%strong + 1, model%m), .true., model%strong, survey, t, same)
  end subroutine compare_floor

  ! Newton's method from `there`, with a search along weak directions, until F is below `target`.
  recursive subroutine descend(fun, problem, ledger, there, sizes, noise, model, target, survey)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: there
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: target
    type(survey_t), intent(in) :: survey  ! for its margin and its nearest distance
    real(wp), target :: x(problem%n), g(problem%n)
    real(wp) :: p(problem%n), gain
    type(survey_t) :: local
    integer :: attempt

    local = survey
    call attach_point(local%lower, x, g)
    do attempt = 1, most_iterations
      call renew_hessian(fun, problem, ledger, there, sizes, noise, model)
      call newton_step(fun, problem, ledger, there, sizes, noise, model, p, gain)
      if (.not. running(ledger)) return
      local%found = .false.
      ! A floor that is not clearly below this point is not worth a step, and so another Hessian.
      local%margin = survey%margin + 2 * min(gain, clearly * survey%margin)
      if (gain > clearly * survey%margin) then
        call line_search(fun, problem, ledger, there, sizes, noise, p, x, local%lower%f, g, &
                         local%found)
      end if
      if (.not. local%found) then
        call explore_weak(fun, problem, ledger, there, sizes, noise, model, local)
      end if
      if (.not. (local%found .and. running(ledger))) return
      call move_to(ledger%counts, there, sizes, noise, x, local%lower%f, g)
      call stop_if_diverged(problem%box, ledger%outcome, there)
      if (there%f < target .or. .not. running(ledger)) return
    end do
  end subroutine descend

  ! A little past the first change of sign along v and short of the second; 0 if there is none
  ! within a few sizes and within the box.
  pure real(wp) function distance(box, here, sizes, v)
    type(box_t), intent(in) :: box
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(in) :: v(box%n)
    real(wp) :: zeros(box%n), first

    zeros = -ratio(here%x, v)
    where (zeros <= 0 .or. abs(v) < sizes%now / idle_ratio) zeros = 2 * few
    first = minval(zeros)
    distance = min(overshoot * first, (first + minval(zeros, mask=zeros > first)) / 2, &
                   room_along(box, here, v))
    if (first > few .or. distance <= first) distance = 0
  end function distance

end module e04kcf_slide
