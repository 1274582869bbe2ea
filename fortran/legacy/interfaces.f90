! Explicit interfaces to the library, for programs that want their calls checked.
module e04kcf_interfaces
  implicit none
  private
  public :: e04kcf, e04kzf, x04aaf, x04abf

  interface
    recursive subroutine e04kcf(n, ibound, bl, bu, x, f, g, iw, liw, w, lw, ifail)
      implicit none
      integer, intent(in) :: n, ibound, liw, lw
      real(kind(1.0d0)), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw)
      integer, intent(inout) :: iw(liw), ifail
    end subroutine e04kcf

    recursive subroutine e04kzf(n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, &
                                iuser, ruser, ifail)
      implicit none
      integer, intent(in) :: n, ibound, liw, lw
      external :: funct2
      real(kind(1.0d0)), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw), ruser(*)
      integer, intent(inout) :: iw(liw), iuser(*), ifail
    end subroutine e04kzf

    subroutine x04aaf(iflag, nerr)
      implicit none
      integer, intent(in) :: iflag
      integer :: nerr
    end subroutine x04aaf

    subroutine x04abf(iflag, nadv)
      implicit none
      integer, intent(in) :: iflag
      integer :: nadv
    end subroutine x04abf
  end interface

end module e04kcf_interfaces
