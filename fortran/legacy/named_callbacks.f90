! Which of the callbacks that E04JAF, E04KCF and E04FDF find by name are missing from the program.
! Only a link that takes the whole archive can lack one and still succeed: see stand_ins.c.
module e04kcf_named_callbacks
  use e04kcf_messages, only: line_length
  implicit none
  private
  public :: check_linked

  integer, parameter, public :: named_funct1 = 1, named_funct2 = 2, named_lsfun1 = 3
  character(len=6), parameter :: names(3) = (/ "FUNCT1", "FUNCT2", "LSFUN1" /)

  ! These are written only while the program is being loaded, so threads may share them.
  logical, save, public :: is_missing(3) = .false.

contains

  ! Clear the line, or complain in it that the callback is missing.
  subroutine check_linked(callback, line)
    integer, intent(in) :: callback
    character(len=line_length), intent(out) :: line

    line = ""
    if (is_missing(callback)) write (line, "(3a)") names(callback), &
      " is missing. Link the object file that defines this subroutine."
  end subroutine check_linked

end module e04kcf_named_callbacks

! Record that a callback is missing. stand_ins.c calls this with one of the numbers above.
subroutine e04kcf_note_missing(callback)
  use e04kcf_numbers, only: bits
  use e04kcf_named_callbacks, only: is_missing
  implicit none
  integer(bits), intent(in) :: callback  ! It has 8 bytes, whatever the default integer has.

  is_missing(callback) = .true.
end subroutine e04kcf_note_missing
