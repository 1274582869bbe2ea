! One more call when a run is over, at the point that it returns. Old programs read what their
! callback has left in COMMON, such as the residuals, and take it to belong to X.
!
! The call counts towards the limits, so one is kept back for it. Its F and G are not used.
module e04kcf_last_call
  use e04kcf_numbers, only: wp, not_a_number
  use e04kcf_codes, only: code_running, code_stopped, code_limit, reason_none
  use e04kcf_point, only: point_t
  use e04kcf_problem, only: problem_t, gradient_given
  use e04kcf_ledger, only: ledger_t, counts_t, outcome_t, running
  use e04kcf_callback, only: send, ask_both, ask_value
  implicit none
  private
  public :: keep_last_call, make_last_call

contains

  ! A limit of one call is spent on the start, which is then the point returned.
  subroutine keep_last_call(counts, kept)
    type(counts_t), intent(inout) :: counts
    logical, intent(out) :: kept

    kept = min(counts%most_calls, counts%points_left) > 1
    if (.not. kept) return
    counts%most_calls = counts%most_calls - 1
    counts%points_left = counts%points_left - 1
  end subroutine keep_last_call

  ! Not after the host has stopped the run, which it may still do in this call, nor after a run
  ! that needed only its start.
  recursive subroutine make_last_call(fun, problem, ledger, here)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(outcome_t) :: ended
    real(wp) :: f, g(problem%n)

    if (ledger%outcome%code == code_stopped) return
    if (ledger%counts%calls == 1 .and. ledger%outcome%code /= code_limit) return
    ended = ledger%outcome
    ledger%outcome%code = code_running
    ledger%outcome%reason = reason_none
    ledger%counts%calls = ledger%counts%calls + 1
    f = not_a_number()
    g = f
    call send(fun, problem, ledger, &
              merge(ask_both, ask_value, problem%set%gradient == gradient_given), here%x, f, g)
    if (running(ledger)) ledger%outcome = ended
  end subroutine make_last_call

end module e04kcf_last_call
