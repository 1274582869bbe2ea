! E04KZF for the N on the command line, with all but 200 variables fixed. Prints IFAIL and F.
program sized
  use e04kcf_interfaces, only: e04kzf
  implicit none
  real(kind(1.0d0)), allocatable :: bl(:), bu(:), x(:), g(:), w(:), centre(:)
  real(kind(1.0d0)) :: f
  integer, allocatable :: iw(:)
  integer :: n, calls(1), ifail
  character(len=8) :: word
  external :: bowl

  call get_command_argument(1, word)
  read (word, *) n
  allocate (bl(n), bu(n), x(n), g(n), w(n * (n + 7)), centre(n), iw(n + 2))
  centre = 1
  x = 3
  bl = 1
  bu = 1
  bl(:min(n, 200)) = -5
  bu(:min(n, 200)) = 5
  calls = 0
  ifail = 1
  call e04kzf(n, 0, bowl, bl, bu, x, f, g, iw, size(iw), w, size(w), calls, centre, ifail)
  print *, ifail, f
end program sized
