! What F does along one direction from the iterate: it falls, rises, levels off or has a kink.
module e04kcf_ray
  use e04kcf_numbers, only: wp, ratio, dot, norm
  use e04kcf_run, only: run_t, running
  use e04kcf_box, only: project, room_along
  use e04kcf_evaluation, only: evaluate
  use e04kcf_model, only: model_t, multiply, multiply_magnitudes
  use e04kcf_factor, only: solve_factored
  use e04kcf_curvature, only: weak_level
  use e04kcf_scaling, only: relative_length, wide_sizes
  use e04kcf_iterate, only: advance
  implicit none
  private
  public :: survey_t, explore_line, explore_ray, follow_valley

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
  integer, parameter, public :: unclear = 0, level = 1, rises = 2
  ! The last probe's distance, in sizes: short of 1, where a variable would pass through zero.
  real(wp), parameter, public :: farthest = 0.9_wp

contains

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
      clear = 100 * survey%margin &
              + weak_level(model)**2 * sum(abs(model%diagonal) * (t * v) * (t * v))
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

end module e04kcf_ray
