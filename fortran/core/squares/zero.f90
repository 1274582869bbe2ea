! A sum of squares is never below 0, so a zero of the residuals is a minimum, whatever its Hessian.
! Each residual is judged by its own terms, so that a stiff one cannot hide another:
!
!     |r_i| <= (mere rounding) sum |J_ij| (own size)_j.
module e04kcf_zero
  use e04kcf_codes, only: code_no_progress, code_probable, code_success, curvature_definite, &
                          curvature_singular, reason_underflow
  use e04kcf_run, only: finish, run_t, running
  use e04kcf_sizes, only: own_sizes
  use e04kcf_iterate, only: iterate_t
  use e04kcf_linear_model, only: linearise, renew_linear_model, jacobian_error, doubtful_errors
  use e04kcf_model, only: list_free, model_t
  use e04kcf_undetermined, only: mark_undetermined
  use e04kcf_numbers, only: mere_rounding, vast, wp
  use e04kcf_box, only: movable
  use e04kcf_convergence, only: near
  use e04kcf_pivots, only: pivot_spread
  use e04kcf_root_subproblem, only: solve_by_root
  use e04kcf_squares, only: residual_terms
  implicit none
  private
  public :: may_be_zero, is_zero, accept_zero

contains

  ! Say whether F alone allows a zero, so that J is worth taking.
  pure logical function may_be_zero(here)
    type(iterate_t), intent(in) :: here
    may_be_zero = sqrt(here%f) <= mere_rounding * sum(sqrt(here%sizes%depths))
  end function may_be_zero

  ! Say whether the base is a zero, by the J and the model at hand.
  logical function is_zero(run, here, model)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp) :: lengths(run%n)
    integer :: i

    lengths = mere_rounding * own_sizes(here, model)
    is_zero = .true.
    do i = 1, run%squares%m
      is_zero = abs(run%squares%base%r(i)) <= residual_terms(run%squares, i, lengths)
      if (.not. is_zero) return
    end do
  end function is_zero

  ! End the run if the iterate is a zero. It is a strict minimum if J has full rank there, and the
  ! Gauss-Newton step is short. The model may be overwritten.
  recursive subroutine accept_zero(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), hp(run%n), nothing(run%n)
    logical :: interior, unsettled(run%n)

    if (.not. (may_be_zero(here) .and. running(run))) return
    call linearise(fun, run, here)
    if (.not. running(run)) return
    call renew_linear_model(run, here, model)
    if (.not. is_zero(run, here, model)) then
      if (here%f <= 0) call finish(run, code_no_progress, reason_underflow)
      return
    end if
    model%root_error = doubtful_errors * jacobian_error(run)
    call list_free(model, movable(run%box))
    nothing = 0
    call solve_by_root(model, nothing, here%sizes%now, vast, p, hp, interior)
    unsettled = abs(p) > near(run%set, here) * here%sizes%now
    run%outcome%condition = pivot_spread(model)
    if (model%definite .and. .not. any(unsettled)) then
      run%outcome%curvature = curvature_definite
      call finish(run, code_success)
    else
      model%added = 0
      call mark_undetermined(model, unsettled, run%outcome%findings)
      run%outcome%curvature = curvature_singular
      call finish(run, code_probable)
    end if
  end subroutine accept_zero

end module e04kcf_zero
