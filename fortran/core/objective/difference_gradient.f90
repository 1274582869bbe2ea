! The gradient of an objective that gives values alone. Every call stays in the box.
module e04kcf_difference_gradient
  use e04kcf_numbers, only: wp, eps, minute, is_finite, not_a_number, ratio
  use e04kcf_run, only: run_t, running, progress, gradient_complex
  use e04kcf_callback, only: call_objective, ask_value, ask_imaginary
  implicit none
  private
  public :: difference_gradient, tune_differences

  ! Im F(x + ih) / h errs by h**2, and nothing cancels: any h far below rounding level will do.
  real(wp), parameter :: complex_reach = 1.0e-20_wp
  integer, parameter :: most_cuts = 12

contains

  ! g at x, where F is f. A constant variable has no room for real differences, and gets 0.
  recursive subroutine difference_gradient(fun, run, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), f
    real(wp), intent(out) :: g(run%n)
    real(wp) :: length, imaginary(run%n), part
    integer :: j

    g = not_a_number()
    do j = 1, run%n
      length = size_at(run, j, x(j))
      if (run%set%gradient == gradient_complex) then
        imaginary = 0
        imaginary(j) = complex_reach * length
        call call_objective(fun, run, ask_imaginary, x, part, imaginary)
        g(j) = part / (complex_reach * length)
      else
        call real_slope(fun, run, x, f, j, length, g(j))
      end if
      if (.not. (running(run) .and. is_finite(g(j)))) return
    end do
  end subroutine difference_gradient

  ! Fit each variable's step to F at the iterate, and renew G there. A step that follows |x| is far
  ! too long for a variable with a large offset, and its error would pass for a stationary point.
  recursive subroutine tune_differences(fun, run, margin)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: margin      ! the least change in F that is not noise
    real(wp) :: x(run%n), slope
    integer :: j

    x = run%x
    do j = 1, run%n
      if (run%lower(j) >= run%upper(j)) cycle
      call limit_size(fun, run, x, j, margin / run%unit)
      call real_slope(fun, run, x, run%f / run%unit, j, size_at(run, j, x(j)), slope)
      if (.not. running(run)) return
      if (is_finite(slope)) run%g(j) = slope * run%unit
    end do
  end subroutine tune_differences

  ! Cut the step by 8 for as long as that shows truncation: an error that falls as the step does.
  ! Let it grow again once it shows none.
  recursive subroutine limit_size(fun, run, x, j, margin)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), margin
    integer, intent(in) :: j
    real(wp) :: f, h, slopes(3), change, turn(3), error, allowed, harmless
    integer :: k

    f = run%f / run%unit
    harmless = eps * abs(f) + 1.0e-20_wp * progress(run) / run%unit  ! a loss in F from that error
    if (run%most_size(j) <= max(abs(x(j)), run%least_size(j))) then
      run%most_size(j) = 8 * run%most_size(j)
    end if
    h = sqrt(run%noise_g) * size_at(run, j, x(j))
    slopes = 0
    turn = 0
    do k = 1, most_cuts
      if (h < 16 * eps * abs(x(j)) .or. h < minute) return
      slopes = eoshift(slopes, 1)
      turn = eoshift(turn, 1)
      call three_point(fun, run, x, f, j, h, slopes(3), change, turn(3))
      if (.not. is_finite(slopes(3))) return
      error = abs(slopes(3) - slopes(2))
      if (k > 2) then
        if (error > abs(slopes(2) - slopes(1)) / 4) return
        run%most_size(j) = 8 * h / sqrt(run%noise_g)
      end if
      allowed = eps**(1.0_wp / 3) * (turn(2) + abs(slopes(3))) + margin / (2 * h) &
                + sqrt(harmless / h) * sqrt(turn(2))
      if (k > 1 .and. error <= allowed) return
      h = h / 8
    end do
  end subroutine limit_size

  ! As in scaling.f90, for a variable that has moved to x.
  pure real(wp) function size_at(run, j, x)
    type(run_t), intent(in) :: run
    integer, intent(in) :: j
    real(wp), intent(in) :: x
    size_at = min(max(abs(x), run%least_size(j)), run%most_size(j))
  end function size_at

  ! Choose the step for variable j. The error h**2 + noise / h is least at h = noise**(1/3).
  ! The step is cut where F is not finite, and stretched where F does not register it.
  recursive subroutine real_slope(fun, run, x, f, j, length, slope)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), f, length
    integer, intent(in) :: j
    real(wp), intent(out) :: slope
    real(wp) :: h, change, longer
    integer :: attempt

    h = max(sqrt(run%noise_g) * length, 16 * eps * abs(x(j)))
    do attempt = 1, 4
      call three_point(fun, run, x, f, j, h, slope, change)
      if (is_finite(slope)) exit
      h = h / 100
    end do
    if (attempt > 1) return
    do attempt = 1, 4
      if (change > 100 * eps * abs(f) .or. h > 1.0e-3_wp * max(length, 1.0_wp)) return
      h = h * 100
      call three_point(fun, run, x, f, j, h, longer, change)
      if (.not. is_finite(longer)) return
      slope = longer
    end do
  end subroutine real_slope

  ! The slope at x of the parabola through x and two neighbours: one each side if there is room.
  recursive subroutine three_point(fun, run, x, f, j, h, slope, change, turn)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n), f, h
    integer, intent(in) :: j
    real(wp), intent(out) :: slope
    real(wp), intent(out) :: change     ! the larger of the two changes in F
    real(wp), intent(out), optional :: turn  ! |F''| h, roughly
    real(wp) :: above, below, t(2), chord(2), point(run%n), unused(run%n), f_near
    integer :: k

    above = run%upper(j) - x(j)
    below = x(j) - run%lower(j)
    if (min(above, below) > h) then
      t = (/ h, -h /)
    else
      t(2) = merge(min(2 * h, above), -min(2 * h, below), above >= below)
      t(1) = t(2) / 2
    end if
    slope = not_a_number()
    change = 0
    if (present(turn)) turn = 0
    chord = 0
    point = x
    unused = 0
    do k = 1, 2
      point(j) = min(max(x(j) + t(k), run%lower(j)), run%upper(j))
      t(k) = point(j) - x(j)
      if (abs(t(k)) <= 0) cycle
      call call_objective(fun, run, ask_value, point, f_near, unused)
      if (.not. is_finite(f_near)) return
      chord(k) = ratio(f_near - f, t(k))
      change = max(change, abs(f_near - f))
    end do
    slope = chord(2)
    if (present(turn)) turn = abs(chord(2) - chord(1))
    if (abs(t(1)) > 0 .and. abs(t(2) - t(1)) > 0) then
      slope = chord(1) + (chord(1) - chord(2)) * (t(1) / (t(2) - t(1)))
    end if
  end subroutine three_point

end module e04kcf_difference_gradient
