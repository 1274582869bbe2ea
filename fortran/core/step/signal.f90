! A curve that is fitted to mere noise often has no minimum: a peak narrows between two points, or
! widens to a parabola. The run is given up once it creeps, and nothing suggests a signal. With S
! the F of the best constant, and s**2 = min(F, S) / (m - n), that is when
!
!     F has fallen by less than s**2 since the last review,
!     |S - F| <= c n s**2, so that the F-test cannot tell the fit from that constant, and
!     neighbouring residuals are uncorrelated.
!
! The first two also hold on a plateau far from a real signal, which a run may yet leave.
module e04kcf_signal
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_limit, reason_no_signal
  use e04kcf_run, only: finish, run_t
  use e04kcf_vectors, only: dot
  implicit none
  private
  public :: review_signal, signal_period

  ! The reviews are this many Jacobians apart. A fit that has a minimum seldom needs as many.
  integer, parameter :: jacobians_each = 100
  ! This is c. Noise alone lowers F by about one variance for each variable, or by a few if a
  ! variable can choose among the points, as a peak's place does.
  real(wp), parameter :: by_chance = 10
  ! The correlation of m independent residuals is about 1 / sqrt(m). It shows a signal from this
  ! many times that, which noise reaches in one curve of a thousand.
  real(wp), parameter :: deviations = 3

contains

  ! End the run if the curve is only noise. The base is at the iterate, or was a step ago.
  subroutine review_signal(run, f)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: f           ! in the objective's own unit
    real(wp) :: variance
    logical :: creeps, is_level

    variance = min(f, run%set%spread) / max(run%squares%m - run%n, 1)
    creeps = run%counts%signal_reviewed - f < variance
    is_level = abs(f - run%set%spread) / (by_chance * run%n) <= variance
    if (creeps .and. is_level .and. is_white(run%squares%m, run%squares%base%r)) then
      call finish(run, code_limit, reason_no_signal)
    end if
    run%counts%signal_reviewed = f
    run%counts%signal_review = run%counts%calls + &
                               min(signal_period(run%n), huge(0) - run%counts%calls)
  end subroutine review_signal

  ! Return the number of calls from one review to the next.
  pure integer function signal_period(n)
    integer, intent(in) :: n
    signal_period = jacobians_each * (n + 1)
  end function signal_period

  ! Say whether each residual is no more like the next than chance would make it.
  pure logical function is_white(m, r)
    integer, intent(in) :: m
    real(wp), intent(in) :: r(m)

    is_white = dot(m - 1, r, r(2:)) <= deviations / sqrt(real(m, wp)) * dot(m, r, r)
  end function is_white

end module e04kcf_signal
