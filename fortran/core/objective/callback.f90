! Every call of the objective, and the limit on their number.
!
! The objective is fun(n, x, f, g, iuser, ruser). Fortran 90 cannot store a procedure, so `fun` is
! handed down as an argument. A plain objective sets f and g, and owns iuser. A hosted one finds a
! request in iuser and may end the run through it, so one procedure serves for all a host offers.
module e04kcf_callback
  use e04kcf_numbers, only: wp, not_a_number
  use e04kcf_checks, only: checking
  use e04kcf_codes, only: code_limit, code_stopped
  use e04kcf_point, only: point_t
  use e04kcf_box, only: projected_gradient_norm
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running, finish
  use e04kcf_invariants, only: assert_in_box
  implicit none
  private
  public :: call_objective, call_hessian, call_report

  integer, parameter, public :: ask_both = 0       ! f = F(x), g = G(x)
  integer, parameter, public :: ask_value = 1      ! f = F(x)
  integer, parameter, public :: ask_imaginary = 2  ! f = Im F(x + i g)
  integer, parameter :: ask_hessian = 3            ! g(n, n) = H(x)
  integer, parameter :: ask_report = 4             ! note x, f, g and |projected g| = g(n + 1)

  ! Places in a hosted objective's iuser.
  integer, parameter :: word_request = 1, word_stop = 2, word_iterations = 3, word_calls = 4
  integer, parameter, public :: host_words = 4

contains

  ! One counted call, in the objective's own units. f is NaN if the run has ended instead.
  recursive subroutine call_objective(fun, problem, ledger, request, x, f, g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    integer, intent(in) :: request
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f
    real(wp), intent(inout) :: g(problem%n)

    f = not_a_number()
    if (ledger%counts%calls >= ledger%counts%most_calls) call finish(ledger%outcome, code_limit)
    if (.not. running(ledger)) return
    ledger%counts%calls = ledger%counts%calls + 1
    call send(fun, problem, ledger, request, x, f, g)
    if (.not. running(ledger)) f = not_a_number()
  end subroutine call_objective

  ! The host's Hessian, in the objective's own units.
  recursive subroutine call_hessian(fun, problem, ledger, here, h)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    real(wp), intent(inout) :: h(problem%n * problem%n)
    real(wp) :: f

    f = 0
    call send(fun, problem, ledger, ask_hessian, here%x, f, h)
  end subroutine call_hessian

  ! Show the iterate to a host that wants it.
  recursive subroutine call_report(fun, problem, ledger, here)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    real(wp) :: f, g(problem%n + 1)

    if (.not. (problem%set%reports .and. running(ledger))) return
    f = here%f / ledger%unit
    g = (/ here%g / ledger%unit, projected_gradient_norm(problem%box, here, ledger%unit) /)
    ledger%iuser(word_iterations) = ledger%counts%iterations
    ledger%iuser(word_calls) = ledger%counts%calls
    call send(fun, problem, ledger, ask_report, here%x, f, g)
  end subroutine call_report

  ! The objective gets copies of n and x, so that one which writes to them does no harm.
  recursive subroutine send(fun, problem, ledger, request, x, f, g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    integer, intent(in) :: request
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(inout) :: f, g(*)
    real(wp) :: x_copy(problem%n)
    integer :: n

    if (checking) call assert_in_box(problem%box, x)
    n = problem%n
    x_copy = x
    if (problem%set%hosted) ledger%iuser(word_request) = request
    call fun(n, x_copy, f, g, ledger%iuser, ledger%ruser)
    if (problem%set%hosted) then
      if (ledger%iuser(word_stop) /= 0) call finish(ledger%outcome, code_stopped)
    end if
  end subroutine send

end module e04kcf_callback
