! The modified Newton step in the box: (H + E) p = -G over the free variables.
!
! A variable is free unless a bound holds it, with two exceptions. One that is near a bound, and
! whose own Newton step -G_j / H_jj would pass it, is sent to that bound instead. One that is on a
! bound stays there if p would push it out, though its multiplier would free it.
!
! Gill and Murray (1976), Minimization subject to bounds on the variables. Variables near a bound:
! Bertsekas (1982), Projected Newton methods for optimization problems with simple constraints.
module e04kcf_newton
  use e04kcf_numbers, only: wp
  use e04kcf_checks, only: checking
  use e04kcf_vectors, only: dot
  use e04kcf_model, only: model_t, list_free
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: unheld, at_lower, at_upper
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_invariants, only: assert_current
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: note_gradient
  use e04kcf_hessian, only: measure_columns
  use e04kcf_curvature, only: factor_free_block
  use e04kcf_convergence, only: near
  implicit none
  private
  public :: newton_step

contains

  ! Find the step p from a Hessian that was taken at the iterate. Any columns that it lacks are
  ! measured first, and its factor is left in the model.
  recursive subroutine newton_step(fun, run, here, model, p, gain)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here  ! a differenced G is corrected along weak directions
    type(model_t), intent(inout) :: model
    real(wp), intent(out) :: p(run%n)
    real(wp), intent(out) :: gain       ! the fall in F that the model predicts
    real(wp) :: landing(run%n), gap     ! the steps of the variables that are sent to a bound
    logical :: free(run%n)
    integer :: j

    p = 0
    gain = 0
    if (.not. running(run)) return
    free = unheld(run%box, here)
    call measure_columns(fun, run, here, model, free .and. .not. model%current)
    landing = 0
    do j = 1, run%n
      if (.not. free(j) .or. abs(here%g(j)) <= 0) cycle
      gap = merge(run%box%lower(j), run%box%upper(j), here%g(j) > 0) - here%x(j)
      if (abs(gap) > near(run%set, here) * here%sizes%now(j)) cycle
      if (abs(here%g(j)) < model%diagonal(j) * abs(gap)) cycle
      landing(j) = gap
      free(j) = .false.
    end do

    do while (running(run))
      call list_free(model, free)
      if (checking) call assert_current(model)
      call factor_free_block(fun, run, here, model)
      if (is_differenced(run)) then
        here%g = here%g + model%g_correction
        call note_gradient(run, here)
      end if
      call solve_factored(model, model%m, here%g, p, gain)
      do j = 1, run%n
        if (p(j) < 0 .and. at_lower(run%box, here, j)) free(j) = .false.
        if (p(j) > 0 .and. at_upper(run%box, here, j)) free(j) = .false.
      end do
      if (count(free) == model%m) exit
    end do
    p = p + landing
    gain = gain - dot(run%n, here%g, landing)
  end subroutine newton_step

end module e04kcf_newton
