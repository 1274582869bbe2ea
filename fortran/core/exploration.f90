! The search around a point that the Hessian cannot vouch for: along directions of weak or negative
! curvature, along single variables, and into the box from bounds whose multipliers are near zero.
module e04kcf_exploration
  use e04kcf_numbers, only: wp, ratio, dot, norm, scatter
  use e04kcf_run, only: run_t, running
  use e04kcf_box, only: project, room_along, at_lower, at_upper
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t, entry, list_free, multiply, multiply_magnitudes
  use e04kcf_factor, only: solve_factored
  use e04kcf_curvature, only: factor_free_block, pivot_direction, equilibrate, weak_level
  use e04kcf_scaling, only: relative_length, wide_sizes
  use e04kcf_iterate, only: advance
  implicit none
  private
  public :: survey_t, explore_line, explore_weak, explore_onward, explore_variables
  public :: explore_valleys, explore_cone

  type survey_t
    real(wp) :: margin                  ! a smaller change in F is no change
    real(wp) :: nearest                 ! the first probe's distance, in sizes
    logical :: moved = .false.          ! a lower point was found, and is now the iterate
    logical :: plateau = .false.        ! F levels off along some direction
    logical :: kink = .false.           ! G jumps at this point
    logical :: downward = .false.       ! G shows negative curvature that F does not follow
    integer :: culprit = 0              ! the variable behind a plateau
  end type survey_t

  ! What F does along one ray.
  integer, parameter :: unclear = 0, level = 1, rises = 2
  ! The last probe's distance, in sizes: short of 1, where a variable would pass through zero.
  real(wp), parameter :: farthest = 0.9_wp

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
        if (i > 1 .and. btest(k - model%strong, i - 2)) share = -share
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

  ! Both ways along v, downhill first.
  recursive subroutine explore_line(fun, run, model, direction, strong, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: direction(run%n)
    integer, intent(in) :: strong       ! leading pivots in which to follow a bending valley
    type(survey_t), intent(inout) :: survey
    real(wp) :: v(run%n), hv(run%n), terms(run%n), curvature, doubt, span, last, bend(2)
    logical :: concave
    integer :: outcome(2), side

    if (survey%moved .or. .not. running(run) .or. all(abs(direction) <= 0)) return
    v = direction / maxval(abs(direction))
    v = v / relative_length(run, v)
    if (dot(run%n, run%g, v) > 0) v = -v
    call multiply(model, v, hv)
    call multiply_magnitudes(model, v, terms)
    curvature = dot(run%n, v, hv)
    span = farthest / maxval(abs(v) / wide_sizes(run))
    last = span
    concave = curvature < -weak_level(model) * dot(run%n, abs(v), terms)
    if (concave) then
      ! Go on to where F must show it, in case the sizes are far too small.
      last = max(last, min(sqrt(ratio(1000 * survey%margin, -curvature)), 1.0e12_wp))
    end if

    do side = 1, 2
      call explore_ray(fun, run, model, v, span, last, concave, strong, survey, &
                       outcome(side), bend(side))
      if (survey%moved .or. .not. running(run)) return
      v = -v
    end do

    ! A jump in G looks like curvature that falls off with distance.
    doubt = model%error * maxval(abs(model%diagonal) * run%size * run%size)
    if (curvature > 10 * (maxval(bend) + doubt) .and. minval(bend) >= 0) then
      if (all(outcome == rises)) survey%kink = .true.
    end if
    if (any(outcome == level) .and. (any(outcome == rises) &
                                     .or. dot(run%n, run%size, terms) <= 1000 * survey%margin)) then
      survey%plateau = .true.
      survey%culprit = maxloc(abs(v) / run%size, 1)
    end if
  end subroutine explore_line

  ! Probe at distances that grow tenfold, until F clearly rises. Move to the lowest point, if any.
  recursive subroutine explore_ray(fun, run, model, v, span, last, concave, strong, survey, &
                                   outcome, bend)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n)
    real(wp), intent(in) :: span, last  ! the distance that counts as far, and the farthest
    logical, intent(in) :: concave      ! H curves down along v, beyond doubt
    integer, intent(in) :: strong
    type(survey_t), intent(inout) :: survey
    integer, intent(out) :: outcome
    real(wp), intent(out) :: bend       ! the mean curvature out to the first probe
    real(wp) :: x(run%n), f, g(run%n), low_x(run%n), low_f, low_g(run%n), before(run%n)
    real(wp) :: t, limit, room, clear
    logical :: usable, first

    limit = min(last, ratio(run%set%max_step, 2 * norm(v)))
    room = room_along(run, v)
    t = min(survey%nearest, limit)
    low_f = run%f - survey%margin
    low_x = run%x
    low_g = run%g
    before = run%x
    outcome = unclear
    bend = -1
    first = .true.
    do
      call project(run, t * v, x)
      if (all(abs(x - before) <= 0)) exit
      before = x
      call evaluate(fun, run, x, f, g, usable)
      if (.not. usable) exit
      if (first .and. t <= room) bend = dot(run%n, g - run%g, v) / t
      first = .false.
      ! Far out, such a probe may simply have crossed a ridge, unless H curves down all the way.
      if (f > run%f + survey%margin .and. (t <= 10 * survey%nearest .or. concave)) then
        if (slopes_downward(run, model, x - run%x, g, survey%margin)) survey%downward = .true.
      end if
      if (strong > 0) call follow_valley(fun, run, model, strong, low_f, x, f, g)
      if (f < low_f) then
        survey%moved = .true.
        low_x = x
        low_f = f
        low_g = g
      else if (survey%moved) then
        exit
      end if
      ! A rise that the error in v could explain is not a rise.
      clear = 100 * survey%margin + weak_level(model)**2 * sum(abs(model%diagonal) * (t * v) * (t * v))
      outcome = unclear
      if (f - run%f > clear) then
        if (t <= room) outcome = rises
        exit
      end if
      if (f - run%f <= clear / 100 .and. min(t, room) >= span / 10) outcome = level
      if (t >= limit) exit
      t = min(10 * t, limit)
    end do
    if (survey%moved .and. running(run)) call advance(fun, run, low_x, low_f, low_g)
  end subroutine explore_ray

  ! By G at both ends of the step, and beyond its noise, F falls along it and curves down.
  pure logical function slopes_downward(run, model, step, g, margin)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: step(run%n), g(run%n), margin
    real(wp) :: noise

    noise = margin + run%noise_g * sum(abs(model%diagonal * step) * run%size)
    slopes_downward = max(dot(run%n, g + run%g, step), dot(run%n, g - run%g, step)) < -10 * noise
  end function slopes_downward

  ! A straight probe climbs the side of a bending valley. Newton steps in the strong directions
  ! bring it back down, for as long as they could bring it below `target`.
  recursive subroutine follow_valley(fun, run, model, strong, target, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    integer, intent(in) :: strong
    real(wp), intent(in) :: target
    real(wp), intent(inout) :: x(run%n), f, g(run%n)
    real(wp) :: p(run%n), gain, new_x(run%n), new_f, new_g(run%n)
    logical :: usable
    integer :: attempt

    do attempt = 1, 3
      if (f < target) return
      call solve_factored(model, strong, g, p, gain)
      if (2 * gain < f - target .or. relative_length(run, p) > 1) return
      if (norm(x - run%x + p) > run%set%max_step) return
      call project(run, x - run%x + p, new_x)
      call evaluate(fun, run, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) return
      x = new_x
      f = new_f
      g = new_g
    end do
  end subroutine follow_valley

end module e04kcf_exploration
