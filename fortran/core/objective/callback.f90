! Every call of the objective, and the limit on their number.
!
! The objective is fun(n, x, f, g, iuser, ruser). Fortran 90 cannot store a procedure, so `fun` is
! handed down as an argument. A plain objective sets f and g, and owns iuser. A hosted one finds a
! request in iuser and may end the run through it, so one procedure serves for all a host offers.
module e04kcf_callback
  use e04kcf_numbers, only: wp, not_a_number
  use e04kcf_codes, only: code_limit, code_stopped
  use e04kcf_run, only: run_t, running, finish
  use e04kcf_box, only: projected_gradient_norm
  implicit none
  private
  public :: call_objective, call_hessian, call_report

  integer, parameter, public :: ask_both = 0       ! f = F(x), g = G(x)
  integer, parameter, public :: ask_value = 1      ! f = F(x)
  integer, parameter, public :: ask_imaginary = 2  ! f = Im F(x + i g)
  integer, parameter :: ask_hessian = 3            ! g(n, n) = H(x)
  integer, parameter :: ask_report = 4             ! note x, f, g and |projected g| = g(n + 1)

  ! Places in a hosted objective's iuser.
  integer, parameter :: at_request = 1, at_stop = 2, at_iterations = 3, at_calls = 4
  integer, parameter, public :: host_words = 4

contains

  ! One counted call, in the objective's own units. f is NaN if the run has ended instead.
  recursive subroutine call_objective(fun, run, request, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: request
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f
    real(wp), intent(inout) :: g(run%n)

    f = not_a_number()
    if (run%calls >= run%set%max_calls) call finish(run, code_limit)
    if (.not. running(run)) return
    run%calls = run%calls + 1
    call send(fun, run, request, x, f, g)
    if (.not. running(run)) f = not_a_number()
  end subroutine call_objective

  ! The host's Hessian at the iterate, in the objective's own units.
  recursive subroutine call_hessian(fun, run, h)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(inout) :: h(run%n * run%n)
    real(wp) :: f

    f = 0
    call send(fun, run, ask_hessian, run%x, f, h)
  end subroutine call_hessian

  ! Show the iterate to a host that wants it.
  recursive subroutine call_report(fun, run)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp) :: f, g(run%n + 1)

    if (.not. (run%set%reports .and. running(run))) return
    f = run%f / run%unit
    g = (/ run%g / run%unit, projected_gradient_norm(run) /)
    run%iuser(at_iterations) = run%iterations
    run%iuser(at_calls) = run%calls
    call send(fun, run, ask_report, run%x, f, g)
  end subroutine call_report

  ! The objective gets copies of n and x, so that one which writes to them does no harm.
  recursive subroutine send(fun, run, request, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: request
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(inout) :: f, g(*)
    real(wp) :: x_copy(run%n)
    integer :: n

    n = run%n
    x_copy = x
    if (run%set%hosted) run%iuser(at_request) = request
    call fun(n, x_copy, f, g, run%iuser, run%ruser)
    if (run%set%hosted) then
      if (run%iuser(at_stop) /= 0) call finish(run, code_stopped)
    end if
  end subroutine send

end module e04kcf_callback
