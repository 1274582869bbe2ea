! A problem large enough for the blocked factorisation. Prints X.
program large
  use e04kcf_interfaces, only: e04kzf
  implicit none
  integer, parameter :: n = 150, lw = n * (n + 7)
  real(kind(1.0d0)) :: bl(n), bu(n), x(n), f, g(n), w(lw), centre(n)
  integer :: iw(n + 2), calls(1), ifail, j
  external :: bowl

  centre = [(j, j = 1, n)] / 64.0d0
  x = 3
  calls = 0
  ifail = 0
  call e04kzf(n, 1, bowl, bl, bu, x, f, g, iw, n + 2, w, lw, calls, centre, ifail)
  print "(es27.17e3)", x
end program large
