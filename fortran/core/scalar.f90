! Minimise F(x) on an interval from its values alone, by golden-section search with steps to the
! vertex of a parabola, as in Brent (1973), chapter 5.
!
! The search keeps a bracket: an interval that holds the lowest point so far, and no other point at
! which F has been called. If F is unimodal, the bracket holds the minimum. Each call narrows it,
! until it has no room for a call that is a tolerance away from all the earlier ones.
!
! F is never called at the ends of the first interval, where it is often singular. A value that is
! not finite counts as higher than any other.
module e04kcf_scalar
  use e04kcf_numbers, only: wp, is_finite, not_a_number, ratio
  use e04kcf_codes, only: code_success, code_limit
  implicit none
  private
  public :: minimise_scalar

  ! These are the two sides of the lowest point, and so index the bracket's ends.
  integer, parameter :: left_side = 1, right_side = 2
  ! A golden-section step crosses this share of a side, (3 - sqrt(5)) / 2.
  real(wp), parameter :: golden_share = 0.3819660112501051_wp
  ! Where F falls towards an end of the first interval, a step crosses this share of the way there.
  ! That gains a digit a call. A leap to the end would leave the choice of side to two values so
  ! close together that noise could decide it.
  real(wp), parameter :: share_to_bound = 0.9_wp

  type scalar_search_t
    real(wp) :: bounds(2)               ! the first interval
    real(wp) :: ends(2)                 ! the bracket
    real(wp) :: x(3), f(3)              ! the lowest points, from the lowest up
    integer :: known                    ! how many of those three there are
    real(wp) :: steps(2)                ! the lengths of the last step, and of the one before it
    integer :: calls
  end type scalar_search_t

contains

  ! Search (a, b), to the tolerance relative * |x| + absolute. The code is 0 or code_limit. If no
  ! value was finite, f is not finite either, and the code is code_limit.
  recursive subroutine minimise_scalar(fun, relative, absolute, most_calls, a, b, x, f, calls, code)
    external :: fun                     ! fun(x, f)
    real(wp), intent(in) :: relative, absolute
    integer, intent(in) :: most_calls
    real(wp), intent(inout) :: a, b     ! on exit, the bracket
    real(wp), intent(out) :: x, f
    integer, intent(out) :: calls, code
    type(scalar_search_t) :: s
    real(wp) :: gap, rooms(2), trial, f_trial

    s%bounds = (/ a, b /)
    call find_finite_value(fun, relative, absolute, most_calls, s)
    code = code_limit
    do while (s%known > 0)
      gap = least_gap(s%x(1), relative, absolute)
      rooms = (/ room_on(s, left_side, gap), room_on(s, right_side, gap) /)
      if (all(rooms < gap)) code = code_success
      if (code == code_success .or. s%calls >= most_calls) exit
      call choose_scalar_trial(s, gap, rooms, trial)
      call call_scalar(fun, trial, f_trial, s%calls)
      call narrow_bracket(s, trial, f_trial)
    end do
    a = s%ends(left_side)
    b = s%ends(right_side)
    x = s%x(1)
    f = s%f(1)
    calls = s%calls
  end subroutine minimise_scalar

  ! Return the least distance from x to a new point. It is the tolerance at either of the two, with
  ! an allowance for the rounding of their difference.
  pure real(wp) function least_gap(x, relative, absolute)
    real(wp), intent(in) :: x, relative, absolute

    least_gap = (relative * abs(x) + absolute) * (1 + min(relative, 1.0_wp))
    least_gap = least_gap + spacing(abs(x) + least_gap)
  end function least_gap

  ! Call fun on a copy of x, which it may overwrite. A value that it does not set is NaN.
  recursive subroutine call_scalar(fun, x, f, calls)
    external :: fun
    real(wp), intent(in) :: x
    real(wp), intent(out) :: f
    integer, intent(inout) :: calls
    real(wp) :: copy

    copy = x
    f = not_a_number()
    call fun(copy, f)
    calls = calls + 1
  end subroutine call_scalar

  ! Begin the search at the first point that has a finite value, with its neighbours as the bracket.
  ! If there is none, s%known is 0. Values that are not finite say nothing of where to look, so the
  ! points are spread evenly over the whole interval.
  recursive subroutine find_finite_value(fun, relative, absolute, most_calls, s)
    external :: fun
    real(wp), intent(in) :: relative, absolute
    integer, intent(in) :: most_calls
    type(scalar_search_t), intent(inout) :: s
    real(wp) :: x, other, nearest_call
    integer :: k

    s%calls = 0
    s%known = 0
    s%steps = 0
    do while (s%calls < most_calls)
      x = spread_point(s%bounds, s%calls + 1)
      s%ends = s%bounds
      nearest_call = huge(x)
      do k = 1, s%calls
        other = spread_point(s%bounds, k)
        nearest_call = min(nearest_call, abs(other - x))
        if (other < x) s%ends(left_side) = max(s%ends(left_side), other)
        if (other > x) s%ends(right_side) = min(s%ends(right_side), other)
      end do
      if (nearest_call < least_gap(x, relative, absolute)) exit
      s%x = x
      call call_scalar(fun, x, other, s%calls)
      s%f = other
      if (is_finite(other)) s%known = 1
      if (s%known > 0) return
    end do
    s%ends = s%bounds
  end subroutine find_finite_value

  ! Return point k of a sequence that fills the interval evenly. The first is its golden section.
  pure real(wp) function spread_point(bounds, k)
    real(wp), intent(in) :: bounds(2)
    integer, intent(in) :: k

    spread_point = bounds(1) + modulo(k * golden_share, 1.0_wp) * (bounds(2) - bounds(1))
  end function spread_point

  ! Say whether this end of the bracket is still that of the first interval.
  pure logical function is_first_end(s, side)
    type(scalar_search_t), intent(in) :: s
    integer, intent(in) :: side

    is_first_end = .not. abs(s%ends(side) - s%bounds(side)) > 0
  end function is_first_end

  ! Return the longest step on one side. It keeps a gap from an earlier call, and stops just short
  ! of a bound.
  pure real(wp) function room_on(s, side, gap)
    type(scalar_search_t), intent(in) :: s
    integer, intent(in) :: side
    real(wp), intent(in) :: gap
    real(wp) :: length

    length = abs(s%ends(side) - s%x(1))
    room_on = length - merge(2 * spacing(abs(s%ends(side)) + length), gap, is_first_end(s, side))
  end function room_on

  ! Choose the next point. One side at least has room for it.
  subroutine choose_scalar_trial(s, gap, rooms, trial)
    type(scalar_search_t), intent(inout) :: s
    real(wp), intent(in) :: gap, rooms(2)
    real(wp), intent(out) :: trial
    real(wp) :: lengths(2), step, before
    integer :: side

    lengths = abs(s%ends - s%x(1))
    before = s%steps(1)
    call parabolic_step(s, side, step)
    if (step >= lengths(side) .and. s%known == 3 .and. is_first_end(s, side)) then
      step = share_to_bound * lengths(side)
    else if (step >= min(lengths(side), s%steps(2) / 2) .or. s%steps(2) <= gap) then
      ! The parabola is trusted only while its steps halve at every second call.
      side = merge(left_side, right_side, rooms(left_side) > rooms(right_side))
      step = golden_share * lengths(side)
      before = lengths(side)
    end if
    if (rooms(side) < gap) then
      ! The minimum seems to be here, and it remains to close the other side.
      side = left_side + right_side - side
      step = gap
    end if
    step = min(max(step, gap), rooms(side))
    s%steps = (/ step, before /)
    trial = s%x(1) + merge(-step, step, side == left_side)
  end subroutine choose_scalar_trial

  ! Find the side on which the parabola through the three lowest points falls, and the distance to
  ! its minimum. That is huge if it has none, or if there are fewer points.
  pure subroutine parabolic_step(s, side, step)
    type(scalar_search_t), intent(in) :: s
    integer, intent(out) :: side
    real(wp), intent(out) :: step
    real(wp) :: offsets(2), rises(2), slopes(2), bend, slope, unit

    side = left_side
    step = huge(step)
    if (s%known < 3) return
    ! With the largest offset and the largest rise as units, nothing can overflow.
    offsets = s%x(2:) - s%x(1)
    unit = maxval(abs(offsets))
    offsets = offsets / unit
    rises = s%f(2:) / 2 - s%f(1) / 2
    slopes = ratio(ratio(rises, rises(2)), offsets)
    bend = ratio(slopes(1) - slopes(2), offsets(1) - offsets(2))
    slope = slopes(1) - bend * offsets(1)
    if (slope < 0) side = right_side
    if (bend > 0) step = ratio(ratio(abs(slope), 2 * bend), 1 / unit)
  end subroutine parabolic_step

  ! Make the higher of the trial and the lowest point an end of the bracket, and keep the trial if
  ! it is among the three lowest. On a tie the lowest point stays.
  subroutine narrow_bracket(s, trial, f_trial)
    type(scalar_search_t), intent(inout) :: s
    real(wp), intent(in) :: trial, f_trial
    integer :: place

    place = 4
    if (is_finite(f_trial)) place = 1 + count(s%f(:s%known) <= f_trial)
    if (place == 1) then
      s%ends(merge(left_side, right_side, s%x(1) < trial)) = s%x(1)
    else
      s%ends(merge(left_side, right_side, trial < s%x(1))) = trial
    end if
    if (place > 3) return
    s%x(place + 1:) = s%x(place:2)
    s%f(place + 1:) = s%f(place:2)
    s%x(place) = trial
    s%f(place) = f_trial
    s%known = min(s%known + 1, 3)
  end subroutine narrow_bracket

end module e04kcf_scalar
