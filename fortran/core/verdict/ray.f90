! What F does along one direction v from the iterate. It is probed at x + t v, for t that grows
! tenfold from the survey's nearest distance to about one size. With d = F(x + t v) - F(x),
!
!     F falls     if d < -margin
!     F rises     if d > clear = 100 margin + (weak level)**2 sum |H_jj| (t v_j)**2
!     F is level  if d <= clear / 100, at a tenth of the full distance or more
!
! The second term of `clear` is the rise that the error in v alone could cause. Far enough out for
! F to be called level, 200 times the probe's height above the valley's floor stands in if that is
! less. Nearer in, so slight a rise may be a ripple on a slope.
module e04kcf_ray
  use e04kcf_numbers, only: wp, ratio, dot, norm
  use e04kcf_model, only: model_t, multiply, multiply_magnitudes
  use e04kcf_pivots, only: weak_level
  use e04kcf_point, only: set_point
  use e04kcf_box, only: project, room_along
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: relative_length, wide_sizes
  use e04kcf_noise, only: clearly
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: largest_value
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_evidence, only: survey_t
  use e04kcf_valley, only: follow_valley, valley_steps
  implicit none
  private
  public :: ray_t, plan_ray, scale_ray, explore_line, explore_ray, clear_rise

  ! What F does along one ray, if it does not fall.
  integer, parameter, public :: unclear = 0, level = 1, rises = 2

  ! The last probe's distance, in sizes: short of 1, where a variable would pass through zero.
  real(wp), parameter, public :: farthest = 0.9_wp
  ! Between probes. Five of them then reach from 1e-4 sizes to the last.
  real(wp), parameter, public :: growth = 10
  ! Curvature v'Hv of this many margins is visible: over the step v it changes F by 500 of them,
  ! which is more than clear.
  real(wp), parameter :: visible = 1000
  ! In sizes: how far negative curvature is followed, in case the sizes are far too small.
  real(wp), parameter :: farthest_concave = 1.0e12_wp
  ! At a kink G jumps, so its mean curvature falls off as 1 / t. Smooth curvature that has been
  ! measured at a far shorter distance does not fall by this factor.
  real(wp), parameter :: kink_ratio = 10
  ! A slope that G shows counts once it is this many times its error.
  real(wp), parameter :: slope_errors = 10

  ! How to probe along a direction v, with distances as multiples of it.
  type ray_t
    real(wp) :: first
    real(wp) :: span = farthest, last = farthest  ! the full distance, and the farthest
    integer :: steps = valley_steps
    real(wp) :: curvature = 0           ! v'Hv
    logical :: concave = .false.        ! that is negative beyond doubt
    logical :: convex = .false.         ! or positive
    logical :: flat = .false.           ! the variables moved have no visible curvature at all
  end type ray_t

contains

  ! Both ways along the direction, downhill first. It is a plateau if F is level one way, and
  ! either rises the other way or has no visible curvature at all in the variables moved.
  recursive subroutine explore_line(fun, run, here, model, direction, strong, survey, resumed)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: direction(run%n)
    integer, intent(in) :: strong       ! leading pivots in which to follow a bending valley
    type(survey_t), intent(inout) :: survey
    real(wp), intent(in), optional :: resumed  ! F is level short of this share of the full distance
    real(wp) :: v(run%n), doubt, bend(2)
    type(ray_t) :: ray
    integer :: course(2), side

    if (survey%found .or. .not. running(run) .or. all(abs(direction) <= 0)) return
    v = direction
    call plan_ray(here, model, survey, v, ray)
    if (dot(run%n, here%g, v) > 0) v = -v
    if (present(resumed)) then
      ! A mixture has followed the floor that far. One step undoes the error in v.
      if (resumed * ray%span > ray%first) ray%steps = 1
      ray%first = max(ray%first, resumed * ray%span)
    end if

    do side = 1, 2
      call explore_ray(fun, run, here, model, v, ray, strong, survey, course(side), bend(side))
      if (survey%found .or. .not. running(run)) return
      v = -v
    end do

    if (any(course /= rises)) survey%enclosed = .false.
    doubt = model%error * maxval(abs(model%diagonal) * here%sizes%now * here%sizes%now)
    if (ray%curvature > kink_ratio * (maxval(bend) + doubt) .and. minval(bend) >= 0) then
      if (all(course == rises)) survey%kink = .true.
    end if
    if (any(course == level) .and. (any(course == rises) .or. ray%flat)) then
      if (.not. survey%plateau) survey%culprit = maxloc(abs(v) / here%sizes%now, 1)
      survey%plateau = .true.
    end if
  end subroutine explore_line

  ! Make v, which is not zero, one size long. The full distance is then `span` times it.
  pure subroutine scale_ray(here, v, span)
    type(iterate_t), intent(in) :: here
    real(wp), intent(inout) :: v(here%n)
    real(wp), intent(out) :: span

    v = v / maxval(abs(v))
    v = v / relative_length(here, v)
    span = farthest / maxval(abs(v) / wide_sizes(here))
  end subroutine scale_ray

  ! The same, with what H says of v.
  subroutine plan_ray(here, model, survey, v, ray)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(survey_t), intent(in) :: survey
    real(wp), intent(inout) :: v(model%n)
    type(ray_t), intent(out) :: ray
    real(wp) :: hv(model%n), terms(model%n), weak

    call scale_ray(here, v, ray%span)
    call multiply(model, v, hv)
    call multiply_magnitudes(model, v, terms)
    ray%curvature = dot(model%n, v, hv)
    ray%first = survey%nearest
    ray%last = ray%span
    weak = weak_level(model) * dot(model%n, abs(v), terms)
    ray%concave = ray%curvature < -weak
    ray%convex = ray%curvature > weak
    ray%flat = dot(model%n, here%sizes%now, terms) <= visible * survey%margin
    if (.not. ray%concave) return
    ray%last = max(ray%span, min(sqrt(ratio(visible * survey%margin, -ray%curvature)), &
                                 farthest_concave))
  end subroutine plan_ray

  ! F has risen if it has by more than this at the end of the step, with `aside` as follow_valley
  ! gives it.
  pure real(wp) function clear_rise(model, margin, step, aside)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: margin, step(model%n), aside

    clear_rise = clearly * margin &
                 + min(weak_level(model)**2 * sum(abs(model%diagonal) * step * step), &
                       2 * clearly * aside)
  end function clear_rise

  ! One way along v, until F rises. If it falls, the lowest point goes into the survey.
  recursive subroutine explore_ray(fun, run, here, model, v, ray, strong, survey, course, bend)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n)
    type(ray_t), intent(in) :: ray
    integer, intent(in) :: strong
    type(survey_t), intent(inout) :: survey
    integer, intent(out) :: course
    real(wp), intent(out) :: bend       ! the mean curvature out to the first probe
    real(wp) :: x(run%n), f, g(run%n), before(run%n), target, t, limit, room, clear
    real(wp) :: aside
    logical :: usable, first

    limit = min(ray%last, ratio(run%set%max_step, 2 * norm(v)))
    room = room_along(run%box, here, v)
    t = min(ray%first, limit)
    target = here%f - survey%margin
    before = here%x
    course = unclear
    bend = -1
    first = .true.
    do
      call project(run%box, here, t * v, x)
      if (all(abs(x - before) <= 0)) exit
      before = x
      call evaluate_value(fun, run, here, x, f, g, usable)
      if (.not. usable) exit
      if (first .and. t <= room) then
        bend = dot(run%n, g - here%g, v) / t
        if (is_differenced(run)) then
          bend = 2 * ((f - here%f + survey%margin) / t - dot(run%n, here%g, v)) / t
        end if
      end if
      first = .false.
      ! Such a probe may simply have crossed a ridge: if it is far out, unless H curves down all the
      ! way; and even close by, if H curves up.
      if (f > here%f + survey%margin .and. (t <= growth * survey%nearest .or. ray%concave) &
          .and. .not. (ray%convex .or. is_differenced(run))) then
        if (slopes_downward(here, model, x - here%x, g, survey%margin)) then
          survey%downward = .true.
        end if
      end if
      call follow_valley(fun, run, here, model, strong, ray%steps, target, survey%margin, x, f, g, &
                         aside)
      if (f < target) then
        survey%found = .true.
        call set_point(survey%lower, x, f, g)
        target = f
      else if (survey%found) then
        exit
      end if
      if (t < ray%span / growth) aside = largest_value
      clear = clear_rise(model, survey%margin, t * v, aside)
      course = unclear
      if (f - here%f > clear) then
        if (t <= room) course = rises
        exit
      end if
      if (f - here%f <= clear / clearly .and. min(t, room) >= ray%span / growth) then
        ! The valley may simply have led back to the iterate.
        if (growth * relative_length(here, x - here%x) >= t * relative_length(here, v)) then
          course = level
        end if
      end if
      if (t >= limit) exit
      t = min(growth * t, limit)
    end do
  end subroutine explore_ray

  ! By G at both ends of the step, and beyond its noise, F falls along it and curves down.
  pure logical function slopes_downward(here, model, step, g, margin)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: step(here%n), g(here%n), margin
    real(wp) :: error

    error = margin + here%noise%g * sum(abs(model%diagonal * step) * here%sizes%now)
    slopes_downward = max(dot(here%n, g + here%g, step), dot(here%n, g - here%g, step)) &
                      < -slope_errors * error
  end function slopes_downward

end module e04kcf_ray
