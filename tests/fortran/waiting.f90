! An objective that sets flags(1), and then waits for another thread to set flags(2).
! It is |x - 1|**2, or NaN if it waited in vain. While flags(3) is set it is slow and endless.
subroutine funct2(n, x, f, g)
  implicit none
  integer, intent(in) :: n
  real(kind(1.0d0)), intent(in) :: x(n)
  real(kind(1.0d0)), intent(out) :: f, g(n)
  integer, volatile :: flags(3)
  common /shared/ flags
  integer(selected_int_kind(18)) :: start, now, second

  flags(1) = flags(1) + 1
  call system_clock(start, second)
  do
    call system_clock(now)
    if (flags(2) /= 0 .or. now - start > 60 * second) exit
    if (flags(3) /= 0 .and. now - start > second / 1000) exit
  end do
  f = sum((x - 1)**2)
  g = 2 * (x - 1)
  if (now - start > 60 * second) f = sqrt(-f)
end subroutine funct2
