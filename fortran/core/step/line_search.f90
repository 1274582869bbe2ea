! A safeguarded cubic search along the projected path x(t) = P(x + t p), which bends at each bound
! that it meets, so that one search can fix many variables.
module e04kcf_line_search
  use e04kcf_numbers, only: wp, eps, ratio, dot, norm
  use e04kcf_run, only: run_t, running
  use e04kcf_box, only: project, room_along
  use e04kcf_evaluation, only: evaluate
  use e04kcf_scaling, only: relative_length
  use e04kcf_noise, only: fall
  use e04kcf_iterate, only: advance
  implicit none
  private
  public :: line_search, cubic_minimiser

  type trial_t
    real(wp) :: t = 0
    real(wp) :: rise = 0                ! F(x(t)) - F(x)
    real(wp) :: slope = 0               ! dF/dt
    logical :: usable = .true.
    logical :: on_bound = .false.       ! the path meets its first bound here
  end type trial_t

  ! A point must gain this share of what the first slope promises (Armijo) ...
  real(wp), parameter :: sufficient = 1.0e-4_wp
  ! ... and ends the search once the slope is down to this share of the first. It is small,
  ! because another trial costs one call and another iteration a whole Hessian.
  real(wp), parameter :: flat_enough = 0.25_wp
  integer, parameter :: most_trials = 30

contains

  ! Search from t = 1, or from a step of one size if that is shorter. p leads downhill.
  recursive subroutine line_search(fun, run, p, moved)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: p(run%n)
    logical, intent(out) :: moved
    real(wp) :: x(run%n), f, g(run%n), low_x(run%n), low_f, low_g(run%n)
    real(wp) :: first_slope, length, bend, farthest, t
    type(trial_t) :: low, high, new, before
    logical :: bracketed, flat
    integer :: trial

    first_slope = dot(run%n, run%g, p)
    length = relative_length(run, p)
    bend = room_along(run, p)
    farthest = ratio(run%set%max_step, norm(p))
    low%slope = first_slope
    low_x = run%x
    low_f = run%f
    low_g = run%g
    bracketed = .false.
    moved = .false.
    flat = .false.
    t = min(1.0_wp, ratio(1.0_wp, length), farthest)

    do trial = 1, most_trials
      call project(run, t * p, x)
      if (all(abs(x - low_x) <= 0)) exit
      call evaluate(fun, run, x, f, g, new%usable)
      if (.not. running(run)) return
      new%t = t
      new%on_bound = abs(t - bend) <= 0
      new%rise = -fall(run, x - run%x, f, g)
      new%slope = sum(g * p, mask=t <= bend .or. (x > run%lower .and. x < run%upper))

      if (new%usable .and. new%rise < low%rise &
          .and. new%rise <= sufficient * dot(run%n, run%g, x - run%x)) then
        before = low
        low = new
        low_x = x
        low_f = f
        low_g = g
        moved = .true.
        if (new%slope * (new%t - before%t) > 0) then
          high = before
          bracketed = .true.
        end if
        ! Where Newton's step fell short, as down an exponential, a flatter slope proves nothing.
        flat = abs(new%slope) <= flat_enough * abs(first_slope)
        if (flat .and. (bracketed .or. t <= 1 .or. new%slope >= 0)) exit
      else
        high = new
        bracketed = .true.
      end if

      if (bracketed) then
        if (moved .and. trial >= 4) exit
        t = interpolate(low, high)
        if (.not. moved .and. t < bend .and. bend < high%t) t = bend
        if (t * length < eps) exit
      else
        if (t >= farthest) exit
        t = min(merge(2 * t, extrapolate(before, low), flat), farthest)
      end if
    end do
    if (moved) call advance(fun, run, low_x, low_f, low_g)
  end subroutine line_search

  ! A step inside the bracket, kept away from both ends. An F that is not finite on a bound is
  ! likely to be so there alone, like a logarithm; elsewhere it may be so over most of the bracket.
  pure real(wp) function interpolate(low, high) result(t)
    type(trial_t), intent(in) :: low, high
    real(wp) :: width, share

    width = high%t - low%t
    if (high%usable) then
      share = cubic_minimiser(high%rise - low%rise, low%slope * width, high%slope * width)
      share = min(max(share, 0.1_wp), 0.7_wp)
    else if (high%on_bound) then
      share = 0.9_wp
    else
      share = merge(0.5_wp, 0.25_wp, low%t > 0)
    end if
    t = low%t + width * share
  end function interpolate

  pure real(wp) function extrapolate(before, low) result(t)
    type(trial_t), intent(in) :: before, low
    real(wp) :: width, share

    width = low%t - before%t
    share = cubic_minimiser(low%rise - before%rise, before%slope * width, low%slope * width)
    if (share <= 1) share = 5
    t = before%t + width * min(max(share, 1.5_wp), 5.0_wp)
  end function extrapolate

  ! The local minimiser of the cubic on [0, 1] that rises by `rise` and has the given slopes at
  ! its ends, the first of them negative. It is very large if the cubic falls for ever.
  pure real(wp) function cubic_minimiser(rise, slope0, slope1) result(t)
    real(wp), intent(in) :: rise, slope0, slope1
    real(wp) :: unit, c1, c2, c3, discriminant

    unit = max(abs(rise), abs(slope0), abs(slope1))
    c1 = ratio(slope0, unit)
    c2 = ratio(3 * rise - 2 * slope0 - slope1, unit)
    c3 = ratio(slope0 + slope1 - 2 * rise, unit)
    discriminant = c2**2 - 3 * c1 * c3
    t = 1 / eps
    if (discriminant < 0) return
    if (c2 + sqrt(discriminant) > 0) t = min(ratio(-c1, c2 + sqrt(discriminant)), t)
  end function cubic_minimiser

end module e04kcf_line_search
