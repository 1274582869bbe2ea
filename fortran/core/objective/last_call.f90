! One more call when a run is over, at the point that it returns. Old programs read what their
! callback has left in COMMON, such as the residuals, and take it to belong to X.
!
! The call counts towards the limits, so one is kept back for it. Its F and G are not used.
! A sum of squares keeps one back too, in case it no longer has the residuals at that point.
module e04kcf_last_call
  use e04kcf_numbers, only: wp, not_a_number
  use e04kcf_codes, only: code_running, code_stopped, code_limit, reason_none
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: counts_t, outcome_t, running, run_t, has_started, is_differenced, &
                        is_squares
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: send, ask_both, ask_value, ask_residuals
  use e04kcf_squares, only: is_at, keep_residuals
  use e04kcf_step_plan, only: least_share
  use e04kcf_difference_gradient, only: real_gradient
  use e04kcf_residuals, only: require_jacobian, require_residuals
  implicit none
  private
  public :: keep_last_call, make_last_call, leave_residuals

contains

  ! Keep one call back from the limits. A limit of one call is spent on the start instead, which is
  ! then the point returned.
  subroutine keep_last_call(counts, kept)
    type(counts_t), intent(inout) :: counts
    logical, intent(out) :: kept

    kept = min(counts%most_calls, counts%points_left) > 1
    if (.not. kept) return
    counts%most_calls = counts%most_calls - 1
    counts%points_left = counts%points_left - 1
  end subroutine keep_last_call

  ! Call the objective at the point returned. There is no such call after the host has stopped the
  ! run, nor after a run that needed only its start. The host may still stop the run in this call.
  recursive subroutine make_last_call(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(outcome_t) :: ended
    real(wp) :: f, g(run%n)

    if (run%outcome%code == code_stopped) return
    if (run%counts%calls == 1 .and. run%outcome%code /= code_limit) return
    ended = run%outcome
    run%outcome%code = code_running
    run%outcome%reason = reason_none
    run%counts%calls = run%counts%calls + 1
    f = not_a_number()
    g = f
    if (is_squares(run)) then
      call send(fun, run, ask_residuals, here%x, f, run%squares%last%r)
    else
      call send(fun, run, merge(ask_both, ask_value, run%set%gradient == gradient_given), here%x, &
                f, g)
    end if
    if (running(run)) run%outcome = ended
  end subroutine make_last_call

  ! Leave r and J at the point returned, with what calls the limit allows. What is not known is NaN,
  ! but an old program gets the latest J.
  recursive subroutine leave_residuals(fun, run, here, kept)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    logical, intent(in) :: kept         ! a call has been kept back for this
    real(wp), target :: g(run%n)
    type(iterate_t) :: there
    type(outcome_t) :: ended
    integer :: row

    row = run%squares%row
    run%squares%row = 0
    call keep_residuals(run%squares, here%x)
    if (run%outcome%code /= code_stopped .and. has_started(run)) then
      ended = run%outcome
      run%outcome%code = code_running
      run%counts%points_left = huge(0)
      if (kept) run%counts%most_calls = run%counts%most_calls + 1
      call require_residuals(fun, run, here%x)
      if (.not. is_differenced(run)) then
        call require_jacobian(fun, run, here)
      else if (all(abs(run%squares%jacobian_x - here%x) <= least_share * here%sizes%now)) then
        run%squares%jacobian_x = here%x
      else
        there = here
        there%g => g
        g = here%g
        call real_gradient(fun, run, there, .true.)
      end if
      if (run%outcome%code /= code_stopped) run%outcome = ended
    end if
    if (.not. is_at(run%squares%base%x, here%x)) run%squares%base%r = not_a_number()
    if (.not. (run%set%last_call .or. is_at(run%squares%jacobian_x, here%x))) then
      run%squares%jacobian = not_a_number()
    end if
    run%squares%best%r(1) = row
  end subroutine leave_residuals

end module e04kcf_last_call
