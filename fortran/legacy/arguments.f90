! The checks on the routines' arguments, and the meaning of IBOUND.
!
! A check writes its complaint in `line`. It does nothing if there is one already, so each may rely
! on those before it.
module e04kcf_arguments
  use e04kcf_numbers, only: wp, is_nan
  use e04kcf_settings, only: largest_n
  use e04kcf_messages, only: line_length
  implicit none
  private
  public :: check_range, check_n, check_length, check_real, check_values, expand_bounds

  real(wp), parameter, public :: no_bound = 1.0e6_wp
  integer, parameter, public :: ibound_each = 0, ibound_none = 1, ibound_non_negative = 2
  integer, parameter, public :: ibound_alike = 3

contains

  ! Check N. This check comes first, and clears the line.
  subroutine check_n(n, line)
    integer, intent(in) :: n
    character(len=line_length), intent(out) :: line

    line = ""
    call check_range("N", n, 1, largest_n, line)
  end subroutine check_n

  subroutine check_range(name, given, least, most, line)
    character(len=*), intent(in) :: name
    integer, intent(in) :: given, least, most
    character(len=line_length), intent(inout) :: line

    if (line /= "" .or. (given >= least .and. given <= most)) return
    write (line, "(2a, 3(i0, a))") name, " = ", given, ", but it must be from ", least, " to ", &
      most, "."
  end subroutine check_range

  subroutine check_length(name, given, formula, least, line)
    character(len=*), intent(in) :: name, formula  ! as in "N + 2 = ", or empty
    integer, intent(in) :: given, least
    character(len=line_length), intent(inout) :: line
    character(len=2 * line_length) :: whole
    character(len=*), parameter :: form = "(2a, i0, 2a, i0, a)", must = ", but it must be at least "

    if (line /= "" .or. given >= least) return
    write (whole, form) name, " = ", given, must, formula, least, "."
    if (len_trim(whole) > line_length) write (whole, form) name, " = ", given, must, "", least, "."
    line = whole(:line_length)
  end subroutine check_length

  ! Check that least <= given, and that given < above if that is present. `rule` says so in words.
  subroutine check_real(name, given, rule, line, least, above)
    character(len=*), intent(in) :: name, rule
    real(wp), intent(in) :: given, least
    character(len=line_length), intent(inout) :: line
    real(wp), intent(in), optional :: above
    logical :: holds

    if (line /= "") return
    holds = .not. is_nan(given)
    if (holds) holds = given >= least
    if (holds .and. present(above)) holds = given < above
    if (.not. holds) write (line, "(2a, es12.4e3, 3a)") name, " =", given, ", but it must be ", &
      rule, "."
  end subroutine check_real

  ! Check X and the bounds. Only the bounds that IBOUND says are given may be read.
  subroutine check_values(n, ibound, bl, bu, x, line)
    integer, intent(in) :: n, ibound
    real(wp), intent(in) :: bl(*), bu(*), x(*)
    character(len=line_length), intent(inout) :: line
    character(len=*), parameter :: form = "(a, i0, a, es12.4e3, a, i0, a, es12.4e3, a)"
    integer :: j

    do j = 1, n
      if (line /= "") return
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
    end do
  end subroutine check_values

  ! Write out all the bounds that IBOUND stands for.
  subroutine expand_bounds(n, ibound, bl, bu)
    integer, intent(in) :: n, ibound
    real(wp), intent(inout) :: bl(n), bu(n)

    select case (ibound)
    case (ibound_none, ibound_non_negative)
      bl = merge(-no_bound, 0.0_wp, ibound == ibound_none)
      bu = no_bound
    case (ibound_alike)
      bl(2:) = bl(1)
      bu(2:) = bu(1)
    case default
    end select
  end subroutine expand_bounds

end module e04kcf_arguments
