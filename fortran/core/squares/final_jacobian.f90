! What a sum of squares leaves in its part of W, in the order of state/squares.f90:
!
!     r and J               at the point returned
!     best(1)               the number of a row of J that is wrong, or 0
!     last(1)               the noise in F
!     the root, `errors`    J's axes, and its error along each: see jacobian_axes.f90
!
! The run's own J need only have led the steps. Under noise it can be far off, or all zeros. So it
! is tested here, and differenced again where it fails.
module e04kcf_final_jacobian
  use e04kcf_numbers, only: wp, is_finite, not_a_number
  use e04kcf_codes, only: code_running, code_stopped, code_success
  use e04kcf_model, only: model_t
  use e04kcf_run, only: outcome_t, run_t, has_started, is_differenced, running
  use e04kcf_iterate, only: iterate_t
  use e04kcf_noise, only: value_noise
  use e04kcf_squares, only: is_at, keep_residuals
  use e04kcf_step_plan, only: least_share
  use e04kcf_difference_gradient, only: real_gradient
  use e04kcf_residuals, only: require_jacobian, require_residuals
  use e04kcf_jacobian_axes, only: find_axes_of_jacobian
  implicit none
  private
  public :: leave_residuals

contains

  ! Leave all that, with what calls the limit allows. What is not known is NaN, but an old program
  ! gets the latest J.
  recursive subroutine leave_residuals(fun, run, here, model, kept)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: kept         ! a call has been kept back for this
    type(outcome_t) :: ended
    logical :: known
    integer :: row, j

    row = run%squares%row
    run%squares%row = 0
    call keep_residuals(run%squares, here%x)
    known = .false.
    if (run%outcome%code /= code_stopped .and. has_started(run)) then
      ended = run%outcome
      run%outcome%code = code_running
      run%counts%points_left = huge(0)
      if (kept) run%counts%most_calls = run%counts%most_calls + 1
      call require_any_jacobian(fun, run, here)
      if (running(run)) then
        call find_axes_of_jacobian(fun, run, here, model, ended%code == code_success)
      end if
      known = running(run)
      if (run%outcome%code /= code_stopped) run%outcome = ended
    end if
    if (.not. is_at(run%squares%base%x, here%x)) run%squares%base%r = not_a_number()
    if (.not. known) run%squares%errors = not_a_number()
    do j = 1, merge(0, run%n, run%set%last_call)
      if (is_at(run%squares%jacobian_x, here%x)) then
        if (is_finite(run%squares%errors(j)) .or. .not. is_differenced(run)) cycle
      end if
      run%squares%jacobian(:, j) = not_a_number()
    end do
    run%squares%best%r(1) = row
    run%squares%last%r(1) = 0
    if (known) run%squares%last%r(1) = value_noise(here) / run%unit
  end subroutine leave_residuals

  ! Make the iterate the base, with a J that is from there or from next to it.
  recursive subroutine require_any_jacobian(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), target :: g(run%n)
    type(iterate_t) :: there            ! so that the iterate keeps the G that was judged

    call require_residuals(fun, run, here%x)
    if (.not. is_differenced(run)) then
      call require_jacobian(fun, run, here)
    else if (all(abs(run%squares%jacobian_x - here%x) <= least_share * here%sizes%now)) then
      run%squares%jacobian_x = here%x
    else
      there = here
      there%g => g
      g = merge(here%g, 0.0_wp, is_finite(here%g))  ! the limit may have cut its differences short
      call real_gradient(fun, run, there, .true.)
    end if
  end subroutine require_any_jacobian

end module e04kcf_final_jacobian
