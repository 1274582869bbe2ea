! What F does along one ray from the iterate. It is probed at x + t v, for t that grows tenfold from
! the search's nearest distance to 1, where v is about one size long. Each probe follows any valley
! down to its floor, and ends at some height above that. With d = F there - F(x),
!
!     F falls     if d < -margin
!     F is level  if d <= margin + min(stray / 100, 2 height)
!     F rises     if d > 100 margin + stray, and the floor was reached
!
! for stray = (weak level)**2 sum |H_jj| (t v_j)**2, the rise that the error in v alone could cause.
! From t = 1/10 on, four times the height stands in for that if it is less. Nearer in, so slight a
! rise may be a ripple on a slope. A rise must also be clear of the noise on the valley's sides.
module e04kcf_ray
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_vectors, only: dot, norm
  use e04kcf_model, only: model_t, multiply, multiply_magnitudes, is_free
  use e04kcf_pivots, only: weak_level
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_box, only: room_along, project
  use e04kcf_noise, only: clearly, noise_margin, probe_reach
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  use e04kcf_valley, only: correction_t, follow_valley, optimism, aim_t
  use e04kcf_advance, only: advance
  use e04kcf_inquiry, only: inquiry_t, resume_lower, is_open
  implicit none
  private
  public :: ray_t, course_t, full_length, plan_ray, probe_both_ways, probe_ray

  ! These say what F does at the last probe, if it does not fall. A ray is level only from t = 1/10
  ! on.
  integer, parameter, public :: unclear = 0, level = 1, rises = 2
  integer, parameter, public :: blocked = 3  ! the box or a wall is in the way
  ! The distance grows by this factor from one probe to the next. Five probes then reach from 1e-4
  ! sizes to the last.
  real(wp), parameter, public :: growth = 10

  ! A floor that is level as far as this t is level well away from the iterate.
  real(wp), parameter, public :: well_away = 0.005_wp

  ! The last probe is this many sizes out. That is short of 1, where a variable would pass through
  ! zero.
  real(wp), parameter :: farthest = 0.9_wp
  ! Curvature v'Hv of this many margins is visible: over the step v it changes F by 500 of them,
  ! which is more than clear.
  real(wp), parameter :: visible = 1000
  ! Negative curvature is followed out to this t, in case the sizes are far too small.
  real(wp), parameter :: farthest_concave = 1.0e12_wp
  ! A slope that G shows counts once it is this many times its error.
  real(wp), parameter :: slope_errors = 10

  ! How to probe along v, and what H says of it.
  type ray_t
    real(wp) :: first, last             ! values of t
    real(wp) :: level_to                ! F is known to be level so far
    real(wp) :: onward = 0              ! a rise does not end the probes short of this t
    integer :: pivots                   ! a valley is followed in this many leading pivots
    real(wp) :: curvature               ! v'Hv
    logical :: concave, convex          ! that is negative beyond doubt; or positive
    logical :: flat                     ! the variables moved have no visible curvature at all
  end type ray_t

  ! What the probes along one ray have found.
  type course_t
    integer :: shape = blocked
    real(wp) :: curvature = 0           ! the mean curvature along the floor, out to where F rose
    real(wp) :: bend = -1               ! the mean curvature out to the first probe
    real(wp) :: level_to = 0            ! the last t at which F was level
  end type course_t

contains

  ! Return the direction, scaled to the length of a ray. That goes by the largest sizes that the run
  ! has known, since one that has been cut to suit a difference must not confine the search.
  pure function full_length(here, direction) result(v)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: direction(here%n)
    real(wp) :: v(here%n)

    v = ratio(direction, maxval(abs(direction)))
    v = farthest * ratio(v, maxval(abs(v) / max(here%sizes%now, here%sizes%typical)))
  end function full_length

  ! Plan the probes along v, which is not zero. F is known to be level as far as t = level_to.
  type(ray_t) function plan_ray(here, model, inquiry, v, pivots, level_to) result(ray)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(in) :: inquiry
    real(wp), intent(in) :: v(here%n), level_to
    integer, intent(in) :: pivots       ! as in ray_t
    real(wp) :: hv(here%n), terms(here%n), length, weak

    length = relative_length(here, v)
    call multiply(model, v, hv)
    call multiply_magnitudes(model, v, terms)
    weak = weak_level(model) * dot(here%n, abs(v), terms)
    ray%curvature = dot(here%n, v, hv)
    ray%concave = ray%curvature < -weak
    ray%convex = ray%curvature > weak
    ray%flat = sum(here%sizes%now * terms, mask=is_free(model)) <= visible * inquiry%margin * length
    ray%level_to = level_to
    ray%first = max(inquiry%nearest / length, growth * level_to)
    if (inquiry%evidence%zero) ray%first = max(ray%first, probe_reach(here))
    ray%pivots = pivots
    ray%last = 1
    if (ray%concave) then
      ray%last = max(min(sqrt(ratio(visible * inquiry%margin, -ray%curvature)), farthest_concave), &
                     1.0_wp)
    end if
  end function plan_ray

  ! Probe the two rays of a line, the downhill one first.
  recursive subroutine probe_both_ways(fun, run, here, model, v, ray, inquiry, ways)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n)
    type(ray_t), intent(in) :: ray
    type(inquiry_t), intent(inout) :: inquiry
    type(course_t), intent(out) :: ways(2)
    real(wp) :: way
    integer :: side

    way = merge(-1, 1, dot(run%n, here%g, v) > 0)
    do side = 1, 2
      if (is_open(run, inquiry)) then
        call probe_ray(fun, run, here, model, way * v, ray, inquiry, ways(side))
      end if
      way = -way
    end do
  end subroutine probe_both_ways

  ! Probe one way along v, until F rises. If it falls, the iterate moves to the lowest probe.
  recursive subroutine probe_ray(fun, run, here, model, v, ray, inquiry, course)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n)
    type(ray_t), intent(in) :: ray
    type(inquiry_t), intent(inout) :: inquiry
    type(course_t), intent(out) :: course
    real(wp), dimension(run%n) :: x, g, before, normal, low_x, low_g
    real(wp) :: f, low_f, t, limit, room, stray, side
    type(aim_t) :: aim
    type(correction_t) :: correction
    logical :: usable, found

    limit = min(ray%last, ratio(run%set%max_step, 2 * norm(v)))
    room = room_along(run%box, here, v)
    t = min(ray%first, limit)
    low_f = here%f - inquiry%margin
    before = here%x
    found = .false.
    course%level_to = ray%level_to
    ! With every pivot at their disposal, the steps across a valley would lead back to the iterate.
    normal = merge(v / here%sizes%now / relative_length(here, v) / here%sizes%now, 0.0_wp, &
                   ray%pivots == model%m)
    do
      call project(run%box, here, t * v, x)
      if (all(abs(x - before) <= 0)) exit
      before = x
      call evaluate_value(fun, run, here, x, f, g, usable)
      if (.not. usable) exit
      if (t <= min(ray%first, room)) then
        course%bend = ratio(mean_curvature(run, here, inquiry%margin, t * v, f, g), t**2)
      end if
      ! G may slope down at a probe where F has risen, simply because the probe has crossed a ridge.
      ! So that counts against G only if H curves down, or if the probe is close and H does not
      ! curve up.
      if (f > here%f + inquiry%margin .and. .not. (ray%convex .or. is_differenced(run)) &
          .and. (ray%concave .or. t <= growth * (inquiry%nearest / relative_length(here, v)))) then
        if (slopes_downward(here, model, x - here%x, g, inquiry%margin)) then
          inquiry%evidence%downward = .true.
        end if
      end if
      ! A probe that has not climbed is not worth a differenced gradient.
      aim = aim_t(ray%pivots, low_f, 0.0_wp, 1.0_wp)
      if (is_differenced(run) .and. f <= here%f + inquiry%margin) aim%pivots = 0
      call follow_valley(fun, run, here, model, normal, aim, x, f, g, correction)
      if (f < low_f) then
        found = .true.
        low_x = x
        low_f = f
        low_g = g
      else if (found) then
        exit
      end if

      stray = weak_level(model)**2 * sum(abs(model%diagonal) * (t * v)**2)
      side = min(stray / clearly, 2 * correction%height)
      if (t >= 1 / growth) stray = min(stray, optimism * correction%height)
      course%shape = unclear
      ! A probe that the valley has led back to the iterate shows nothing.
      if (f - here%f <= inquiry%margin + side &
          .and. growth * relative_length(here, x - here%x) >= t * relative_length(here, v)) then
        course%level_to = t
        if (t >= 1 / growth) course%shape = level
      else if (t > room) then
        course%shape = blocked
      end if
      if (f - here%f > clearly * max(inquiry%margin, noise_margin(here)) + stray) then
        if (t <= room .and. .not. correction%lost) course%shape = rises
        course%curvature = ratio(2 * (f - here%f), t**2)
        if (t >= ray%onward) exit
      end if
      if (t >= limit) exit
      t = min(growth * t, limit)
    end do
    if (found) call add_gradient(fun, run, here, low_x, low_f, low_g, found)
    if (.not. found) return
    call advance(fun, run, here, low_x, low_f, low_g)
    inquiry%resume = resume_lower
  end subroutine probe_ray

  ! Return s'Hs, as the values f and g at the end of the step s show it. From F alone, it is the
  ! largest that the margin allows.
  pure real(wp) function mean_curvature(run, here, margin, s, f, g)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: margin, s(run%n), f, g(run%n)

    if (is_differenced(run)) then
      mean_curvature = 2 * (f - here%f + margin - dot(run%n, here%g, s))
    else
      mean_curvature = dot(run%n, g - here%g, s)
    end if
  end function mean_curvature

  ! Say whether G, at both ends of the step and beyond its noise, shows F falling and curving down
  ! along it.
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
