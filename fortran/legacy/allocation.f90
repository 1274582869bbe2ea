! Workspace for the routines whose published one is too small for the core.
module e04kcf_allocation
  use e04kcf_numbers, only: wp
  use e04kcf_messages, only: line_length
  implicit none
  private
  public :: reserve

  integer, parameter, public :: code_no_memory = -999

contains

  ! If there is no memory, `code` and `line` say so, and `room` is null.
  subroutine reserve(length, room, code, line)
    integer, intent(in) :: length
    real(wp), pointer :: room(:)
    integer, intent(inout) :: code
    character(len=line_length), intent(inout) :: line
    integer :: status

    allocate (room(length), stat=status)
    if (status == 0) return
    nullify (room)
    code = code_no_memory
    line = "There is no memory for a workspace of about N*N reals."  ! a WRITE would need some
  end subroutine reserve

end module e04kcf_allocation
