! Each routine on four threads, and inside its own callback. For each it prints the threads used,
! the results that differ from one thread's, the failures, and the nested run's IFAIL and X.
module nesting
  use every_routine, only: dp, problem_t, answer_t, call_routine
  use models, only: chain
  implicit none
  private
  public :: outer

  character(len=6), public :: name

contains

  ! (x - c)**2, for a c that an inner run finds.
  recursive subroutine outer(x, data, f, g, h)
    real(dp), intent(in) :: x(:), data(:)
    real(dp), intent(out) :: f, g(:), h(:, :)
    type(problem_t) :: problem
    type(answer_t) :: answer

    problem = chain(3, data(1))
    call call_routine(name, problem, answer)
    if (answer%ifail /= 0) error stop
    f = sum((x - answer%x(2))**2)
    g = 2 * (x - answer%x(2))
    h = 2
  end subroutine outer

end module nesting

program family_at_once
  use omp_lib, only: omp_get_num_threads
  use every_routine, only: dp, routines, problem_t, answer_t, call_routine
  use models, only: chain
  use nesting, only: name, outer
  implicit none
  integer, parameter :: n = 20, fits = 100
  real(dp) :: serial(0:2 * n, fits), parallel(0:2 * n, fits)
  type(problem_t) :: nested
  type(answer_t) :: last
  integer :: routine, k, used

  do routine = 1, size(routines)
    name = routines(routine)
    do k = 1, fits
      call fit(k, serial(:, k))
    end do
    used = 0
    !$omp parallel do num_threads(4) reduction(max: used)
    do k = 1, fits
      used = omp_get_num_threads()
      call fit(k, parallel(:, k))
    end do
    nested = chain(1, 2.0_dp)
    nested%model => outer
    call call_routine(name, nested, last)
    print *, name, used, count(serial /= parallel), count(parallel(0, :) /= 0), last%ifail, last%x
  end do

contains

  recursive subroutine fit(k, result)
    integer, intent(in) :: k
    real(dp), intent(out) :: result(0:2 * n)
    type(problem_t) :: problem
    type(answer_t) :: answer

    problem = chain(n, sin(real(k, dp)))
    call call_routine(name, problem, answer)
    result = [real(answer%ifail, dp), answer%x, answer%g]
  end subroutine fit

end program family_at_once
