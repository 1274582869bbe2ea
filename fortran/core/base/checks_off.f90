! This stands for checks_on.f90 in builds without -Dchecks=true, which never call `require`.
module e04kcf_checks
  implicit none
  private
  public :: require

  logical, parameter, public :: checking = .false.
  integer, parameter, public :: digest_words = 1

contains

  subroutine require(holds, invariant)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: invariant
  end subroutine require

end module e04kcf_checks
