! What E04KDF and E04LBF share: their options, their outputs and their codes. The user's IW and W
! are only handed on to the callbacks, which may write anywhere in them.
module e04kcf_comprehensive
  use e04kcf_numbers, only: wp, vast
  use e04kcf_packed, only: packed_length, factor_packed
  use e04kcf_codes, only: code_stopped, code_success, code_bad_input, code_limit, &
                          code_no_progress, code_probable, code_loose
  use e04kcf_settings, only: settings_t
  use e04kcf_workspace, only: count_words, matrix_start, workspace_length
  use e04kcf_messages, only: line_length, terms_t
  use e04kcf_arguments, only: check_n, check_range, check_length, check_real, check_values, &
                              ibound_each, ibound_none
  use e04kcf_easy, only: run
  use e04kcf_allocation, only: reserve
  use e04kcf_relay, only: caller_t, open_relay, relay, explain_stop
  implicit none
  private
  public :: options_t, solve_comprehensively

  type options_t
    integer :: iprint, maxcal
    real(wp) :: eta, xtol, delta, stepmx
  end type options_t

  integer, parameter :: ibound_also_none = 4
  integer, parameter :: code_unconfirmed = 5
  ! XTOL and DELTA are cut to this. The verdict calls a longer Newton step no minimum, and needs a
  ! Hessian that is good to a few digits.
  real(wp), parameter :: coarsest = 1.0e-3_wp

contains

  recursive subroutine solve_comprehensively(n, funct, monit, options, ibound, bl, bu, x, hesl, &
                                             lh, hesd, istate, f, g, iw, liw, w, lw, code, line, h)
    integer, intent(in) :: n, ibound, lh, liw, lw
    external :: funct, monit
    type(options_t), intent(in) :: options
    real(wp), intent(inout) :: bl(*), bu(*), x(*), f, g(*)
    real(wp), intent(inout), target :: hesl(*), hesd(*), w(1)
    integer, intent(inout) :: istate(*)
    integer, intent(inout), target :: iw(1)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line
    procedure(), optional :: h
    type(caller_t), target :: caller
    type(settings_t) :: settings
    real(wp), pointer :: room(:)

    code = code_bad_input
    call check_arguments(n, options, ibound, lh, liw, lw, line)
    call check_values(n, ibound, bl, bu, x, line)
    if (line /= "") return
    call reserve(workspace_length(n), room, code, line)
    if (.not. associated(room)) return

    caller = caller_t(hesl=hesl(:lh), hesd=hesd(:n), liw=liw, lw=lw, iprint=options%iprint)
    call open_relay(caller, iw, w)
    caller%funct => funct
    caller%monit => monit
    if (present(h)) caller%h => h
    settings = settings_for(options, present(h))
    call run_in(room)
    deallocate (room)
    if (code == code_stopped) then
      call explain_stop(caller, code, line)
    else
      code = published(code)
    end if

  contains

    recursive subroutine run_in(work)
      real(wp), intent(inout) :: work(workspace_length(n))
      integer :: states(n + count_words)

      call run(relay, caller%words, caller%address, settings, terms_t("FUNCT", "H", "MAXCAL"), n, &
               merge(ibound_none, ibound, ibound == ibound_also_none), bl, bu, x, f, g, &
               states, work, code, line)
      istate(:n) = states(:n)
      call factor_packed(n, states(:n) > 0, work(matrix_start(n)), hesl, hesd)
    end subroutine run_in

  end subroutine solve_comprehensively

  subroutine check_arguments(n, options, ibound, lh, liw, lw, line)
    integer, intent(in) :: n, ibound, lh, liw, lw
    type(options_t), intent(in) :: options
    character(len=line_length), intent(out) :: line

    call check_n(n, line)
    call check_length("MAXCAL", options%maxcal, "", 1, line)
    call check_real("ETA", options%eta, "at least 0 and below 1", line, 0.0_wp, 1.0_wp)
    call check_real("XTOL", options%xtol, "at least 0", line, 0.0_wp)
    call check_real("DELTA", options%delta, "at least 0", line, 0.0_wp)
    if (line /= "") return
    call check_real("STEPMX", options%stepmx, "above 0, and at least XTOL", line, &
                    max(options%xtol, tiny(1.0_wp)))
    call check_range("IBOUND", ibound, ibound_each, ibound_also_none, line)
    call check_length("LH", lh, "max(N*(N - 1)/2, 1) = ", packed_length(n), line)
    call check_length("LIW", liw, "", 2, line)
    call check_length("LW", lw, "max(N*(N + 13)/2, 8) = ", max(n * (n + 13) / 2, 8), line)
  end subroutine check_arguments

  ! Return the core's settings for the options. H is not checked, as one that is only approximate
  ! may still lead to the minimum. The verdict tests it there. These routines have no code for a
  ! variable that reaches 1e6, so a caller may have larger ones, and bounds to match.
  pure function settings_for(options, hessian_given) result(settings)
    type(options_t), intent(in) :: options
    logical, intent(in) :: hessian_given
    type(settings_t) :: settings

    settings = settings_t(hosted=.true., monitored=.true., hessian_given=hessian_given, &
                          check_hessian=.false., max_points=options%maxcal, far_bounds=.true., &
                          flatness=options%eta, max_step=min(options%stepmx, vast), &
                          least_step=min(options%delta, coarsest))
    if (options%xtol > 0) settings%xtol = min(options%xtol, coarsest)
  end function settings_for

  ! Return the IFAIL for one of the core's codes. These routines have only the codes 0 to 3, and 5.
  ! Old programs often accept 3, so a run that has met a plateau, a saddle, an endless fall or a
  ! wrong gradient gets 5.
  pure integer function published(code)
    integer, intent(in) :: code

    select case (code)
    case (code_success, code_limit)
      published = code
    case (code_no_progress, code_probable, code_loose)
      published = code_no_progress
    case default
      published = code_unconfirmed
    end select
  end function published

end module e04kcf_comprehensive
