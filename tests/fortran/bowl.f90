! An objective for E04KZF: a coupled quartic bowl centred on RUSER(1:n). IUSER(1) counts the calls.
recursive subroutine bowl(n, x, f, g, iuser, ruser)
  implicit none
  integer, intent(in) :: n
  real(kind(1.0d0)), intent(in) :: x(n), ruser(n)
  real(kind(1.0d0)), intent(out) :: f, g(n)
  integer, intent(inout) :: iuser(1)
  real(kind(1.0d0)) :: d(n)

  d = x - ruser
  f = sum(d**2 + d**4) + sum(d)**2
  g = 2 * d + 4 * d**3 + 2 * sum(d)
  iuser(1) = iuser(1) + 1
end subroutine bowl
