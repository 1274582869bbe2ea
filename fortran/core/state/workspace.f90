! The layout of IW and W: the matrix during a run, and the diagnostics after it.
!
!     IW(1:n)    states: -1 upper, -2 lower, -3 constant, else the place among the free variables
!     IW(n + 1)  iterations             IW(n + 2)  calls of the objective
!     W(1:5)     see the places below
!     then n slopes and n findings of the gradient check, and the free variables' n by n Hessian
module e04kcf_workspace
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_codes, only: curvature_unknown
  use e04kcf_run, only: run_t
  use e04kcf_box, only: at_lower, at_upper, projected_gradient_norm
  use e04kcf_model, only: model_t
  implicit none
  private
  public :: matrix_start, workspace_length, write_diagnostics

  integer, parameter :: at_gradient_norm = 1, at_condition = 2
  integer, parameter, public :: at_reason = 3, at_culprit = 4
  integer, parameter :: at_curvature = 5, header = 5
  integer, parameter :: state_upper = -1, state_lower = -2, state_constant = -3

contains

  pure integer function matrix_start(n)
    integer, intent(in) :: n
    matrix_start = header + 2 * n + 1
  end function matrix_start

  pure integer function workspace_length(n)
    integer, intent(in) :: n
    workspace_length = header + n * (n + 2)
  end function workspace_length

  ! `front` is W up to the matrix, which the model points to.
  subroutine write_diagnostics(run, model, iw, front)
    type(run_t), intent(in) :: run
    type(model_t), intent(inout) :: model
    integer, intent(out) :: iw(run%n + 2)
    real(wp), intent(out) :: front(header + 2 * run%n)
    logical :: shown(run%n)
    integer :: i, j, n, free

    n = run%n
    free = 0
    do j = 1, n
      if (run%lower(j) >= run%upper(j)) then
        iw(j) = state_constant
      else if (at_lower(run, j) .and. .not. run%open_below(j)) then
        iw(j) = state_lower
      else if (at_upper(run, j) .and. .not. run%open_above(j)) then
        iw(j) = state_upper
      else
        free = free + 1
        iw(j) = free
      end if
    end do
    iw(n + 1) = run%iterations
    iw(n + 2) = run%calls

    front(at_gradient_norm) = projected_gradient_norm(run)
    front(at_condition) = run%condition
    front(at_reason) = run%reason
    front(at_culprit) = run%culprit
    front(at_curvature) = run%curvature
    front(header + 1:header + n) = run%slopes / run%unit
    front(header + n + 1:) = run%findings

    shown = iw(1:n) > 0 .and. run%curvature /= curvature_unknown
    if (run%curvature == curvature_unknown) front(at_condition) = 0
    do j = 1, n
      model%a(j, j) = model%diagonal(j)
      do i = 1, j
        if (shown(i) .and. shown(j)) then
          model%a(i, j) = ratio(model%a(i, j), run%unit)
        else
          model%a(i, j) = 0
        end if
        model%a(j, i) = model%a(i, j)
      end do
    end do
  end subroutine write_diagnostics

end module e04kcf_workspace
