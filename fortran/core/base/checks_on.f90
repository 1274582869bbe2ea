! Assertions, in builds with -Dchecks=true. Write `if (checking) call require(...)`, so that other
! builds do not even evaluate the condition. An assertion must change nothing that a run computes.
module e04kcf_checks
  implicit none
  private
  public :: require

  logical, parameter, public :: checking = .true.
  ! The length of the run's table of digests: see state/invariants.f90.
  integer, parameter, public :: digest_words = 2048

  integer, parameter :: standard_error = 0

contains

  subroutine require(holds, invariant)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: invariant

    if (holds) return
    write (standard_error, "(2a)") "e04kcf: broken invariant: ", invariant
    stop 3
  end subroutine require

end module e04kcf_checks
