! Read (IFLAG = 0) or set (IFLAG = 1) the unit for error messages. A negative unit silences them.
! It has a file to itself, so that a program's own routine of this name takes its place.
subroutine x04aaf(iflag, unit)
  implicit none
  integer, intent(in) :: iflag          ! 0 reads the unit, and 1 sets it.
  integer :: unit                       ! The unit for error messages, at first 6. It has no
                                        ! intent, since a caller that sets it may pass a constant.

  integer, save :: current = 6

  if (iflag == 0) unit = current
  if (iflag == 1) current = unit
end subroutine x04aaf
