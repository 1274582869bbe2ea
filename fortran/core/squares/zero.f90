! A sum of squares is never below 0, so a zero of the residuals is a minimum, whatever its Hessian.
! Each residual is judged by its own terms, so that a stiff one cannot hide another:
!
!     |r_i| <= sum |J_ij| tolerance_j.
!
! The tolerance in x is mere rounding. At a singular zero J vanishes too, and x is found to fewer
! digits. So once F has vanished, the tolerance is the length of a step which is settled.
module e04kcf_zero
  use e04kcf_codes, only: code_no_progress, code_probable, code_success, curvature_definite, &
                          curvature_singular, reason_underflow
  use e04kcf_run, only: finish, run_t, running
  use e04kcf_sizes, only: has_vanished, home_sizes, near_zero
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
  public :: is_zero, accept_zero

contains

  ! Say whether the base is a zero, by the J at hand.
  pure logical function is_zero(run, here, singular)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    logical, intent(in) :: singular     ! a singular zero will do
    real(wp) :: lengths(run%n)
    integer :: i

    lengths = tolerance_in_x(run, here, singular)
    is_zero = may_be_zero(here, lengths)
    do i = 1, run%squares%m
      if (.not. is_zero) return
      is_zero = abs(run%squares%base%r(i)) <= residual_terms(run%squares, i, lengths)
    end do
  end function is_zero

  ! Say whether F alone allows a zero. It must have fallen far too, since a J that spans a jump
  ! would pass any residual.
  pure logical function may_be_zero(here, lengths)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: lengths(here%n)

    may_be_zero = here%f <= near_zero * here%sizes%start_f &
                  .and. sqrt(here%f) <= sum(sqrt(here%sizes%depths) * (lengths / here%sizes%now))
  end function may_be_zero

  pure function tolerance_in_x(run, here, singular)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    logical, intent(in) :: singular
    real(wp) :: tolerance_in_x(run%n)

    tolerance_in_x = mere_rounding * here%sizes%now
    if (singular .and. has_vanished(here)) tolerance_in_x = near(run%set, here) * home_sizes(here)
  end function tolerance_in_x

  ! End the run if the iterate is a zero. It is a strict minimum if J has full rank there, and the
  ! residuals are mere rounding.
  recursive subroutine accept_zero(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), hp(run%n), nothing(run%n)
    logical :: interior, unsettled(run%n)

    if (.not. (may_be_zero(here, tolerance_in_x(run, here, .true.)) .and. running(run))) return
    call linearise(fun, run, here)
    if (.not. running(run)) return
    if (.not. is_zero(run, here, .true.)) then
      if (here%f <= 0) call finish(run, code_no_progress, reason_underflow)
      return
    end if
    call renew_linear_model(run, here, model)
    model%root_error = doubtful_errors * jacobian_error(run)
    call list_free(model, movable(run%box))
    nothing = 0
    call solve_by_root(model, nothing, here%sizes%now, vast, p, hp, interior)
    unsettled = abs(p) > near(run%set, here) * here%sizes%now
    if (.not. (any(unsettled) .or. is_zero(run, here, .false.))) unsettled = movable(run%box)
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
