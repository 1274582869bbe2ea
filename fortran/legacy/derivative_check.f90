! What E04HCF and E04HDF share: the check that the core makes at the start of a run, and no run.
module e04kcf_derivative_check
  use e04kcf_numbers, only: wp, is_finite, not_a_number
  use e04kcf_packed, only: packed_length
  use e04kcf_codes, only: code_success, code_bad_input
  use e04kcf_settings, only: settings_t
  use e04kcf_workspace, only: count_words, workspace_length, w_reason, w_culprit
  use e04kcf_dispatch, only: dispatch
  use e04kcf_messages, only: line_length, terms_t, explain
  use e04kcf_arguments, only: check_n, check_length
  use e04kcf_allocation, only: reserve
  use e04kcf_relay, only: caller_t, open_relay, relay, call_funct, call_h, explain_stop
  implicit none
  private
  public :: check_first, check_second

  integer, parameter :: code_inconsistent = 2

contains

  ! Check G against F, for E04HCF.
  recursive subroutine check_first(n, funct, x, f, g, iw, liw, w, lw, code, line)
    integer, intent(in) :: n, liw, lw
    external :: funct
    real(wp), intent(in) :: x(*)
    real(wp), intent(inout) :: f, g(*)
    integer, intent(inout), target :: iw(1)
    real(wp), intent(inout), target :: w(1)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line
    type(caller_t), target :: caller

    code = code_bad_input
    call check_arguments(n, x, liw, line)
    if (line == "") call check_length("LW", lw, "3*N = ", 3 * n, line)
    if (line /= "") return
    caller = caller_t(liw=liw, lw=lw)
    call open_relay(caller, iw, w)
    caller%funct => funct
    call check(caller, n, x, f, g, code, line)
  end subroutine check_first

  ! Check H against G, for E04HDF.
  recursive subroutine check_second(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, code, line)
    integer, intent(in) :: n, lh, liw, lw
    external :: funct, h
    real(wp), intent(in) :: x(*)
    real(wp), intent(inout) :: g(*)
    real(wp), intent(inout), target :: hesl(*), hesd(*), w(1)
    integer, intent(inout), target :: iw(1)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line
    type(caller_t), target :: caller
    real(wp) :: f

    code = code_bad_input
    call check_arguments(n, x, liw, line)
    if (line /= "") return
    call check_length("LH", lh, "max(N*(N - 1)/2, 1) = ", packed_length(n), line)
    call check_length("LW", lw, "5*N = ", 5 * n, line)
    if (line /= "") return
    caller = caller_t(hesl=hesl(:lh), hesd=hesd(:n), liw=liw, lw=lw)
    call open_relay(caller, iw, w)
    caller%funct => funct
    caller%h => h
    call check(caller, n, x, f, g, code, line)
  end subroutine check_second

  subroutine check_arguments(n, x, liw, line)
    integer, intent(in) :: n, liw
    real(wp), intent(in) :: x(*)
    character(len=line_length), intent(out) :: line
    integer :: j

    call check_n(n, line)
    call check_length("LIW", liw, "", 1, line)
    do j = 1, n
      if (line /= "") return
      if (.not. is_finite(x(j))) write (line, "(a, i0, a)") "X(", j, ") is not finite."
    end do
  end subroutine check_arguments

  ! Make the core's check. The user's values at x come from calls of their own, and so outlast
  ! whatever the core meets.
  recursive subroutine check(caller, n, x, f, g, code, line)
    type(caller_t), intent(inout), target :: caller
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: f, g(n)
    integer, intent(inout) :: code
    character(len=line_length), intent(inout) :: line
    real(wp) :: point(n), value, slopes(n), far(n)
    real(wp), pointer :: room(:)
    integer :: states(n + count_words)
    logical :: second

    call reserve(workspace_length(n), room, code, line)
    if (.not. associated(room)) return
    second = associated(caller%h)
    point = x
    f = not_a_number()
    g = not_a_number()
    call call_funct(caller, n, point, f, g)
    point = x
    if (second .and. caller%iflag >= 0) call call_h(caller, n, point, g)
    nullify (caller%h)
    if (caller%iflag >= 0) then
      point = x
      far = huge(1.0_wp)
      call dispatch(relay, caller%words, caller%address, &
                    settings_t(hosted=.true., stop_after_checks=.true., hessian_given=second, &
                               check_gradient=.not. second), &
                    n, -far, far, point, value, slopes, states, room, code)
    end if
    if (caller%iflag < 0) then
      call explain_stop(caller, code, line)
    else if (code /= code_success) then
      call explain(terms_t("FUNCT", "H", ""), code, nint(room(w_reason)), nint(room(w_culprit)), &
                   line)
      code = code_inconsistent
    end if
    deallocate (room)
  end subroutine check

end module e04kcf_derivative_check
