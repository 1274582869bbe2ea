! What E04JAF, E04JYF and E04KYF share: the adaptive method, in a workspace that holds only half
! a matrix. A W that is long enough is used. Otherwise it gets the diagnostics up to the Hessian.
module e04kcf_quasi_newton
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_bad_input
  use e04kcf_settings, only: settings_t, method_adaptive, gradient_central
  use e04kcf_workspace, only: matrix_start, workspace_length
  use e04kcf_messages, only: line_length, terms_t
  use e04kcf_arguments, only: check_length, check_values
  use e04kcf_easy, only: check_easy, run
  use e04kcf_allocation, only: reserve
  implicit none
  private
  public :: quasi_newton, limit_values

  ! From F alone, the published limit is 400 n calls. A run needs at least two Hessians, each of up
  ! to n**2 calls, and so beyond this n the limit grows as n**2.
  integer, parameter :: calls_each = 400, largest_published = 100
  ! With a gradient the limit is this many calls for each variable. It is our own, and since the
  ! caller cannot set another, it covers every call.
  integer, parameter :: gradients_each = 2000

contains

  recursive subroutine quasi_newton(fun, iuser, ruser, hosted, n, ibound, bl, bu, x, f, &
                                    iw, liw, w, lw, code, line, g)
    external :: fun
    integer, intent(inout) :: iuser(*), iw(*)
    logical, intent(in) :: hosted
    integer, intent(in) :: n, ibound, liw, lw
    real(wp), intent(inout) :: ruser(*), bl(*), bu(*), x(*), f, w(*)
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line
    real(wp), intent(inout), optional :: g(*)  ! if `fun` gives the gradient
    type(settings_t) :: settings
    type(terms_t) :: terms
    real(wp), pointer :: room(:)
    integer :: length

    code = code_bad_input
    call check_easy(n, ibound, liw, line)
    if (line /= "") return
    settings%hosted = hosted
    settings%method = method_adaptive
    if (present(g)) then
      call check_length("LW", lw, "max(N*(N + 19)/2, 11) = ", max(n * (n + 19) / 2, 11), line)
      settings%max_calls = gradients_each * n
      terms = terms_t("FUNCT2", "", "2000*N")
    else
      call check_length("LW", lw, "max(N*(N + 23)/2, 13) = ", max(n * (n + 23) / 2, 13), line)
      settings%gradient = gradient_central
      call limit_values("FUNCT1", n, settings, terms)
    end if
    call check_values(n, ibound, bl, bu, x, line)
    if (line /= "") return

    length = workspace_length(n)
    if (lw >= length + n) then
      call run_in(w, w(length + 1))
    else
      call reserve(length + n, room, code, line)
      if (.not. associated(room)) return
      call run_in(room(:length), room(length + 1:))
      w(:matrix_start(n) - 1) = room(:matrix_start(n) - 1)
      deallocate (room)
    end if

  contains

    recursive subroutine run_in(work, gradient)
      real(wp), intent(inout) :: work(length), gradient(n)

      call run(fun, iuser, ruser, settings, terms, n, ibound, bl, bu, x, f, gradient, iw, work, &
               code, line)
      if (present(g)) g(:n) = gradient
    end subroutine run_in

  end subroutine quasi_newton

  ! Set the limit on calls for a routine that has no derivatives, and whose callback has this name.
  subroutine limit_values(callback, n, settings, terms)
    character(len=*), intent(in) :: callback
    integer, intent(in) :: n
    type(settings_t), intent(inout) :: settings
    type(terms_t), intent(out) :: terms

    settings%max_calls = max(calls_each * n, calls_each / largest_published * n**2)
    terms = terms_t(callback, "", merge("400*N", "4*N*N", n <= largest_published))
  end subroutine limit_values

end module e04kcf_quasi_newton
