! Usage: repeat ROUTINE RUNS. E04KCF or E04KYF, in its least workspace. Allocates nothing itself.
program repeat
  implicit none
  integer, parameter :: n = 30
  real(kind(1.0d0)) :: bl(n), bu(n), x(n), f, g(n), w(n * (n + 7)), centre(n)
  integer :: iw(n + 2), calls(1), ifail, runs, run
  character(len=6) :: name, word
  external :: bowl

  call get_command_argument(1, name)
  call get_command_argument(2, word)
  read (word, *) runs
  centre = 1
  calls = 0
  do run = 1, runs
    x = 2
    ifail = 0
    if (name == "e04kcf") then
      call e04kcf(n, 1, bl, bu, x, f, g, iw, n + 2, w, size(w), ifail)
    else
      call e04kyf(n, 1, bowl, bl, bu, x, f, g, iw, n + 2, w, n * (n + 19) / 2, calls, centre, ifail)
    end if
  end do
end program repeat

subroutine funct2(n, x, f, g)
  implicit none
  integer, intent(in) :: n
  real(kind(1.0d0)), intent(in) :: x(n)
  real(kind(1.0d0)), intent(out) :: f, g(n)

  f = sum((x - 1)**2 + (x - 1)**4)
  g = 2 * (x - 1) + 4 * (x - 1)**3
end subroutine funct2
