! The classic method, which E04KCF runs: modified Newton with a line search, and a new Hessian every
! iteration. The numbers below are those of the steps under "Classic" in docs/algorithm.md.
!
! Gill and Murray (1976), Minimization subject to bounds on the variables.
module e04kcf_classic
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_iterate, only: iterate_t
  use e04kcf_monitor, only: monitor_curvature
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_advance, only: advance, is_stuck
  use e04kcf_convergence, only: is_settled, near
  use e04kcf_newton, only: newton_step
  use e04kcf_origin, only: try_origin
  use e04kcf_line_search, only: line_search
  use e04kcf_verdict, only: judge
  implicit none
  private
  public :: classic

contains

  ! Iterate from the start, which solver.f90 has evaluated and checked, until the run has ended.
  recursive subroutine classic(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), gain          ! the Newton step, and the fall in F that it predicts
    real(wp) :: x(run%n), f, g(run%n)   ! the point that the line search finds, with F and G there
    logical :: done, found

    do while (running(run))
      ! Steps 5 to 8: measure the Hessian, choose the free variables, factor, and solve for p.
      call try_origin(fun, run, here)
      call renew_hessian(fun, run, here, model)
      call newton_step(fun, run, here, model, p, gain)
      if (.not. running(run)) exit
      if (run%set%monitored) call monitor_curvature(fun, run, here, model)
      ! Steps 9 and 10: unless p is negligible, search along it.
      done = is_settled(run%set, here, p, gain) .or. is_stuck(run)
      found = .false.
      if (.not. done) call line_search(fun, run, here, p, x, f, g, found)
      if (found) then
        ! Step 11: move. Each step is about the square of the last, so after a short one the next
        ! Hessian should be fit for a verdict. One that is differenced from G always is.
        model%fine_wanted = relative_length(here, x - here%x) < sqrt(near(run%set, here))
        call advance(fun, run, here, x, f, g)
      else
        ! Step 12: the verdict ends the run, or sends it round again.
        call judge(fun, run, here, model, p, gain)
      end if
    end do
  end subroutine classic

end module e04kcf_classic
