! Show a host each iterate together with its curvature, and the outcome after them.
!
! callback.f90's report is made as soon as the run reaches a point, but the monitor waits until the
! Hessian there has been factored. A point that is left before that, as in the last short steps, is
! shown with the Hessian before it.
module e04kcf_monitor
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_spread
  use e04kcf_codes, only: code_stopped, curvature_unknown, curvature_definite
  use e04kcf_box, only: projected_gradient_norm
  use e04kcf_run, only: running, run_t
  use e04kcf_workspace, only: write_states
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: send, ask_monitor, word_iterations, word_calls
  implicit none
  private
  public :: monitor_curvature, monitor_iterate, monitor_outcome

  ! The host's g holds G, then the n states, then these. The last two are 1 for yes and 0 for no.
  integer, parameter, public :: monitor_gradient_norm = 1, monitor_condition = 2
  integer, parameter, public :: monitor_definite = 3, monitor_last = 4, monitor_words = 4

contains

  ! Show the iterate, with the condition of the model's factor.
  recursive subroutine monitor_curvature(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model

    run%monitor%condition = pivot_spread(model)
    run%monitor%definite = model%definite
    call monitor_iterate(fun, run, here)
  end subroutine monitor_curvature

  ! Show the iterate, unless the host has seen this iteration already.
  recursive subroutine monitor_iterate(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here

    if (run%monitor%iteration == run%counts%iterations .or. .not. running(run)) return
    run%monitor%iteration = run%counts%iterations
    call show(fun, run, here)
  end subroutine monitor_iterate

  ! Show the point returned, unless it was the host that ended the run.
  recursive subroutine monitor_outcome(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here

    if (run%outcome%code == code_stopped) return
    if (run%outcome%curvature /= curvature_unknown) then
      run%monitor%condition = run%outcome%condition
      run%monitor%definite = run%outcome%curvature == curvature_definite
    end if
    call show(fun, run, here)
  end subroutine monitor_outcome

  recursive subroutine show(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp) :: f, g(2 * run%n + monitor_words), words(monitor_words)
    integer :: states(run%n)

    call write_states(run%box, here, states)
    words(monitor_gradient_norm) = projected_gradient_norm(run%box, here, run%unit)
    words(monitor_condition) = merge(run%monitor%condition, 0.0_wp, any(states > 0))
    words(monitor_definite) = merge(1, 0, run%monitor%definite)
    words(monitor_last) = merge(0, 1, running(run))
    f = here%f / run%unit
    g = (/ here%g / run%unit, real(states, wp), words /)
    run%iuser(word_iterations) = run%counts%iterations
    run%iuser(word_calls) = run%counts%calls - run%counts%probes
    call send(fun, run, ask_monitor, here%x, f, g)
  end subroutine show

end module e04kcf_monitor
