! The classic method: modified Newton with a line search, and a new Hessian every iteration
! (Gill and Murray, Minimization subject to bounds on the variables, NPL report NAC 72, 1976).
module e04kcf_classic
  use e04kcf_numbers, only: wp
  use e04kcf_run, only: run_t, running
  use e04kcf_model, only: model_t
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_newton, only: newton_step, is_settled
  use e04kcf_line_search, only: line_search
  use e04kcf_iterate, only: is_idle
  use e04kcf_verdict, only: judge
  implicit none
  private
  public :: classic

contains

  recursive subroutine classic(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), gain
    logical :: moved

    do while (running(run))
      call renew_hessian(fun, run, model)
      call newton_step(fun, run, model, p, gain)
      if (.not. running(run)) exit
      moved = .false.
      if (.not. (is_settled(run, p, gain) .or. is_idle(run))) then
        call line_search(fun, run, p, moved)
      end if
      if (.not. moved) call judge(fun, run, model, p, gain)
    end do
  end subroutine classic

end module e04kcf_classic
