! The library's routines under the module name that programs written for NAG's library use.
! It is installed in a folder of its own, so that it hides no other module of that name unasked.
module nag_library
  use e04kcf_interfaces, only: e04hcf, e04hdf, e04jaf, e04jyf, e04kcf, e04kdf, e04kyf, e04kzf, &
                               e04lbf, e04lyf, e04abf, e04fdf, e04fyf, e04ycf, x02ajf, x04aaf, &
                               x04abf
  implicit none
  private
  public :: e04hcf, e04hdf, e04jaf, e04jyf, e04kcf, e04kdf, e04kyf, e04kzf, e04lbf, e04lyf
  public :: e04abf, e04fdf, e04fyf, e04ycf, x02ajf, x04aaf, x04abf

  integer, parameter, public :: nag_wp = kind(1.0d0)
end module nag_library
