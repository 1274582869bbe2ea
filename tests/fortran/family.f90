! Every routine, on the reference problem and on chains of 1, 2 and 30 variables. Each line has the
! routine, N, what is printed, and its values.
program family
  use every_routine, only: dp, routines, problem_t, answer_t, call_routine
  use models, only: reference, chain
  implicit none
  type(problem_t) :: problem
  integer :: k

  do k = 1, size(routines)
    problem = reference()
    if (routines(k)(4:4) == "h") problem%start = [1.46_dp, -0.82_dp, 0.57_dp, 1.21_dp]
    call report(routines(k), problem)
    problem = chain(1, 0.5_dp)
    call report(routines(k), problem)
    problem = chain(2, 0.5_dp)
    call report(routines(k), problem)
    problem = chain(30, 0.5_dp)
    call report(routines(k), problem)
  end do

contains

  subroutine report(name, problem)
    character(len=6), intent(in) :: name
    type(problem_t), intent(inout) :: problem
    character(len=*), parameter :: form = "(a, i4, 1x, a, *(es27.17e3))"
    type(answer_t) :: answer
    integer :: n

    n = size(problem%start)
    call call_routine(name, problem, answer)
    print form, name, n, "faults", real([answer%ifail, answer%changed, problem%outside], dp)
    print form, name, n, "f", answer%f
    print form, name, n, "x", answer%x
    print form, name, n, "g", answer%g
    print form, name, n, "states", real(answer%states, dp)
    print form, name, n, "hesd", answer%hesd
    print form, name, n, "hesl", answer%hesl
  end subroutine report

end program family
