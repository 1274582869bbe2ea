! The run behind every minimiser, and what E04KCF, E04KZF and E04LYF share: their workspace is
! enough for the core. These routines print nothing, and allocate nothing.
module e04kcf_easy
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_success, code_bad_input
  use e04kcf_settings, only: settings_t
  use e04kcf_workspace, only: w_reason, w_culprit
  use e04kcf_dispatch, only: dispatch
  use e04kcf_messages, only: line_length, terms_t, explain
  use e04kcf_arguments, only: check_n, check_range, check_length, check_values, expand_bounds, &
                              no_bound, ibound_each, ibound_alike
  implicit none
  private
  public :: easy_solve, check_easy, check_newton, run

contains

  ! Check the arguments of E04KCF or E04KZF, and run the classic method.
  recursive subroutine easy_solve(fun, iuser, ruser, hosted, n, ibound, bl, bu, x, f, g, &
                                  iw, liw, w, lw, code, line)
    external :: fun
    integer, intent(inout) :: iuser(*)
    real(wp), intent(inout) :: ruser(*)
    logical, intent(in) :: hosted
    integer, intent(in) :: n, ibound, liw, lw
    real(wp), intent(inout) :: bl(*), bu(*), x(*), f, g(*), w(*)
    integer, intent(inout) :: iw(*)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line  ! why the code is not 0
    type(settings_t) :: settings

    code = code_bad_input
    call check_newton(n, ibound, bl, bu, x, liw, lw, line)
    if (line /= "") return
    settings%hosted = hosted
    call run(fun, iuser, ruser, settings, terms_t("FUNCT2", "", "200*N"), n, ibound, bl, bu, &
             x, f, g, iw, w, code, line)
  end subroutine easy_solve

  ! Check the arguments that all the easy routines have alike.
  subroutine check_easy(n, ibound, liw, line)
    integer, intent(in) :: n, ibound, liw
    character(len=line_length), intent(out) :: line

    call check_n(n, line)
    call check_range("IBOUND", ibound, ibound_each, ibound_alike, line)
    if (line == "") call check_length("LIW", liw, "N + 2 = ", n + 2, line)
  end subroutine check_easy

  ! Check all the arguments of an easy modified-Newton routine.
  subroutine check_newton(n, ibound, bl, bu, x, liw, lw, line)
    integer, intent(in) :: n, ibound, liw, lw
    real(wp), intent(in) :: bl(*), bu(*), x(*)
    character(len=line_length), intent(out) :: line

    call check_easy(n, ibound, liw, line)
    if (line == "") call check_length("LW", lw, "max(N*(N + 7), 10) = ", max(n * (n + 7), 10), line)
    call check_values(n, ibound, bl, bu, x, line)
  end subroutine check_newton

  ! Run the core, and put a code that is not 0 into words. The arguments have been checked, and IW
  ! and W are long enough for the core.
  recursive subroutine run(fun, iuser, ruser, settings, terms, n, ibound, bl, bu, x, f, g, &
                           iw, w, code, line)
    external :: fun
    integer, intent(inout) :: iuser(*), iw(*)
    type(settings_t), intent(inout) :: settings
    type(terms_t), intent(in) :: terms
    integer, intent(in) :: n, ibound
    real(wp), intent(inout) :: ruser(*), bl(n), bu(n), x(n), f, g(n), w(*)
    integer, intent(out) :: code
    character(len=line_length), intent(inout) :: line

    call expand_bounds(n, ibound, bl, bu)
    settings%infinite_x = no_bound
    settings%last_call = .true.
    call dispatch(fun, iuser, ruser, settings, n, bl, bu, x, f, g, iw, w, code)
    if (code > code_success) call explain(terms, code, nint(w(w_reason)), nint(w(w_culprit)), line)
  end subroutine run

end module e04kcf_easy
