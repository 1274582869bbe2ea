! The search around a point that the Hessian cannot vouch for: along directions of weak or negative
! curvature, along single variables, and into the box from bounds whose multipliers are near zero.
module e04kcf_exploration
  use e04kcf_numbers, only: wp, ratio, dot, scatter
  use e04kcf_run, only: run_t, running
  use e04kcf_box, only: project, room_along, at_lower, at_upper
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t, entry, list_free, multiply
  use e04kcf_curvature, only: factor_free_block, pivot_direction, equilibrate, weak_level
  use e04kcf_scaling, only: relative_length
  use e04kcf_ray, only: survey_t, explore_line, explore_ray, follow_valley, level, farthest
  implicit none
  private
  public :: explore_weak, explore_onward, explore_variables, explore_valleys, explore_cone

contains

  ! Each direction of weak or negative curvature, most negative first, and then mixtures of them,
  ! since terms like x y z vanish along every one.
  recursive subroutine explore_weak(fun, run, model, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    type(survey_t), intent(inout) :: survey
    integer, parameter :: mixtures = 4
    real(wp) :: v(run%n), mixed(run%n, mixtures), urge(model%m), share
    logical :: left(model%m)
    integer :: i, k

    do k = 1, model%m
      urge(k) = ratio(model%added(k), model%a(k, k)**2)
      left(k) = k > model%strong
    end do
    mixed = 0
    do while (any(left))
      k = maxloc(urge, 1, mask=left)
      left(k) = .false.
      call pivot_direction(model, k, v)
      call explore_line(fun, run, model, v, model%strong, survey)
      if (survey%moved .or. .not. running(run)) return
      do i = 1, mixtures
        share = scatter(mixtures * k + i)
        if (btest(2 * (k - model%strong), i - 1)) share = -share
        if (at_upper(run, model%free(k))) share = -abs(share)
        if (at_lower(run, model%free(k))) share = abs(share)
        mixed(:, i) = mixed(:, i) + share * v / relative_length(run, v)
      end do
    end do
    if (model%m - model%strong < 2) return
    do i = 1, mixtures
      call explore_line(fun, run, model, mixed(:, i), model%strong, survey)
    end do
  end subroutine explore_weak

  ! The way that the run has come, if that is far. A run that is heading off to infinity along a
  ! valley ends up where F is level onward, and often backward too. A floor that is level
  ! all the way back to the start is no such valley: it is a line of minima.
  recursive subroutine explore_onward(fun, run, model, floor, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: floor(run%n)  ! the direction of least curvature
    type(survey_t), intent(inout) :: survey
    real(wp), parameter :: far = 100    ! times the first value
    real(wp) :: v(run%n), bend
    logical :: gone(run%n)
    integer :: outcome, j

    ! A start at zero or on a bound says nothing of a variable's scale.
    v = abs(run%first_x)
    where (v <= 0 .or. run%first_x <= run%lower .or. run%first_x >= run%upper) v = max(v, 1.0_wp)
    gone = abs(run%x) > far * v
    if (survey%moved .or. .not. (running(run) .and. any(gone))) return
    v = merge(run%x, 0.0_wp, gone)
    call explore_ray(fun, run, model, v, farthest, farthest, .false., model%strong, survey, &
                     outcome, bend)
    if (outcome /= level) return
    j = maxloc(abs(floor) / run%size, 1, mask=gone)
    if (abs(floor(j)) > 0) then
      v = floor * ratio(run%first_x(j) - run%x(j), floor(j))
      if (is_level_at(fun, run, model, v, survey)) return
    end if
    survey%plateau = .true.
    survey%culprit = j
  end subroutine explore_onward

  ! Whether F on the valley's floor, a long step away, is as low as it is here.
  recursive logical function is_level_at(fun, run, model, step, survey) result(is_level)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: step(run%n)
    type(survey_t), intent(in) :: survey
    real(wp) :: x(run%n), f, g(run%n)

    is_level = room_along(run, step) >= 1 - sqrt(epsilon(f))
    if (.not. is_level) return
    call project(run, step, x)
    call evaluate(fun, run, x, f, g, is_level)
    if (.not. is_level) return
    call follow_valley(fun, run, model, model%strong, run%f + survey%margin, x, f, g)
    is_level = f <= run%f + 100 * survey%margin
  end function is_level_at

  ! Each suspect variable on its own.
  recursive subroutine explore_variables(fun, run, model, suspect, strong, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    logical, intent(in) :: suspect(run%n)
    integer, intent(in) :: strong       ! as for explore_line
    type(survey_t), intent(inout) :: survey
    real(wp) :: v(run%n)
    integer :: j

    do j = 1, run%n
      if (.not. suspect(j)) cycle
      v = 0
      v(j) = 1
      call explore_line(fun, run, model, v, strong, survey)
    end do
  end subroutine explore_variables

  ! Each suspect variable, with the sound ones following it. F can rise along every straight line
  ! and still fall along a curve, as (y - x**2) (y - 2 x**2) does.
  recursive subroutine explore_valleys(fun, run, model, suspect, sound, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    logical, intent(in) :: suspect(run%n), sound(run%n)
    type(survey_t), intent(inout) :: survey
    type(survey_t) :: bent

    if (survey%moved .or. .not. (running(run) .and. any(suspect) .and. any(sound))) return
    call list_free(model, sound)
    call factor_free_block(fun, run, model)
    bent = survey
    call explore_variables(fun, run, model, suspect, model%strong, bent)
    survey%moved = bent%moved
  end subroutine explore_valleys

  ! Negative curvature that the bounds allow. From each variable on a bound, moved inward, minimise
  ! v'Hv over the others by coordinate descent, keeping those on bounds pointed inward.
  recursive subroutine explore_cone(fun, run, model, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    type(survey_t), intent(inout) :: survey
    integer, parameter :: sweeps = 50
    real(wp), parameter :: widest = 100
    real(wp) :: root(run%n), v(run%n), hv(run%n), new
    integer :: start, sweep, i, j, k, l

    call equilibrate(run, model, root)
    do start = 1, model%m
      j = model%free(start)
      if (.not. (at_lower(run, j) .or. at_upper(run, j))) cycle
      v = 0
      v(j) = merge(1, -1, at_lower(run, j)) / root(j)
      call multiply(model, v, hv)
      do sweep = 1, sweeps
        do k = 1, model%m
          i = model%free(k)
          if (i == j) cycle
          new = v(i) - hv(i) / root(i) / max(model%diagonal(i) / root(i), root(i) / widest)
          new = max(new, merge(0.0_wp, -widest / root(i), at_lower(run, i)))
          new = min(new, merge(0.0_wp, widest / root(i), at_upper(run, i)))
          if (abs(new - v(i)) <= 0) cycle
          do l = 1, run%n
            hv(l) = hv(l) + entry(model, l, i) * (new - v(i))
          end do
          v(i) = new
        end do
        if (dot(run%n, v, hv) < -weak_level(model) * sum((v * root)**2)) exit
      end do
      if (dot(run%n, v, hv) <= weak_level(model) * sum((v * root)**2)) then
        call explore_line(fun, run, model, v, 0, survey)
      end if
      if (survey%moved .or. .not. running(run)) return
    end do
  end subroutine explore_cone

end module e04kcf_exploration
