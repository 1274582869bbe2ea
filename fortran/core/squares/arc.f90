! A trial of a Gauss-Newton step s, and perhaps a second. The first shows the residuals' curvature,
!
!     w = r(x + s) - r - J s.
!
! The step a that best cancels w bends the line into an arc, along which to second order
!
!     r(x + t s + t**2 a) = r + t J s + t**2 (w + J a).
!
! F is then a quartic in t. Its least value may be short of 1, after an overshoot; at 1, in a
! bending valley; or at 2, on the way to a double zero. So a is kept at right angles to s.
!
! Transtrum and Sethna (2012), Improvements to the Levenberg-Marquardt algorithm for nonlinear
! least-squares minimization.
module e04kcf_arc
  use e04kcf_noise, only: clearly, noise_margin
  use e04kcf_vectors, only: dot, norm, sum_of_squares
  use e04kcf_numbers, only: eps, ratio, wp
  use e04kcf_evaluation, only: evaluate_residuals
  use e04kcf_residuals, only: gradient_with
  use e04kcf_squares, only: is_at, subtract_linear
  use e04kcf_iterate, only: iterate_t
  use e04kcf_model, only: model_t, multiply
  use e04kcf_box, only: project
  use e04kcf_run, only: run_t
  use e04kcf_factor, only: solve_factored
  implicit none
  private
  public :: landing_t, try_arc

  ! What the better of the two trials found.
  type landing_t
    logical :: usable
    real(wp) :: f
    real(wp) :: neglected               ! the curvature on the arc that J'J lacks, over what it has
  end type landing_t

  ! t is sought among the multiples of 1 / divisions, from a half on. If F is least before a half,
  ! the region is too large.
  integer, parameter :: divisions = 16
  ! A correction longer than this share of the step is not of second order. Empirical.
  real(wp), parameter :: longest_correction = 0.25_wp
  ! A second trial is made only if it promises better_fall times the first one's fall, or an F below
  ! better_value times the first one's.
  real(wp), parameter :: better_fall = 1.25_wp, better_value = 0.1_wp
  ! A step is aimed at a zero if it promises this share of F.
  real(wp), parameter :: all_of_f = 0.99_wp

contains

  ! Try the step s, and then the arc if that promises enough. The model's factor is the one that
  ! gave s.
  recursive subroutine try_arc(fun, run, here, model, unit, s, hs, x, landing)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(run%n), s(run%n), hs(run%n)
    real(wp), intent(inout) :: x(run%n)  ! the end of s, and then the better point
    type(landing_t), intent(out) :: landing
    real(wp) :: step(run%n), other(run%n), gain, fell, f
    logical :: usable

    run%squares%best%f = huge(1.0_wp)
    landing%neglected = 0
    call evaluate_residuals(fun, run, here, x, landing%f, landing%usable)
    ! After an update of J, w is more J's error than curvature.
    if (.not. (landing%usable .and. is_at(run%squares%jacobian_x, here%x))) return

    call fit_arc(run, here, model, unit, s, hs, step, gain, landing%neglected)
    fell = max(here%f - landing%f, 0.0_wp)
    if (gain <= better_fall * fell .and. here%f - gain >= better_value * landing%f) return
    if (gain <= fell + clearly * noise_margin(here) .or. norm(step) > run%set%max_step) return
    call project(run%box, here, step, other)
    call evaluate_residuals(fun, run, here, other, f, usable)
    if (.not. usable .or. f >= landing%f) return
    x = other
    landing%f = f
  end subroutine try_arc

  ! Find the step to the quartic's least value, and its gain. The last call must have been at x + s.
  subroutine fit_arc(run, here, model, unit, s, hs, step, gain, neglected)
    type(run_t), intent(inout) :: run   ! its last residuals are used up
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(run%n), s(run%n), hs(run%n)
    real(wp), intent(out) :: step(run%n), gain, neglected
    real(wp) :: pull(run%n), a(run%n), ha(run%n), c(4), length, longest, bend, t, fall
    integer :: k

    step = 0
    gain = 0
    neglected = 0
    call subtract_linear(run%squares)
    pull = gradient_with(run, run%squares%jacobian, run%squares%last%r)
    call solve_factored(model, model%m, pull, a)
    length = norm(s / unit)
    if (any(abs(a) * eps > length * unit)) return
    a = a - s * (dot(run%n, a / unit, s / unit / length) / length)
    c(1) = dot(run%n, here%g, s)
    longest = min(ratio(longest_correction * length, norm(a / unit)), &
                  merge(2.0_wp, 1.0_wp, -c(1) / 2 > all_of_f * here%f))
    if (2 * longest < 1) return

    call multiply(model, a, ha)
    bend = 2 * run%unit * dot(run%squares%m, run%squares%base%r, run%squares%last%r) &
           + dot(run%n, here%g, a)
    c(2) = dot(run%n, s, hs) / 2 + bend
    c(3) = dot(run%n, s, pull + ha)
    c(4) = run%unit * sum_of_squares(run%squares%m, run%squares%last%r) &
           + dot(run%n, a, pull + ha / 2)
    neglected = ratio(bend, dot(run%n, s, hs) / 2)
    do k = divisions / 2, int(longest * divisions)
      t = real(k, wp) / divisions
      fall = -t * (c(1) + t * (c(2) + t * (c(3) + t * c(4))))
      if (fall <= gain) cycle
      gain = fall
      step = t * (s + t * a)
    end do
  end subroutine fit_arc

end module e04kcf_arc
