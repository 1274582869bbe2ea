! E04KZF, with the Hessian from HESS2 in place of differences.
recursive subroutine e04lyf(n, ibound, funct2, hess2, bl, bu, x, f, g, iw, liw, w, lw, iuser, &
                            ruser, ifail)
  use e04kcf_numbers, only: wp
  use e04kcf_easy_relayed, only: solve_with_hessian
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: n, ibound, liw, lw
  external :: funct2, hess2
  real(wp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), w(lw), ruser(*)
  integer, intent(inout) :: iw(liw), iuser(*), ifail
  integer :: code
  character(len=line_length) :: line

  call solve_with_hessian(funct2, hess2, iuser, ruser, n, ibound, bl, bu, x, f, g, iw, liw, w, lw, &
                          code, line)
  call conclude("E04LYF", code, line, ifail)
end subroutine e04lyf
