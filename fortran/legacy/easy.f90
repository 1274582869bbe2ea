! What E04KCF and E04KZF share: the argument checks, IBOUND, and the run itself. Prints nothing.
module e04kcf_easy
  use e04kcf_numbers, only: wp, is_nan
  use e04kcf_codes, only: code_success, code_bad_input
  use e04kcf_problem, only: settings_t, largest_n
  use e04kcf_workspace, only: w_reason, w_culprit
  use e04kcf_dispatch, only: dispatch
  use e04kcf_messages, only: line_length, explain
  implicit none
  private
  public :: easy_solve

  real(wp), parameter :: no_bound = 1.0e6_wp
  integer, parameter :: ibound_each = 0, ibound_none = 1, ibound_non_negative = 2
  integer, parameter :: ibound_alike = 3

contains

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
    call check_sizes(n, ibound, liw, lw, line)
    if (line == "") call check_values(n, ibound, bl, bu, x, line)
    if (line /= "") return

    select case (ibound)
    case (ibound_none, ibound_non_negative)
      bl(1:n) = merge(-no_bound, 0.0_wp, ibound == ibound_none)
      bu(1:n) = no_bound
    case (ibound_alike)
      bl(2:n) = bl(1)
      bu(2:n) = bu(1)
    case default
    end select
    settings%horizon = no_bound
    settings%hosted = hosted
    call dispatch(fun, iuser, ruser, settings, n, bl, bu, x, f, g, iw, w, code)
    if (code > code_success) call explain(code, nint(w(w_reason)), nint(w(w_culprit)), line)
  end subroutine easy_solve

  subroutine check_sizes(n, ibound, liw, lw, line)
    integer, intent(in) :: n, ibound, liw, lw
    character(len=line_length), intent(out) :: line
    character(len=*), parameter :: form = "(a, i0, a, i0, a)"

    line = ""
    if (n < 1 .or. n > largest_n) then
      write (line, form) "N = ", n, ", but it must be from 1 to ", largest_n, "."
    else if (ibound < ibound_each .or. ibound > ibound_alike) then
      write (line, form) "IBOUND = ", ibound, ", but it must be from 0 to ", ibound_alike, "."
    else if (liw < n + 2) then
      write (line, form) "LIW = ", liw, ", but it must be at least N + 2 = ", n + 2, "."
    else if (lw < max(n * (n + 7), 10)) then
      write (line, form) "LW = ", lw, ", but it must be at least max(N*(N + 7), 10) = ", &
        max(n * (n + 7), 10), "."
    end if
  end subroutine check_sizes

  ! Only the bounds that IBOUND says are given may be read.
  subroutine check_values(n, ibound, bl, bu, x, line)
    integer, intent(in) :: n, ibound
    real(wp), intent(in) :: bl(*), bu(*), x(n)
    character(len=line_length), intent(out) :: line
    character(len=*), parameter :: form = "(a, i0, a, es12.4e3, a, i0, a, es12.4e3, a)"
    integer :: j

    line = ""
    do j = 1, n
      if (is_nan(x(j))) then
        write (line, form) "X(", j, ") is NaN."
      else if (ibound == ibound_each .or. (ibound == ibound_alike .and. j == 1)) then
        if (is_nan(bl(j))) then
          write (line, form) "BL(", j, ") is NaN."
        else if (is_nan(bu(j))) then
          write (line, form) "BU(", j, ") is NaN."
        else if (bl(j) > bu(j)) then
          write (line, form) "BL(", j, ") =", bl(j), " is above BU(", j, ") =", bu(j), "."
        else if (bl(j) > huge(1.0_wp) .or. bu(j) < -huge(1.0_wp)) then
          write (line, form) "The bounds on X(", j, ") leave no finite value."
        end if
      end if
      if (line /= "") return
    end do
  end subroutine check_values

end module e04kcf_easy
