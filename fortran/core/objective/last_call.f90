! One more call when a run is over, at the point that it returns. Old programs read what their
! callback has left in COMMON, such as the residuals, and take it to belong to X.
!
! The call counts towards the limits, so one is kept back for it. Its F and G are not used.
! A sum of squares keeps one back too, in case it no longer has the residuals at that point.
module e04kcf_last_call
  use e04kcf_numbers, only: wp, not_a_number
  use e04kcf_codes, only: code_running, code_stopped, code_limit, reason_none
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: counts_t, outcome_t, running, run_t, is_squares
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: send, ask_both, ask_value, ask_residuals
  implicit none
  private
  public :: keep_last_call, make_last_call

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

end module e04kcf_last_call
