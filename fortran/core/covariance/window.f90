! The width of window that gives a line's curvature best. If r is what the polynomial misses, the
! error goes as r / step**2. Noise keeps r constant and higher terms make it grow as step**7, so
! the error has one minimum, and the width is moved towards it until the error is small enough.
!
! A window far too wide can pass for noise, as over many periods of a sine. So the walk goes on
! down while a narrower one would do better with the least noise seen on any line, or could still
! show a curvature that was expected and is missing. Where two windows contradict each other, the
! narrower is believed. But between two kinks F is straight, so a line is flat only if no window of
! a width that matters has shown a curvature.
module e04kcf_window
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_box, only: room_along
  use e04kcf_run, only: run_t
  use e04kcf_centre, only: centre_t, aim
  use e04kcf_line, only: line_t, sample_line, beyond_doubt
  implicit none
  private
  public :: measure_line

  ! The width changes by this factor from one window to the next. The error then changes ninefold,
  ! which the scatter of its estimate cannot hide.
  real(wp), parameter :: stretch = 3
  ! At most this many windows are tried each way, which spans 14 orders of magnitude.
  integer, parameter :: most_windows = 30
  ! A residual that falls by more than this from one window to the next is not yet noise.
  real(wp), parameter :: still_falling = 2 * stretch
  ! No window is widened once y reaches this, at 4 standard errors.
  real(wp), parameter :: highest = 8
  ! No window is widened beyond this many scales unless some curvature shows. That far out, a
  ! condition number of 1e20 can be seen.
  real(wp), parameter :: farthest = 1.0e6_wp
  ! Curvature shows if it is this many times its error.
  real(wp), parameter, public :: showing = 3
  ! A change in y below this is "quiet": it is that of a tenth of a standard error. More noise than
  ! this may hide a curvature.
  real(wp), parameter, public :: quiet = 5.0e-3_wp
  ! A window is small if it moves each variable by less than this share of |x|. A quiet ripple
  ! within such a window is taken for rounding. Farther out it may be a pole, as of a / b, and so is
  ! not.
  real(wp), parameter :: nearby = 1.0e-3_wp

contains

  ! Measure y along d, in the window that gives its curvature best.
  recursive subroutine measure_line(fun, run, centre, d, step, expected, best)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: d(run%n)
    real(wp), intent(in) :: step        ! the first to try
    real(wp), intent(in) :: expected    ! a guess at the curvature
    type(line_t), intent(out) :: best
    type(line_t) :: first
    real(wp) :: room(2)
    logical :: curved

    ! F is often singular on a bound, so a window goes only half way there.
    room = (/ room_along(run%box, centre%here, -d), room_along(run%box, centre%here, d) /)
    room = room / 2
    call sample_line(fun, run, centre, d, step, 1, room, best)
    if (.not. best%valid) return
    first = best
    curved = is_curved(first)
    call narrow(fun, run, centre, d, expected, room, best, curved)
    if (best%step >= first%step .or. is_small(centre, d, first)) then
      call widen(fun, run, centre, d, first, room, best, curved)
    end if
    best%curved = curved
  end subroutine measure_line

  ! Try ever narrower windows, and keep the best.
  recursive subroutine narrow(fun, run, centre, d, expected, room, best, curved)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: d(run%n), expected
    real(wp), intent(inout) :: room(2)
    type(line_t), intent(inout) :: best
    logical, intent(inout) :: curved    ! some window has shown a curvature that matters
    type(line_t) :: last, trial
    integer :: k

    last = best
    do k = 1, most_windows
      if (best%blank .or. (is_accurate(best) .and. .not. falls_short(best, expected))) exit
      call sample_line(fun, run, centre, d, last%step / stretch, spare(best), room, trial)
      if (.not. trial%valid .or. trial%blank) exit
      curved = curved .or. is_curved(trial)
      if (trial%error < best%error .or. contradict(trial, best)) then
        best = trial
      else if (still_falling * trial%noise > last%noise &
               .and. trial%error * centre%noise * stretch**3 > best%error * trial%noise) then
        if (.not. falls_short(best, expected) .or. trial%error > expected) exit
      end if
      last = trial
    end do
  end subroutine narrow

  ! Try ever wider windows, and keep the best. Rounding inside F can keep step with a small window's
  ! nodes, and so pass for curvature. There one worse window does not end the walk, and a noise that
  ! holds for two windows is believed.
  recursive subroutine widen(fun, run, centre, d, first, room, best, curved)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: d(run%n)
    type(line_t), intent(in) :: first   ! the widest so far
    real(wp), intent(inout) :: room(2)
    type(line_t), intent(inout) :: best
    logical, intent(inout) :: curved    ! some window has shown a curvature that matters
    type(line_t) :: last, trial
    real(wp) :: reach
    integer :: k

    reach = minval(ratio(max(farthest * centre%scale, abs(centre%here%x)), abs(d)), mask=abs(d) > 0)
    last = first
    do k = 1, most_windows
      if (is_accurate(best) .or. last%full .or. last%height > highest) exit
      if (last%step > reach .and. last%curvature <= showing * last%error) exit
      call sample_line(fun, run, centre, d, last%step * stretch, spare(best), room, trial)
      if (.not. trial%valid) exit
      curved = curved .or. is_curved(trial)
      if (best%blank) then              ! its error is no evidence: F may only be coarsely rounded
        if (trial%height > highest .and. trial%curvature <= beyond_doubt * trial%error) exit
        best = trial
      else if (trial%error < best%error .and. .not. contradict(trial, best)) then
        best = trial
      else if (.not. is_small(centre, d, trial)) then
        if (best%curvature > showing * best%error) exit
      else if (last%step > best%step) then
        if (trial%noise > still_falling * last%noise) exit
        best = trial
      end if
      last = trial
    end do
  end subroutine widen

  ! Return the slot for gradients that this line does not use.
  pure integer function spare(line)
    type(line_t), intent(in) :: line
    spare = 3 - line%slot
  end function spare

  pure logical function is_small(centre, d, line)
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: d(:)
    type(line_t), intent(in) :: line
    is_small = line%height <= quiet .and. all(line%step * abs(d) <= nearby * abs(centre%here%x))
  end function is_small

  pure logical function is_accurate(line)
    type(line_t), intent(in) :: line
    is_accurate = line%error < aim * abs(line%curvature)
  end function is_accurate

  ! Say whether curvature shows, and accounts for much of a height that matters.
  pure logical function is_curved(line)
    type(line_t), intent(in) :: line

    is_curved = line%height > quiet .and. line%height <= highest &
                .and. line%curvature > max(showing * line%error, line%height / (2 * line%step**2))
  end function is_curved

  pure logical function falls_short(line, expected)
    type(line_t), intent(in) :: line
    real(wp), intent(in) :: expected
    falls_short = expected > 2 * abs(line%curvature) + beyond_doubt * line%error
  end function falls_short

  pure logical function contradict(a, b)
    type(line_t), intent(in) :: a, b
    contradict = abs(a%curvature - b%curvature) > beyond_doubt * (a%error + b%error)
  end function contradict

end module e04kcf_window
