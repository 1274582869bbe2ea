! A step that lowers the model within both the trust region and the box:
!
!     minimise q(s) = G's + s'Hs / 2   subject to   |s / unit| <= radius,   lower <= x + s <= upper.
!
! Solve the subproblem over the free variables; search q along the projected path towards that
! solution, and fix every variable that meets a bound; free those that q's multipliers release;
! repeat.
!
! Lin and More (1999), Newton's method for large bound-constrained optimization problems.
module e04kcf_trust_step
  use e04kcf_numbers, only: wp, ratio, vast
  use e04kcf_vectors, only: norm, dot
  use e04kcf_model, only: model_t, multiply, is_free
  use e04kcf_factor, only: change_free_set
  use e04kcf_subproblem, only: solve_subproblem
  use e04kcf_box, only: unheld, is_inside, project
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_region, only: region_t
  use e04kcf_root_subproblem, only: solve_by_root
  implicit none
  private
  public :: trust_step

  ! This limit on the passes guards against fixing and freeing variables in a circle. Any pass gives
  ! a usable step.
  integer, parameter :: most_passes = 20
  ! The free variables keep this share of the radius, however much the fixed ones have used.
  real(wp), parameter :: least_left = 0.25_wp
  ! The search along the projected path tries most_backtracks points, each `backtrack` times nearer
  ! than the last. Both are empirical.
  integer, parameter :: most_backtracks = 4
  real(wp), parameter :: backtrack = 3

contains

  subroutine trust_step(run, here, model, region, unit, s, hs, gain, x)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model  ! only its free set and its factor change
    type(region_t), intent(inout) :: region  ! only its shift changes
    real(wp), intent(in) :: unit(run%n)
    real(wp), intent(out) :: s(run%n), hs(run%n)  ! the step, and H times it
    real(wp), intent(out) :: gain            ! -q(s)
    real(wp), intent(out) :: x(run%n)        ! where it ends
    real(wp) :: share
    logical :: interior
    logical :: clear                    ! no bound is touched

    clear = model%m == run%n .and. is_inside(run%box, here%x)
    if (.not. clear) call change_free_set(model, unheld(run%box, here))
    if (model%rooted) then
      x = 0
      call solve_by_root(model, x, unit, region%radius, s, hs, interior)
    else
      call solve_subproblem(model, here%g, is_differenced(run), unit, region%radius, region%shift, &
                            s, hs, interior)
    end if
    x = here%x + s
    clear = model%m == run%n .and. is_inside(run%box, x)
    if (.not. clear) call meet_bounds(run, here, model, region, unit, interior, s, hs)
    share = 1
    if (run%set%max_step < vast) share = ratio(run%set%max_step, norm(s))
    if (share < 1) then
      s = share * s
      hs = share * hs
    end if
    if (share < 1 .or. .not. clear) call project(run%box, here, s, x)
    gain = -change(here, s, hs)
  end subroutine trust_step

  ! Bring the step s into the box. On entry it solves the subproblem over the variables that no
  ! bound holds at x.
  subroutine meet_bounds(run, here, model, region, unit, interior, s, hs)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    type(region_t), intent(inout) :: region
    real(wp), intent(in) :: unit(run%n)
    logical, intent(inout) :: interior       ! the last solution is a Newton step
    real(wp), intent(inout) :: s(run%n), hs(run%n)
    real(wp), dimension(run%n) :: below, above, fixed, pull, aim, h_aim
    real(wp) :: left
    logical :: free(run%n), released(run%n)
    integer :: pass

    below = run%box%lower - here%x
    above = run%box%upper - here%x
    free = is_free(model)
    aim = s
    h_aim = hs
    s = 0
    hs = 0
    do pass = 1, most_passes
      if (all(aim >= below .and. aim <= above)) then
        if (pass > 1 .and. change(here, aim, h_aim) >= change(here, s, hs)) exit
        s = aim
        hs = h_aim
        released = model%known .and. .not. free &
                   .and. ((s < above .and. here%g + hs < 0) .or. (s > below .and. here%g + hs > 0))
        if (.not. (interior .and. any(released))) exit
        free = free .or. released
      else
        call approach(here, model, below, above, aim, s, hs, free)
        if (.not. any(free)) exit
      end if
      fixed = merge(0.0_wp, s, free)
      pull = 0
      if (any(abs(fixed) > 0)) call multiply(model, fixed, pull)
      left = sqrt(max(region%radius**2 - sum((fixed / unit)**2), (least_left * region%radius)**2))
      call change_free_set(model, free)
      if (model%rooted) then
        call solve_by_root(model, fixed, unit, left, aim, h_aim, interior)
      else
        call solve_subproblem(model, here%g + pull, is_differenced(run), unit, left, region%shift, &
                              aim, h_aim, interior)
      end if
      aim = aim + fixed
      h_aim = h_aim + pull
    end do
  end subroutine meet_bounds

  ! Return q(s), the change in F that the model predicts.
  pure real(wp) function change(here, s, hs)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: s(here%n), hs(here%n)
    change = dot(here%n, here%g, s) + dot(here%n, hs, s) / 2
  end function change

  ! Move s along the projected path towards `aim`: as far as is better than the first bound on it.
  subroutine approach(here, model, below, above, aim, s, hs, free)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: below(here%n), above(here%n), aim(here%n)
    real(wp), intent(inout) :: s(here%n), hs(here%n)
    logical, intent(inout) :: free(here%n)
    real(wp) :: meets(here%n)           ! the t at which each meets its bound; above 1 if never
    real(wp) :: way(here%n), wall(here%n), trial(here%n), h_trial(here%n), t, first, bar
    integer :: attempt

    way = aim - s
    wall = merge(below, above, way < 0)
    meets = 2
    where (aim < below .or. aim > above) meets = ratio(wall - s, way)
    first = minval(meets)
    trial = merge(wall, s + first * way, meets <= first)
    call multiply(model, trial, hs)
    bar = change(here, trial, hs)
    t = 1
    do attempt = 1, most_backtracks
      if (t <= first) exit
      trial = merge(wall, s + t * way, meets <= t)
      call multiply(model, trial, h_trial)
      if (change(here, trial, h_trial) < bar) then
        first = t
        hs = h_trial
        exit
      end if
      t = t / backtrack
    end do
    s = merge(wall, s + first * way, meets <= first)
    free = free .and. meets > first
  end subroutine approach

end module e04kcf_trust_step
