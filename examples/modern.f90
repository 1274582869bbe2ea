! Rosenbrock's function with x(1) <= 0.8, from its values alone, by way of the module nag_library.
module valley
  use nag_library, only: nag_wp
  implicit none
  private
  public :: funct1

contains

  ! RUSER(1) is the steepness of the valley's sides. IUSER(1) counts the calls.
  subroutine funct1(n, xc, fc, iuser, ruser)
    integer, intent(in) :: n
    real(nag_wp), intent(in) :: xc(n), ruser(*)
    real(nag_wp), intent(out) :: fc
    integer, intent(inout) :: iuser(*)

    fc = ruser(1) * (xc(2) - xc(1)**2)**2 + (1 - xc(1))**2
    iuser(1) = iuser(1) + 1
  end subroutine funct1

end module valley

program modern
  use nag_library, only: e04jyf, nag_wp
  use valley, only: funct1
  implicit none
  integer, parameter :: n = 2, liw = n + 2, lw = max(n * (n - 1) / 2 + 12 * n, 13)
  real(nag_wp) :: bl(n), bu(n), x(n), f, w(lw)
  integer :: iw(liw), calls(1), ifail

  bl = -2
  bu = [0.8_nag_wp, 2.0_nag_wp]
  x = [-1.2_nag_wp, 1.0_nag_wp]
  calls = 0
  ifail = -1
  call e04jyf(n, 0, funct1, bl, bu, x, f, iw, liw, w, lw, calls, [100.0_nag_wp], ifail)
  print "(a, i0, a, 2f7.4)", "IFAIL = ", ifail, ", X =", x
end program modern
