! A step that lowers the model within both the trust region and the box.
!
! Solve the subproblem over the free variables; search the model along the projected path towards
! that solution, and fix every variable that meets a bound; free those that the model's multipliers
! release; repeat. The result is never worse than a steepest-descent step.
module e04kcf_trust_step
  use e04kcf_numbers, only: wp, ratio, dot, norm
  use e04kcf_run, only: run_t
  use e04kcf_box, only: unheld, room_along
  use e04kcf_model, only: model_t, multiply
  use e04kcf_factor, only: change_free_set
  use e04kcf_subproblem, only: solve_subproblem
  implicit none
  private
  public :: trust_step

  integer, parameter :: most_passes = 20

contains

  subroutine trust_step(run, model, unit, radius, shift, s, hs, gain)
    type(run_t), intent(in) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(run%n), radius
    real(wp), intent(inout) :: shift
    real(wp), intent(out) :: s(run%n), hs(run%n)  ! the step, and H times it
    real(wp), intent(out) :: gain                 ! the model's fall
    real(wp) :: below(run%n), above(run%n), fixed(run%n), pull(run%n), aim(run%n), h_aim(run%n)
    real(wp) :: left, share
    logical :: free(run%n), released(run%n), reached, interior
    integer :: pass

    below = run%lower - run%x
    above = run%upper - run%x
    free = unheld(run)
    s = 0
    hs = 0
    reached = .true.
    do pass = 1, most_passes
      if (.not. any(free)) exit
      fixed = merge(0.0_wp, s, free)
      pull = 0
      if (any(abs(fixed) > 0)) call multiply(model, fixed, pull)
      left = sqrt(max(radius**2 - sum((fixed / unit)**2), (radius / 4)**2))
      call change_free_set(model, free)
      call solve_subproblem(model, run%g + pull, unit, left, shift, aim, interior)
      aim = aim + fixed

      reached = all(aim >= below .and. aim <= above)
      if (reached) then
        call multiply(model, aim, h_aim)
        if (pass > 1 .and. change(run, aim, h_aim) >= change(run, s, hs)) exit
        s = aim
        hs = h_aim
        released = model%known .and. .not. free &
                   .and. ((s < above .and. run%g + hs < 0) .or. (s > below .and. run%g + hs > 0))
        if (.not. (interior .and. any(released))) exit
        free = free .or. released
      else
        call approach(run, model, below, above, aim, s, hs, free)
      end if
    end do
    if (pass > 1 .or. .not. reached) call insure(run, model, unit, radius, s, hs)
    share = min(ratio(run%set%max_step, norm(s)), 1.0_wp)
    s = share * s
    hs = share * hs
    gain = -change(run, s, hs)
  end subroutine trust_step

  pure real(wp) function change(run, s, hs)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: s(run%n), hs(run%n)
    change = dot(run%n, run%g + hs / 2, s)
  end function change

  ! Move s along the projected path towards `aim`: as far as is better than the first bound on it.
  subroutine approach(run, model, below, above, aim, s, hs, free)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: below(run%n), above(run%n), aim(run%n)
    real(wp), intent(inout) :: s(run%n), hs(run%n)
    logical, intent(inout) :: free(run%n)
    real(wp) :: way(run%n), wall(run%n), meets(run%n), trial(run%n), h_trial(run%n), t, first, bar
    integer :: attempt

    way = aim - s
    wall = merge(below, above, way < 0)
    meets = 2
    where (aim < below .or. aim > above) meets = ratio(wall - s, way)
    first = minval(meets)
    trial = merge(wall, s + first * way, meets <= first)
    call multiply(model, trial, hs)
    bar = change(run, trial, hs)
    t = 1
    do attempt = 1, 4
      if (t <= first) exit
      trial = merge(wall, s + t * way, meets <= t)
      call multiply(model, trial, h_trial)
      if (change(run, trial, h_trial) < bar) then
        first = t
        hs = h_trial
        exit
      end if
      t = t / 3
    end do
    s = merge(wall, s + first * way, meets <= first)
    free = free .and. meets > first
  end subroutine approach

  ! Fall back on the model's minimiser along the scaled steepest descent, if that is lower.
  subroutine insure(run, model, unit, radius, s, hs)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(run%n), radius
    real(wp), intent(inout) :: s(run%n), hs(run%n)
    real(wp) :: down(run%n), h_down(run%n), curvature, t

    down = merge(-run%g * unit, 0.0_wp, unheld(run))
    down = ratio(down, norm(down)) * unit
    call multiply(model, down, h_down)
    curvature = dot(run%n, down, h_down)
    t = min(radius, room_along(run, down))
    if (curvature > 0) t = min(t, ratio(-dot(run%n, run%g, down), curvature))
    if (change(run, t * down, t * h_down) >= 2 * min(change(run, s, hs), 0.0_wp)) return
    s = t * down
    hs = t * h_down
  end subroutine insure

end module e04kcf_trust_step
