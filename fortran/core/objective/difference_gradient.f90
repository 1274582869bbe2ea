! The gradient of an objective that gives values alone. Every call stays in the box.
!
!     central         G_j = (F(x + h e_j) - F(x - h e_j)) / (2 h),     h = sqrt(noise in G) size_j
!     complex step    G_j = Im F(x + i h e_j) / h
!
! In sizes a central difference errs by h**2 + eps / h. That is least at h = eps**(1/3), where it is
! the noise in G, eps**(2/3). Beside a bound both neighbours are taken on one side.
!
! Gill, Murray and Wright (1981), Practical Optimization. The complex step: Squire and Trapp (1998),
! Using complex variables to estimate derivatives of real functions.
module e04kcf_difference_gradient
  use e04kcf_numbers, only: wp, eps, mere_rounding, minute, is_finite, not_a_number, ratio
  use e04kcf_checks, only: checking
  use e04kcf_point, only: point_t
  use e04kcf_problem, only: problem_t, gradient_complex
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, size_at, update_sizes, progress
  use e04kcf_noise, only: noise_t, noise_margin
  use e04kcf_invariants, only: record_evaluation
  use e04kcf_callback, only: call_objective, ask_value, ask_imaginary
  implicit none
  private
  public :: difference_gradient, tune_differences

  ! The complex step errs by h**2, and nothing cancels: any h far below rounding level will do.
  real(wp), parameter :: complex_reach = 1.0e-20_wp
  ! No real step is a smaller share of |x|, so that x, x + h / 2 and x + h are well apart.
  real(wp), parameter :: finest_step = 16 * eps

  ! A step at which F is not finite is divided by this, and one that F does not register is
  ! multiplied by it, so many times: eight orders of magnitude for eight calls.
  real(wp), parameter :: stretch = 100
  integer, parameter :: most_stretches = 4
  ! A step above this share of max(size, 1) is not stretched, so none passes a tenth of that.
  real(wp), parameter :: longest_stretched = 1.0e-3_wp

  ! Tuning divides the step by this, so many times: enough to reach finest_step from eps**(1/3).
  real(wp), parameter :: cut = 8
  integer, parameter :: most_cuts = 12
  ! Truncation falls by cut**2 at each cut, and noise grows. An error that falls by less than this
  ! is not truncation.
  real(wp), parameter :: least_fall = 4
  ! A loss in F of this share of the progress is an error of about 1e-10 sizes in x.
  real(wp), parameter :: harmless_share = 1.0e-20_wp

contains

  ! g at x, where F is f, in the objective's own units. A constant variable has no room for real
  ! differences, and gets 0.
  recursive subroutine difference_gradient(fun, problem, ledger, sizes, noise, x, f, g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(problem%n), f
    real(wp), intent(out) :: g(problem%n)
    real(wp) :: length, imaginary(problem%n), part
    integer :: j

    g = not_a_number()
    do j = 1, problem%n
      length = size_at(sizes, j, x(j))
      if (problem%set%gradient == gradient_complex) then
        imaginary = 0
        imaginary(j) = complex_reach * length
        call call_objective(fun, problem, ledger, ask_imaginary, x, part, imaginary)
        g(j) = part / (complex_reach * length)
      else
        call real_slope(fun, problem, ledger, noise, x, f, j, length, g(j))
      end if
      if (.not. (running(ledger) .and. is_finite(g(j)))) return
    end do
  end subroutine difference_gradient

  ! Fit each variable's step to F at the iterate, and renew G there. A step that follows |x| is far
  ! too long for a variable with a large offset, and its error would pass for a stationary point.
  recursive subroutine tune_differences(fun, problem, ledger, here, sizes, noise)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here  ! only its gradient changes
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    real(wp) :: slope
    integer :: j

    do j = 1, problem%n
      if (problem%box%lower(j) >= problem%box%upper(j)) cycle
      call limit_size(fun, problem, ledger, here, sizes, noise, j)
      call real_slope(fun, problem, ledger, noise, here%x, here%f / ledger%unit, j, &
                      size_at(sizes, j, here%x(j)), slope)
      if (.not. running(ledger)) exit
      if (is_finite(slope)) here%g(j) = slope * ledger%unit
    end do
    if (checking) call record_evaluation(ledger, here%x, here%f, here%g)
    call update_sizes(here, sizes)
  end subroutine tune_differences

  ! Cut the step while the slopes at two steps in a row differ by more than
  !
  !     eps**(1/3) (|F''| h + |slope|) + margin / (2 h) + sqrt(harmless |F''| cut),
  !
  ! which is a small relative error, the noise, and an error that would cost F a harmless amount.
  ! If the difference falls as truncation does, that step limits the size. An old limit is first
  ! relaxed, so that it lapses where F has become smoother.
  recursive subroutine limit_size(fun, problem, ledger, here, sizes, noise, j)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    integer, intent(in) :: j
    real(wp) :: f, margin, harmless, h, change, allowed
    real(wp) :: slope, turn, error, last_slope, last_turn, last_error
    integer :: k

    f = here%f / ledger%unit
    margin = noise_margin(here, noise) / ledger%unit
    harmless = eps * abs(f) + harmless_share * progress(here, sizes) / ledger%unit
    if (sizes%most(j) <= max(abs(here%x(j)), sizes%least(j))) sizes%most(j) = cut * sizes%most(j)
    h = sqrt(noise%g) * size_at(sizes, j, here%x(j))
    slope = 0
    turn = 0
    error = 0
    do k = 1, most_cuts
      if (h < finest_step * abs(here%x(j)) .or. h < minute) return
      last_slope = slope
      last_turn = turn
      last_error = error
      call three_point(fun, problem, ledger, here%x, f, j, h, slope, change, turn)
      if (.not. is_finite(slope)) return
      error = abs(slope - last_slope)
      if (k > 2) then
        if (error > last_error / least_fall) return
        sizes%most(j) = cut * h / sqrt(noise%g)
      end if
      allowed = eps**(1.0_wp / 3) * (last_turn + abs(slope)) + margin / (2 * h) &
                + sqrt(harmless / h) * sqrt(last_turn)
      if (k > 1 .and. error <= allowed) return
      h = h / cut
    end do
  end subroutine limit_size

  ! The slope along variable j, whose size is `length`. The step is cut where F is not finite, and
  ! stretched where F changes by mere rounding.
  recursive subroutine real_slope(fun, problem, ledger, noise, x, f, j, length, slope)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(noise_t), intent(in) :: noise
    real(wp), intent(in) :: x(problem%n), f, length
    integer, intent(in) :: j
    real(wp), intent(out) :: slope
    real(wp) :: h, change, longer
    integer :: attempt

    h = max(sqrt(noise%g) * length, finest_step * abs(x(j)))
    do attempt = 1, most_stretches
      call three_point(fun, problem, ledger, x, f, j, h, slope, change)
      if (is_finite(slope)) exit
      h = h / stretch
    end do
    if (attempt > 1) return
    do attempt = 1, most_stretches
      if (change > mere_rounding * abs(f) .or. h > longest_stretched * max(length, 1.0_wp)) return
      h = h * stretch
      call three_point(fun, problem, ledger, x, f, j, h, longer, change)
      if (.not. is_finite(longer)) return
      slope = longer
    end do
  end subroutine real_slope

  ! The slope at x of the parabola through x and two neighbours: one each side if there is room.
  recursive subroutine three_point(fun, problem, ledger, x, f, j, h, slope, change, turn)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    real(wp), intent(in) :: x(problem%n), f, h
    integer, intent(in) :: j
    real(wp), intent(out) :: slope
    real(wp), intent(out) :: change     ! the larger of the two changes in F
    real(wp), intent(out), optional :: turn  ! |F''| h, roughly
    real(wp) :: above, below, t(2), chord(2), point(problem%n), unused(problem%n), f_near
    integer :: k

    above = problem%box%upper(j) - x(j)
    below = x(j) - problem%box%lower(j)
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
      point(j) = min(max(x(j) + t(k), problem%box%lower(j)), problem%box%upper(j))
      t(k) = point(j) - x(j)
      if (abs(t(k)) <= 0) cycle
      call call_objective(fun, problem, ledger, ask_value, point, f_near, unused)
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
