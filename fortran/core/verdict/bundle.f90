! Many directions v_k for the price of a few. Probe F both ways along a mixture
!
!     v = sum of c_k (full distance along v_k) v_k,
!
! with c_k of either sign, 0.9 to 1 in size, and of no pattern. What F does along any one v_k shows
! in the mixture, since terms with such weights do not cancel. So as far as F is level along v, it
! is along each of them. From the first distance at which it is not, the bundle is split, and its
! parts go on from there. Only a single direction is ever said to rise or to fall.
!
! It is group testing: Dorfman (1943), The detection of defective members of large populations.
module e04kcf_bundle
  use e04kcf_numbers, only: wp, norm, along, scatter, either_way, positions
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_direction
  use e04kcf_box, only: project
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: clearly
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: largest_value
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_evidence, only: survey_t
  use e04kcf_valley, only: follow_valley
  use e04kcf_ray, only: ray_t, plan_ray, scale_ray, explore_line, clear_rise, growth
  implicit none
  private
  public :: explore_each, test_mixture

  ! So few directions are probed one by one: a mixture that failed would cost as much as it saves.
  integer, parameter :: few = 4
  ! A bundle is split into so many parts, so that all its mixtures add a seventh to the worst case.
  integer, parameter :: parts = 8
  ! The errors of the members add up in what a mixture may rise by and still be level. With so many,
  ! that is less than one member would have to rise by.
  integer, parameter :: largest = parts**2
  ! The weights are the scatter's, drawn this many times nearer to 1.
  real(wp), parameter :: evenness = 5
  ! A mixture stands for many directions, and so may take this many steps down to a valley's floor.
  integer, parameter :: deep_steps = 12

contains

  ! The directions of these pivots, or else of these variables. Each is as if given to explore_line.
  recursive subroutine explore_each(fun, run, here, model, members, of_pivots, strong, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: members(:), strong
    logical, intent(in) :: of_pivots
    type(survey_t), intent(inout) :: survey
    integer :: bundles, k

    bundles = (size(members) + largest - 1) / largest
    do k = 1, bundles
      call explore_bundle(fun, run, here, model, part(members, k, bundles), of_pivots, strong, &
                          0.0_wp, survey)
    end do
  end subroutine explore_each

  recursive subroutine explore_bundle(fun, run, here, model, members, of_pivots, strong, resumed, &
                                      survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: members(:), strong
    logical, intent(in) :: of_pivots
    real(wp), intent(in) :: resumed     ! F is level short of this share of the full distance
    type(survey_t), intent(inout) :: survey
    real(wp) :: v(run%n), t
    type(ray_t) :: ray
    logical :: mixed(size(members)), is_level
    integer :: pieces, k

    mixed = size(members) > few
    do k = 1, size(members)
      if (survey%found .or. .not. running(run)) return
      if (mixed(k) .and. resumed > 0) cycle
      call direction(model, members(k), of_pivots, v)
      if (mixed(k)) then
        ! These must go farther than the rest, or are a plateau even if F is level both ways.
        call plan_ray(here, model, survey, v, ray)
        mixed(k) = .not. (ray%concave .or. (ray%flat .and. .not. survey%plateau))
      end if
      if (mixed(k)) cycle
      call explore_line(fun, run, here, model, v, strong, survey, resumed)
    end do
    if (survey%found .or. .not. any(mixed)) return

    t = resumed
    call test_mixture(fun, run, here, model, members(positions(mixed)), of_pivots, strong, survey, &
                      t, is_level)
    if (is_level) survey%enclosed = .false.
    if (is_level) return
    pieces = merge((count(mixed) - 1) / parts + 1, count(mixed), count(mixed) > parts)
    do k = 1, pieces
      call explore_bundle(fun, run, here, model, part(members(positions(mixed)), k, pieces), &
                          of_pivots, strong, t, survey)
    end do
  end subroutine explore_bundle

  ! Whether F is level along a mixture of the members, all the way.
  recursive subroutine test_mixture(fun, run, here, model, members, of_pivots, strong, survey, t, &
                                    is_level)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: members(:), strong
    logical, intent(in) :: of_pivots
    type(survey_t), intent(in) :: survey
    real(wp), intent(inout) :: t        ! the share of the way at which to begin; where it ended
    logical, intent(out) :: is_level
    real(wp) :: v(run%n), mixture(run%n), first, span
    integer :: k

    mixture = 0
    first = 1
    do k = 1, size(members)
      call direction(model, members(k), of_pivots, v)
      call scale_ray(here, v, span)
      mixture = mixture &
                + either_way(members(k)) * (1 - (1 - scatter(members(k))) / evenness) * span * v
      first = min(first, survey%nearest / span)
    end do
    t = max(t, first)
    do
      call test_level(fun, run, here, model, t * mixture, strong, t >= 1 / growth, survey%margin, &
                      is_level)
      if (t >= 1 .or. .not. is_level) return
      t = min(growth * t, 1.0_wp)
    end do
  end subroutine test_mixture

  ! Whether F is level at both ends of the step, by ray.f90's measure.
  recursive subroutine test_level(fun, run, here, model, step, strong, far, margin, is_level)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: step(run%n), margin
    integer, intent(in) :: strong
    logical, intent(in) :: far          ! enough for F to be called level
    logical, intent(out) :: is_level
    real(wp) :: x(run%n), f, g(run%n), aside
    integer :: side

    is_level = 2 * norm(step) <= run%set%max_step
    do side = 1, -1, -2
      if (.not. is_level) return
      call project(run%box, here, side * step, x)
      call evaluate_value(fun, run, here, x, f, g, is_level)
      if (.not. is_level) return
      call follow_valley(fun, run, here, model, strong, deep_steps, here%f - margin, margin, x, f, &
                         g, aside)
      if (.not. far) aside = largest_value
      is_level = f >= here%f - margin &
                 .and. f - here%f <= clear_rise(model, margin, step, aside) / clearly
      ! The valley may simply have led back to the iterate.
      if (growth * relative_length(here, x - here%x) < relative_length(here, step)) then
        is_level = .false.
      end if
    end do
  end subroutine test_level

  subroutine direction(model, member, of_pivots, v)
    type(model_t), intent(in) :: model
    integer, intent(in) :: member
    logical, intent(in) :: of_pivots
    real(wp), intent(out) :: v(model%n)

    if (of_pivots) then
      call pivot_direction(model, member, v)
    else
      v = along(model%n, member, 1.0_wp)
    end if
  end subroutine direction

  ! Part k of so many that are nearly equal.
  pure function part(members, k, pieces)
    integer, intent(in) :: members(:), k, pieces
    integer :: part(k * size(members) / pieces - (k - 1) * size(members) / pieces)
    part = members((k - 1) * size(members) / pieces + 1:k * size(members) / pieces)
  end function part

end module e04kcf_bundle
