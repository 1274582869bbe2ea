! Show a host each iterate together with its curvature, and the outcome after them.
!
! A report is made as the run reaches a point. A review waits until the Hessian there has been
! factored. A point that is left before that, as in the last short steps, shares the one before.
module e04kcf_review
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_spread
  use e04kcf_codes, only: code_stopped, curvature_unknown, curvature_definite
  use e04kcf_point, only: point_t
  use e04kcf_box, only: projected_gradient_norm
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_workspace, only: write_states
  use e04kcf_callback, only: send, ask_review, word_iterations, word_calls
  implicit none
  private
  public :: review_curvature, review_iterate, review_outcome

  ! The host's g holds G, then the n states, then these. The last two are 1 for yes and 0 for no.
  integer, parameter, public :: review_gradient_norm = 1, review_condition = 2
  integer, parameter, public :: review_definite = 3, review_last = 4, review_words = 4

contains

  ! With the model's factor.
  recursive subroutine review_curvature(fun, problem, ledger, here, model)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(model_t), intent(in) :: model

    ledger%review%condition = pivot_spread(model)
    ledger%review%definite = model%definite
    call review_iterate(fun, problem, ledger, here)
  end subroutine review_curvature

  ! Unless the host has seen this iteration.
  recursive subroutine review_iterate(fun, problem, ledger, here)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here

    if (ledger%review%iteration == ledger%counts%iterations .or. .not. running(ledger)) return
    ledger%review%iteration = ledger%counts%iterations
    call show(fun, problem, ledger, here)
  end subroutine review_iterate

  ! Unless it was the host that ended the run.
  recursive subroutine review_outcome(fun, problem, ledger, here)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here

    if (ledger%outcome%code == code_stopped) return
    if (ledger%outcome%curvature /= curvature_unknown) then
      ledger%review%condition = ledger%outcome%condition
      ledger%review%definite = ledger%outcome%curvature == curvature_definite
    end if
    call show(fun, problem, ledger, here)
  end subroutine review_outcome

  recursive subroutine show(fun, problem, ledger, here)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    real(wp) :: f, g(2 * problem%n + review_words), words(review_words)
    integer :: states(problem%n)

    call write_states(problem%box, here, states)
    words(review_gradient_norm) = projected_gradient_norm(problem%box, here, ledger%unit)
    words(review_condition) = merge(ledger%review%condition, 0.0_wp, any(states > 0))
    words(review_definite) = merge(1, 0, ledger%review%definite)
    words(review_last) = merge(0, 1, running(ledger))
    f = here%f / ledger%unit
    g = (/ here%g / ledger%unit, real(states, wp), words /)
    ledger%iuser(word_iterations) = ledger%counts%iterations
    ledger%iuser(word_calls) = ledger%counts%calls - ledger%counts%probes
    call send(fun, problem, ledger, ask_review, here%x, f, g)
  end subroutine show

end module e04kcf_review
