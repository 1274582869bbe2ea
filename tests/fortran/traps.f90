! Usage: traps ROUTINE RUNS N. Random problems of up to N variables, over hundreds of orders of
! magnitude, for a build that traps floating-point exceptions. The objective raises none itself.
! Prints how many runs ended with each IFAIL, the guard cells that changed, the calls outside the
! box, and a digest of the answers' bits.
program traps
  use every_routine, only: dp, problem_t, answer_t, call_routine
  use awkward_models, only: awkward, kinds
  implicit none
  integer, parameter :: most = 200
  real(dp) :: bl(most), bu(most), x(most), data(2 + 3 * most)
  integer :: tally(0:11), changed, outside, runs, run, largest, n, j
  integer(selected_int_kind(18)) :: seed, digest
  character(len=12) :: word
  character(len=6) :: name
  type(problem_t) :: problem
  type(answer_t) :: answer

  call get_command_argument(1, name)
  call get_command_argument(2, word)
  read (word, *) runs
  call get_command_argument(3, word)
  read (word, *) largest
  tally = 0
  changed = 0
  outside = 0
  seed = 1
  digest = 0
  do run = 1, runs
    n = 1 + int(largest * uniform())
    data(2 + 3 * n) = mod(run, kinds)
    data(1) = 10**(merge(250, 10, uniform() < 0.3_dp) * (2 * uniform() - 1))
    do j = 1, n
      data(1 + j) = 10**(merge(12, 1, uniform() < 0.3_dp) * (1.4_dp * uniform() - 1))
      data(1 + n + j) = merge(0.0_dp, 4 * uniform() - 2, uniform() < 0.3_dp)
      data(1 + 2 * n + j) = 2 * uniform() - 0.5_dp
      x(j) = merge(0.0_dp, (6 * uniform() - 3) * data(1 + j), uniform() < 0.3_dp)
      bl(j) = merge(-1.0e6_dp, (3 * uniform() - 3) * data(1 + j), uniform() < 0.5_dp)
      bu(j) = max(bl(j), 0.0_dp) + 10**(2 - 14 * uniform()**4) * data(1 + j)
      if (uniform() < 0.5_dp) bu(j) = huge(x)
    end do
    problem = problem_t(null(), x(:n), bl(:n), bu(:n), data(:2 + 3 * n))
    problem%model => awkward
    call call_routine(name, problem, answer)
    tally(answer%ifail) = tally(answer%ifail) + 1
    changed = changed + answer%changed
    outside = outside + problem%outside
    do j = 1, n
      digest = ieor(ishftc(digest, 7), transfer(answer%x(j), digest))
    end do
  end do
  print *, tally, changed, outside, digest

contains

  real(dp) function uniform()
    integer(kind(seed)), parameter :: modulus = 2147483647

    seed = mod(48271 * seed, modulus)
    uniform = real(seed, dp) / modulus
  end function uniform

end program traps
