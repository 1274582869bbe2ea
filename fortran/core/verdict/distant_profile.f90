! Is a floor that is level near x a valley of minima? Its slope may only be lost in F's rounding, as
! on the way to infinity or down an exponential. So the variables that floor.f90 has chosen are held
! at ever smaller multiples of their values, and then at larger ones, and the others are fitted
! again. At such a point of F's profile, the floor
!
!     falls       if F is clearly lower: the run then goes on from there;
!     is level    if F is not clearly different;
!     rises       if F is higher, but only gently, so that x is on a plateau;
!     has ended   if F is steeply higher, as beyond a ring, or if a bound is in the way.
!
! Redundant variables give a floor that is level, or bends and so comes to an end. A straight one
! that ends is a plateau too. Some point of the floor must be seen to be level.
!
! Raue and others (2009), Structural and practical identifiability analysis of partially observed
! dynamical models by exploiting the profile likelihood.
module e04kcf_distant_profile
  use e04kcf_numbers, only: wp, ratio, eps, span, x_rounding
  use e04kcf_vectors, only: norm
  use e04kcf_model, only: model_t
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_noise, only: clearly
  use e04kcf_box, only: project, room_along
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_valley, only: correction_t, follow_valley, aim_t
  use e04kcf_profile, only: fit_again, move_to, profile_level, profile_rises, profile_unclear, &
                            profile_falls
  use e04kcf_floor, only: floor_t
  implicit none
  private
  public :: test_distant_profile, test_tail

  ! The held variables are multiplied by these factors, one column for each way, for as long as the
  ! floor is level. A run can leap far beyond the last place where F shows a slope, and so these
  ! grow ever faster. Outward they stop sooner, since F's rounding errors grow too.
  real(wp), parameter :: factors(3, 2) = reshape((/ 1.0e-1_wp, 1.0e-4_wp, 1.0e-12_wp, &
                                                    1.0e1_wp, 1.0e4_wp, 0.0_wp /), (/ 3, 2 /))
  ! A floor that ends at once both ways must be level at one of these factors.
  real(wp), parameter :: near_factors(2) = (/ 0.9_wp, 1.1_wp /)
  ! The iterate's Hessian may move a variable by this share of its magnitude, or of its step.
  real(wp), parameter :: adrift = 0.1_wp
  ! A floor is straight if its tangent is right to this share, which is far above H's error.
  real(wp), parameter :: askew = 1.0e-3_wp
  ! A rise is steep if it is this share of what a variable of the floor would cause, if it moved
  ! alone by its whole magnitude. A floor that has been missed by a hundredth of that distance rises
  ! so.
  real(wp), parameter :: steep_share = 1.0e-4_wp
  ! These are the shapes of a floor that has ended, besides those of profile.f90.
  integer, parameter :: ends_steeply = 3, may_end = 4, ends_at_bound = 5

contains

  ! Find the shape of the floor.
  recursive subroutine test_distant_profile(fun, run, here, model, floor, margin, shape)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(floor_t), intent(in) :: floor
    real(wp), intent(in) :: margin      ! a smaller change in F is no change
    integer, intent(out) :: shape
    real(wp) :: curvatures(run%n)
    logical :: straight, on_tangent, goes_on
    integer :: ends(2), way, k

    curvatures = abs(model%diagonal)
    straight = .false.
    goes_on = .false.
    do way = 1, 2
      do k = 1, count(factors(:, way) > 0)
        call test_point(fun, run, here, model, floor, curvatures, factors(k, way), margin, shape, &
                        on_tangent)
        if (shape /= profile_level) exit
        goes_on = .true.
        straight = straight .or. on_tangent
      end do
      if (shape == profile_falls .or. shape == profile_rises) return
      ends(way) = shape
      if (shape == profile_level .or. k == 1) cycle
      ! The floor may dip between the last point that was level and the first that was not.
      call test_point(fun, run, here, model, floor, curvatures, &
                      sqrt(factors(k - 1, way) * factors(k, way)), margin, shape, on_tangent)
      if (shape == profile_falls) return
    end do
    shape = profile_level
    if (straight .and. any(ends == may_end .or. ends == ends_steeply)) shape = profile_rises
    if (goes_on) return
    shape = profile_unclear
    if (any(ends == may_end)) return
    call test_each_held(fun, run, here, model, floor, curvatures, margin, shape)
  end subroutine test_distant_profile

  ! Where F is exactly zero no fit is needed, for F could only be the tail of a slope. Then the
  ! floor is level along its tangent outward, and not inward.
  recursive subroutine test_tail(fun, run, here, model, floor, margin, is_tail)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(floor_t), intent(in) :: floor
    real(wp), intent(in) :: margin
    logical, intent(out) :: is_tail
    real(wp) :: step(run%n), x(run%n), f, g(run%n), level
    integer :: way

    is_tail = any(floor%held)
    do way = 2, 1, -1
      step = floor%step * (1 - factors(1, way))
      is_tail = is_tail .and. room_along(run%box, here, step) >= 1 &
                .and. 2 * norm(step) <= run%set%max_step
      if (.not. is_tail) return
      level = here%f + clearly * margin * max(factors(1, way), 1.0_wp)**2
      call follow_tangent(fun, run, here, model, floor, step, level, x, f, g)
      is_tail = (f <= level) .eqv. (way == 2)
    end do
  end subroutine test_tail

  ! A small ring ends at once both ways, and so does a floor whose held variables cannot move far
  ! together. It is level if each of them can move a little alone.
  recursive subroutine test_each_held(fun, run, here, model, floor, curvatures, margin, shape)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(floor_t), intent(in) :: floor
    real(wp), intent(in) :: curvatures(run%n), margin  ! as for test_point
    integer, intent(out) :: shape
    logical, target :: held(run%n)
    type(floor_t) :: part
    logical :: on_tangent
    integer :: way, j

    part = floor
    part%held => held
    shape = profile_level
    do j = 1, run%n
      if (.not. floor%held(j)) cycle
      held = span(1, run%n) == j
      do way = 1, 2
        call test_point(fun, run, here, model, part, curvatures, near_factors(way), margin, shape, &
                        on_tangent)
        if (shape == profile_falls) return
        if (shape == profile_level) exit
      end do
      if (shape /= profile_level) exit
    end do
    if (shape /= profile_level) shape = profile_unclear
  end subroutine test_each_held

  ! Find the shape of the floor at one point of the profile.
  recursive subroutine test_point(fun, run, here, model, floor, curvatures, factor, margin, shape, &
                                  on_tangent)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(floor_t), intent(in) :: floor
    real(wp), intent(in) :: curvatures(run%n)  ! H's diagonal at the iterate
    real(wp), intent(in) :: factor      ! by which the held variables are multiplied
    real(wp), intent(in) :: margin
    integer, intent(out) :: shape
    logical, intent(out) :: on_tangent  ! the fit has ended where the floor's tangent led
    real(wp) :: step(run%n), x(run%n), f, g(run%n), share, slack, rounding, grown
    logical :: converged

    step = floor%step * (1 - factor)
    share = room_along(run%box, here, merge(step, 0.0_wp, floor%held))
    share = min(merge(1.0_wp, share / 2, share > 1), ratio(run%set%max_step, 2 * norm(step)))
    step = step * share
    ! F's terms grow with the held variables, and so does their rounding.
    rounding = x_rounding * max(factor, 1.0_wp) * norm(sqrt(curvatures) * here%x)
    slack = clearly * margin + rounding * (rounding + sqrt(abs(here%f)))
    f = huge(f)
    if (any(model%current)) then
      call follow_tangent(fun, run, here, model, floor, step, here%f + slack, x, f, g)
    end if
    if (f > here%f + slack) then
      call guess_bend(fun, run, here, floor, step, share * (factor - 1), x, f, g)
    end if
    shape = may_end
    on_tangent = .false.
    if (f >= huge(f)) return
    call fit_again(fun, run, here, model, floor%moving .and. .not. floor%held, here%f + slack, &
                   x, f, g, converged)
    if (.not. all(floor%moving)) then
      call fit_again(fun, run, here, model, .not. floor%held, here%f + slack, x, f, g, converged)
    end if
    on_tangent = all(abs(x - here%x - step) <= askew * abs(step) .or. .not. floor%moving)

    ! A fit's own Hessian may show that the terms grew more, as products do. But rounding that has
    ! grown beyond even that must not make a floor level.
    if (f > here%f + slack) then
      grown = x_rounding * norm(merge(0.0_wp, sqrt(abs(model%diagonal)) * x, floor%held))
      rounding = max(rounding, min(grown, clearly * max(factor, 1.0_wp) * rounding))
      slack = clearly * margin + rounding * (rounding + sqrt(abs(here%f)))
    end if
    if (f < here%f - slack) then
      call move_to(fun, run, here, x, f, g, shape)
    else if (f <= here%f + slack) then
      shape = profile_level
    else if (any(floor%moving .and. (x <= run%box%lower .or. x >= run%box%upper))) then
      shape = ends_at_bound
    else if (f - here%f <= steep_share * maxval(curvatures * here%x**2, mask=floor%moving)) then
      shape = profile_rises
    else if (converged) then
      shape = ends_steeply
    end if
  end subroutine test_point

  ! Go along the tangent, and down to the floor by the iterate's own Hessian. That is enough for a
  ! straight floor. f is huge if the held variables have not stayed near the step's end.
  recursive subroutine follow_tangent(fun, run, here, model, floor, step, level, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(floor_t), intent(in) :: floor
    real(wp), intent(in) :: step(run%n), level
    real(wp), intent(out) :: x(run%n), f, g(run%n)
    type(correction_t) :: correction
    type(aim_t) :: aim
    logical :: usable

    call project(run%box, here, step, x)
    call evaluate_value(fun, run, here, x, f, g, usable)
    aim = aim_t(model%strong, level, 0.0_wp, adrift)
    if (usable) call follow_valley(fun, run, here, model, 0 * step, aim, x, f, g, correction)
    if (any(floor%held .and. abs(x - here%x - step) > adrift * max(abs(step), abs(here%x))) &
        .or. .not. usable) f = huge(f)
  end subroutine follow_tangent

  ! Find a start for the fit, if one is lower than x. The guesses are that the other variables
  ! change as an exponential of the held ones, as a power, as a logarithm, or not at all.
  recursive subroutine guess_bend(fun, run, here, floor, step, change, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(floor_t), intent(in) :: floor
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(in) :: change      ! in the held variables, relative to their values
    real(wp), intent(inout) :: x(run%n), f, g(run%n)
    real(wp) :: guesses(run%n, 4), rates(run%n), logarithm, new_x(run%n), new_f, new_g(run%n)
    logical :: usable
    integer :: k

    logarithm = ratio(log(max(1 + change, eps)), change)
    rates = merge(ratio(step, here%x), 0.0_wp, floor%moving)  ! the other steps are H's error
    guesses(:, 1) = here%x * relative_growth(rates)
    guesses(:, 2) = here%x * relative_growth(logarithm * rates)
    guesses(:, 3) = logarithm * step
    guesses(:, 4) = 0
    do k = 1, size(guesses, 2)
      call project(run%box, here, merge(step, guesses(:, k), floor%held), new_x)
      if (norm(new_x - here%x) > run%set%max_step) cycle
      call evaluate_value(fun, run, here, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) cycle
      x = new_x
      f = new_f
      g = new_g
    end do
  end subroutine guess_bend

  ! Return exp(rate) - 1, kept well clear of overflow.
  elemental real(wp) function relative_growth(rate)
    real(wp), intent(in) :: rate
    relative_growth = exp(min(max(rate, 4 * log(eps)), -4 * log(eps))) - 1
  end function relative_growth

end module e04kcf_distant_profile
