! The classic method: modified Newton with a line search, and a new Hessian every iteration.
!
! Gill and Murray (1976), Minimization subject to bounds on the variables.
module e04kcf_classic
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_point, only: point_t
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, relative_length
  use e04kcf_noise, only: noise_t
  use e04kcf_review, only: review_curvature
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_iterate, only: advance, is_stuck
  use e04kcf_convergence, only: is_settled, near
  use e04kcf_newton, only: newton_step
  use e04kcf_line_search, only: line_search
  use e04kcf_verdict, only: tried_t, judge
  implicit none
  private
  public :: classic

contains

  recursive subroutine classic(fun, problem, ledger, here, sizes, noise, model)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    real(wp) :: p(problem%n), gain, x(problem%n), f, g(problem%n)
    type(tried_t) :: tried
    logical :: done, found

    do while (running(ledger))
      call renew_hessian(fun, problem, ledger, here, sizes, noise, model)
      call newton_step(fun, problem, ledger, here, sizes, noise, model, p, gain)
      if (.not. running(ledger)) exit
      if (problem%set%reviews) call review_curvature(fun, problem, ledger, here, model)
      done = is_settled(problem%set, here, sizes, noise, p, gain) .or. is_stuck(ledger)
      found = .false.
      if (.not. done) call line_search(fun, problem, ledger, here, sizes, noise, p, x, f, g, found)
      if (found) then
        ! Each step is about the square of the last, so the next may well be settled.
        model%fine_wanted = relative_length(sizes, x - here%x) < sqrt(near(problem%set, noise))
        call advance(fun, problem, ledger, here, sizes, noise, x, f, g)
      else
        call judge(fun, problem, ledger, here, sizes, noise, model, tried, p, gain)
      end if
    end do
  end subroutine classic

end module e04kcf_classic
