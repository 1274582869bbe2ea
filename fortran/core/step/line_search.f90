! A safeguarded cubic search along the projected path x(t) = P(x + t p), which bends at each bound
! that it meets, so that one search can fix many variables. It seeks the strong Wolfe conditions
!
!     F(x(t)) - F(x) <= sufficient G(x)'(x(t) - x),     |dF/dt| <= flatness |G(x)'p|.
!
! A point that it returns always meets the first. It gives up the second at max_step, and after a
! few trials once it has a bracket. Within the margin, changes in F are those of noise.f90's `fall`.
!
! Nocedal and Wright (2006), Numerical Optimization.
module e04kcf_line_search
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_vectors, only: dot, norm
  use e04kcf_box, only: off_bounds, project, room_along
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: fall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate_trial, add_gradient
  implicit none
  private
  public :: line_search, cubic_minimiser

  ! One point of the path.
  type trial_t
    real(wp) :: t = 0
    real(wp) :: rise = 0                ! F(x(t)) - F(x)
    real(wp) :: slope = 0               ! dF/dt
    logical :: usable = .true.
    logical :: on_bound = .false.       ! the path meets its first bound here
  end type trial_t

  ! A step must gain this share of what the first slope promises. It is the usual value, and refuses
  ! only a step that gains next to nothing.
  real(wp), parameter :: sufficient = 1.0e-4_wp
  ! A search that has a lower point and a bracket ends after enough_trials. Any other ends after
  ! most_trials, which lets quartering go from one size down to rounding.
  integer, parameter :: enough_trials = 4, most_trials = 30

  ! The next trial is between these shares of the way from the bracket's low end, so that the
  ! bracket shrinks whichever end moves. A search that wants a flatter slope than that allows may
  ! come closer to a lower point.
  real(wp), parameter :: least_place = 0.1_wp, most_place = 0.7_wp
  ! If F is not finite at the bracket's far end, the next trial is one of these shares of the way
  ! there. On a bound it is likely to be so there alone, like a logarithm. Elsewhere it may be so
  ! over most of the bracket, the more likely if no lower point has been found yet.
  real(wp), parameter :: short_of_bound = 0.9_wp, later_retreat = 0.5_wp, first_retreat = 0.25_wp
  ! Without a bracket, the last interval is stretched by a factor between these: enough to grow
  ! geometrically, and not so much as to leap on the strength of one cubic.
  real(wp), parameter :: least_stretch = 1.5_wp, most_stretch = 5

contains

  ! Search from t = 1, or from a step of one size if that is shorter. p leads downhill.
  recursive subroutine line_search(fun, run, here, p, low_x, low_f, low_g, found, flatness)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(run%n)
    ! the lowest point found, with its F and G
    real(wp), intent(out) :: low_x(run%n), low_f, low_g(run%n)
    logical, intent(out) :: found       ! that point is lower than the iterate, and the run goes on
    real(wp), intent(in), optional :: flatness  ! in place of the settings'
    real(wp) :: x(run%n), f, g(run%n), first_slope, last_slope, length, bend, farthest, t
    type(trial_t) :: low, high, new, before
    logical :: bracketed, flat, guessed
    integer :: trial

    first_slope = dot(run%n, here%g, p)
    last_slope = run%set%flatness * abs(first_slope)
    if (present(flatness)) last_slope = flatness * abs(first_slope)
    length = relative_length(here, p)
    bend = room_along(run%box, here, p)
    farthest = ratio(run%set%max_step, norm(p))
    low%slope = first_slope
    low_x = here%x
    low_f = here%f
    low_g = here%g
    bracketed = .false.
    found = .false.
    flat = .false.
    t = min(1.0_wp, ratio(1.0_wp, length), farthest)

    do trial = 1, most_trials
      call project(run%box, here, t * p, x)
      if (all(abs(x - low_x) <= 0)) exit
      call evaluate_trial(fun, run, here, x, f, g, new%usable)
      if (.not. running(run)) exit
      new%t = t
      new%on_bound = abs(t - bend) <= 0
      if (is_differenced(run)) then
        ! The slope is a parabola's from the low end; but F that goes on falling is no parabola.
        new%rise = f - here%f
        new%slope = ratio(new%rise - low%rise, t - low%t)
        if (bracketed .or. trial == 1) new%slope = 2 * new%slope - low%slope
      else
        new%rise = -fall(here, run%lowest%f, x, f, g)
        new%slope = sum(g * p, mask=t <= bend .or. off_bounds(run%box, x))
      end if

      if (new%usable .and. new%rise < low%rise &
          .and. new%rise <= sufficient * dot(run%n, here%g, x - here%x)) then
        before = low
        low = new
        low_x = x
        low_f = f
        low_g = g
        found = .true.
        if (new%slope * (new%t - before%t) > 0) then
          high = before
          bracketed = .true.
        end if
        ! Where Newton's step fell short, as down an exponential, a flatter slope proves nothing.
        flat = abs(new%slope) <= last_slope
        if (flat .and. (bracketed .or. t <= 1 .or. new%slope >= 0)) exit
      else
        high = new
        bracketed = .true.
      end if

      if (bracketed) then
        if (found .and. trial >= enough_trials) exit
        t = interpolate(low, high, merge(run%set%flatness, least_place, found))
        if (.not. found .and. t < bend .and. bend < high%t) t = bend
        if (t * length < eps) exit
      else
        if (t >= farthest) exit
        guessed = is_differenced(run) .and. trial > 1  ! no cubic fits such slopes
        t = min(merge(2 * t, extrapolate(before, low), flat .or. guessed), farthest)
      end if
    end do
    if (found) then
      call add_gradient(fun, run, here, low_x, low_f, low_g, found)
    end if
    found = found .and. running(run)
  end subroutine line_search

  ! Return the next t within a bracket: the minimiser of the cubic through its ends, kept away from
  ! both.
  pure real(wp) function interpolate(low, high, flatness) result(t)
    type(trial_t), intent(in) :: low, high
    real(wp), intent(in) :: flatness
    real(wp) :: width, share

    width = high%t - low%t
    if (high%usable) then
      share = cubic_minimiser(high%rise - low%rise, low%slope * width, high%slope * width)
      share = min(max(share, min(least_place, flatness)), most_place)
    else if (high%on_bound) then
      share = short_of_bound
    else
      share = merge(later_retreat, first_retreat, low%t > 0)
    end if
    t = low%t + width * share
  end function interpolate

  ! Return the next t beyond the low point, while there is no bracket, from the cubic through the
  ! last two points.
  pure real(wp) function extrapolate(before, low) result(t)
    type(trial_t), intent(in) :: before, low
    real(wp) :: width, share

    width = low%t - before%t
    share = cubic_minimiser(low%rise - before%rise, before%slope * width, low%slope * width)
    if (share <= 1) share = most_stretch
    t = before%t + width * min(max(share, least_stretch), most_stretch)
  end function extrapolate

  ! Return the local minimiser of c1 t + c2 t**2 + c3 t**3, the cubic that rises by `rise` over [0,
  ! 1] and has the given slopes at its ends, the first of them negative. It is 1 / eps if there is
  ! none.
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
