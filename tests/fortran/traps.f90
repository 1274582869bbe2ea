! Random problems over hundreds of orders of magnitude, for a build that traps floating-point
! exceptions. The objective raises none itself. Prints how many runs ended with each IFAIL.
program traps
  use e04kcf_interfaces, only: e04kzf
  implicit none
  integer, parameter :: dp = kind(1.0d0), most = 6
  real(dp) :: bl(most), bu(most), x(most), g(most), w(most * (most + 7)), f, ruser(1 + 3 * most)
  integer :: iw(most + 2), family(1), tally(0:10), runs, run, n, j, ifail
  integer(selected_int_kind(18)) :: seed
  character(len=12) :: word
  external :: awkward

  call get_command_argument(1, word)
  read (word, *) runs
  tally = 0
  seed = 1
  do run = 1, runs
    n = 1 + int(most * uniform())
    family = mod(run, 9)
    ruser(1) = 10**(merge(250, 10, uniform() < 0.3_dp) * (2 * uniform() - 1))
    do j = 1, n
      ruser(1 + j) = 10**(merge(12, 1, uniform() < 0.3_dp) * (1.4_dp * uniform() - 1))
      ruser(1 + n + j) = merge(0.0_dp, 4 * uniform() - 2, uniform() < 0.3_dp)
      ruser(1 + 2 * n + j) = 2 * uniform() - 0.5_dp
      x(j) = merge(0.0_dp, (6 * uniform() - 3) * ruser(1 + j), uniform() < 0.3_dp)
      bl(j) = merge(-1.0e6_dp, (3 * uniform() - 3) * ruser(1 + j), uniform() < 0.5_dp)
      bu(j) = max(bl(j), 0.0_dp) + 10**(2 - 14 * uniform()**4) * ruser(1 + j)
      if (uniform() < 0.5_dp) bu(j) = huge(f)
    end do
    ifail = 1
    call e04kzf(n, 0, awkward, bl, bu, x, f, g, iw, n + 2, w, max(n * (n + 7), 10), &
                family, ruser, ifail)
    tally(ifail) = tally(ifail) + 1
  end do
  print *, tally

contains

  real(dp) function uniform()
    seed = mod(48271 * seed, int(huge(0), kind(seed)))
    uniform = real(seed, dp) / huge(0)
  end function uniform

end program traps

! RUSER holds a factor on F, and each variable's unit, centre and weight.
subroutine awkward(n, x, f, g, family, ruser)
  implicit none
  integer, parameter :: dp = kind(1.0d0)
  integer, intent(in) :: n, family(1)
  real(dp), intent(in) :: x(n), ruser(1 + 3 * n)
  real(dp), intent(out) :: f, g(n)
  real(dp) :: z(n), weight(n), e(n)

  z = min(max(x / ruser(2:n + 1) - ruser(n + 2:2 * n + 1), -1.0e9_dp), 1.0e9_dp)
  weight = ruser(2 * n + 2:)
  select case (family(1))
  case (0)                              ! a quadratic, often indefinite
    f = sum(weight * z**2) + sum(z)**2
    g = 2 * weight * z + 2 * sum(z)
  case (1)                              ! a flat minimum
    f = sum(z**4)
    g = 4 * z**3
  case (2)                              ! linear
    f = sum(weight * z)
    g = weight
  case (3)                              ! a well in a plateau
    f = -exp(-min(sum(z**2), 800.0_dp))
    g = -2 * z * f
  case (4)                              ! kinks
    f = sum(abs(z))
    g = sign(1.0_dp, z)
  case (5)                              ! steep one way, level the other
    e = exp(min(z, 80.0_dp))
    f = sum(e)
    g = e
  case (6)                              ! a bending valley
    e = z - eoshift(z, -1)**2
    f = 100 * sum(e(2:)**2) + (z(1) - 1)**2
    e(1) = 0
    g = 200 * e - 400 * z * eoshift(e, 1)
    g(1) = g(1) + 2 * (z(1) - 1)
  case (7)                              ! constant
    f = weight(1)
    g = 0
  case default                          ! a wrong gradient
    f = sum(z**2)
    g = weight * z
  end select
  f = ruser(1) * f
  g = ruser(1) * (g / ruser(2:n + 1))
end subroutine awkward
