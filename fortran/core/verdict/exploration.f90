! The directions to probe around a point that the Hessian cannot vouch for: those of weak or
! negative curvature, single variables, and into the box from bounds whose multipliers are near
! zero. Each routine does nothing once the survey has found a lower point.
module e04kcf_exploration
  use e04kcf_numbers, only: wp, ratio, dot, scatter, positions
  use e04kcf_model, only: model_t, entry, list_free, multiply
  use e04kcf_pivots, only: pivot_direction, weak_level
  use e04kcf_box, only: at_lower, at_upper
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_iterate, only: iterate_t
  use e04kcf_curvature, only: factor_free_block, equilibrate
  use e04kcf_evidence, only: survey_t
  use e04kcf_ray, only: explore_line
  use e04kcf_bundle, only: explore_each
  implicit none
  private
  public :: explore_weak, explore_variables, explore_valleys, explore_cone

  ! Mixtures of the weak directions. Each signs them by another bit of their number, so that any
  ! two of eight appear both with like signs and with unlike.
  integer, parameter :: mixtures = 4
  ! Of coordinate descent. It needs only the sign of v'Hv, and costs no call.
  integer, parameter :: sweeps = 50
  ! In the scaled variables no other moves more than this many times the first, which keeps the
  ! descent bounded where H is indefinite.
  real(wp), parameter :: widest = 100

contains

  ! Each pivot that is not strong, most negative first, and then mixtures of them, since terms like
  ! x y z vanish along every one.
  recursive subroutine explore_weak(fun, run, here, model, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(survey_t), intent(inout) :: survey
    real(wp) :: v(run%n), mixed(run%n, mixtures), urge(model%m), share
    logical :: left(model%m)
    integer :: order(model%m - model%strong), i, k, l

    do k = 1, model%m
      urge(k) = ratio(model%added(k), model%a(k, k)**2)
      left(k) = k > model%strong
    end do
    do l = 1, size(order)
      order(l) = maxloc(urge, 1, mask=left)
      left(order(l)) = .false.
    end do
    call explore_each(fun, run, here, model, order, .true., model%strong, survey)
    if (survey%found .or. .not. running(run) .or. size(order) < 2) return
    mixed = 0
    do l = 1, size(order)
      k = order(l)
      call pivot_direction(model, k, v)
      do i = 1, mixtures
        share = scatter(mixtures * k + i)
        if (btest(2 * (k - model%strong), i - 1)) share = -share
        if (at_upper(run%box, here, model%free(k))) share = -abs(share)
        if (at_lower(run%box, here, model%free(k))) share = abs(share)
        mixed(:, i) = mixed(:, i) + share * v / relative_length(here, v)
      end do
    end do
    do i = 1, mixtures
      call explore_line(fun, run, here, model, mixed(:, i), model%strong, survey)
    end do
  end subroutine explore_weak

  ! Each suspect variable on its own.
  recursive subroutine explore_variables(fun, run, here, model, suspect, strong, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: suspect(run%n)
    integer, intent(in) :: strong       ! as for explore_line
    type(survey_t), intent(inout) :: survey

    if (.not. any(suspect)) return
    call explore_each(fun, run, here, model, positions(suspect), .false., strong, survey)
  end subroutine explore_variables

  ! Each suspect variable, with the sound ones following it. F can rise along every straight line
  ! and still fall along a curve, as (y - x**2) (y - 2 x**2) does. Only a lower point counts here:
  ! each variable's own line has been tested for a plateau or a kink already.
  recursive subroutine explore_valleys(fun, run, here, model, suspect, sound, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: suspect(run%n), sound(run%n)
    type(survey_t), intent(inout) :: survey
    type(survey_t) :: bent

    if (survey%found .or. .not. (running(run) .and. any(suspect) .and. any(sound))) return
    call list_free(model, sound)
    call factor_free_block(fun, run, here, model)
    bent = survey
    call explore_variables(fun, run, here, model, suspect, model%strong, bent)
    if (bent%found) survey%lower = bent%lower
    survey%found = bent%found
  end subroutine explore_valleys

  ! Negative curvature that the bounds allow. For each variable j on a bound,
  !
  !     minimise v'Hv   subject to   v_j = 1 inward, and v_i inward for each other i on a bound,
  !
  ! by coordinate descent in the scaled variables. v is probed unless its curvature is strong.
  recursive subroutine explore_cone(fun, run, here, model, survey)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(survey_t), intent(inout) :: survey
    real(wp) :: root(run%n), v(run%n), hv(run%n), new
    integer :: start, sweep, i, j, k, l

    call equilibrate(here, model, root)
    do start = 1, model%m
      if (survey%found .or. .not. running(run)) return
      j = model%free(start)
      if (.not. (at_lower(run%box, here, j) .or. at_upper(run%box, here, j))) cycle
      v = 0
      v(j) = merge(1, -1, at_lower(run%box, here, j)) / root(j)
      call multiply(model, v, hv)
      do sweep = 1, sweeps
        do k = 1, model%m
          i = model%free(k)
          if (i == j) cycle
          new = v(i) - hv(i) / root(i) / max(model%diagonal(i) / root(i), root(i) / widest)
          new = max(new, merge(0.0_wp, -widest / root(i), at_lower(run%box, here, i)))
          new = min(new, merge(0.0_wp, widest / root(i), at_upper(run%box, here, i)))
          if (abs(new - v(i)) <= 0) cycle
          do l = 1, run%n
            hv(l) = hv(l) + entry(model, l, i) * (new - v(i))
          end do
          v(i) = new
        end do
        if (dot(run%n, v, hv) < -weak_level(model) * sum((v * root)**2)) exit
      end do
      if (dot(run%n, v, hv) <= weak_level(model) * sum((v * root)**2)) then
        call explore_line(fun, run, here, model, v, 0, survey)
      end if
    end do
  end subroutine explore_cone

end module e04kcf_exploration
