! The runs of E04JYF and E04LYF, whose callbacks reach the core through the relay.
module e04kcf_easy_relayed
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input, code_wrong_derivative, reason_wrong_hessian
  use e04kcf_settings, only: settings_t
  use e04kcf_workspace, only: w_reason
  use e04kcf_messages, only: line_length, terms_t
  use e04kcf_easy, only: check_newton, run
  use e04kcf_quasi_newton, only: quasi_newton
  use e04kcf_relay, only: caller_t, open_relay, relay
  implicit none
  private
  public :: solve_from_values, solve_with_hessian

  ! E04LYF's limit on the calls for each variable, and its code for a wrong Hessian, are both
  ! published.
  integer, parameter :: calls_each = 50, code_wrong_hessian = 11

contains

  recursive subroutine solve_from_values(funct1, iuser, ruser, n, ibound, bl, bu, x, f, &
                                         iw, liw, w, lw, code, line)
    external :: funct1
    integer, intent(inout), target :: iuser(1)
    real(wp), intent(inout), target :: ruser(1)
    integer, intent(in) :: n, ibound, liw, lw
    real(wp), intent(inout) :: bl(*), bu(*), x(*), f, w(*)
    integer, intent(inout) :: iw(*)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line
    type(caller_t), target :: caller

    call open_relay(caller, iuser, ruser)
    caller%funct1 => funct1
    call quasi_newton(relay, caller%words, caller%address, .true., n, ibound, bl, bu, x, f, &
                      iw, liw, w, lw, code, line)
  end subroutine solve_from_values

  recursive subroutine solve_with_hessian(funct2, hess2, iuser, ruser, n, ibound, bl, bu, x, f, g, &
                                          iw, liw, w, lw, code, line)
    external :: funct2, hess2
    integer, intent(inout), target :: iuser(1)
    real(wp), intent(inout), target :: ruser(1)
    integer, intent(in) :: n, ibound, liw, lw
    real(wp), intent(inout) :: bl(*), bu(*), x(*), f, g(*), w(*)
    integer, intent(inout) :: iw(*)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line
    type(caller_t), target :: caller
    type(settings_t) :: settings

    code = code_bad_input
    call check_newton(n, ibound, bl, bu, x, liw, lw, line)
    if (line /= "") return
    call open_relay(caller, iuser, ruser)
    caller%funct2 => funct2
    caller%hess2 => hess2
    settings = settings_t(hosted=.true., hessian_given=.true., max_calls=calls_each * n)
    call run(relay, caller%words, caller%address, settings, terms_t("FUNCT2", "HESS2", "50*N"), &
             n, ibound, bl, bu, x, f, g, iw, w, code, line)
    if (code == code_wrong_derivative .and. nint(w(w_reason)) == reason_wrong_hessian) then
      code = code_wrong_hessian
    end if
  end subroutine solve_with_hessian

end module e04kcf_easy_relayed
