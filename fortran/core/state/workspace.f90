! The layout of IW and W: the model's matrix during a run, and the diagnostics after it.
!
!     IW    n states, then the counts
!     W     the header, n slopes and n findings of the gradient check, then the n by n matrix
!
! A free variable's state is its place among the free ones. The matrix ends as their Hessian.
module e04kcf_workspace
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_model, only: model_t
  use e04kcf_codes, only: curvature_unknown, state_upper, state_lower, state_constant
  use e04kcf_box, only: box_t, at_lower, at_upper, projected_gradient_norm
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: matrix_start, workspace_length, write_diagnostics, write_states

  ! These are places in IW, counted from the end of the states.
  integer, parameter :: iw_iterations = 1, iw_calls = 2
  integer, parameter, public :: count_words = 2
  ! These are places in W's header.
  integer, parameter :: w_gradient_norm = 1, w_condition = 2
  integer, parameter, public :: w_reason = 3, w_culprit = 4
  integer, parameter :: w_curvature = 5, header_words = 5

contains

  pure integer function matrix_start(n)
    integer, intent(in) :: n
    matrix_start = header_words + 2 * n + 1
  end function matrix_start

  pure integer function workspace_length(n)
    integer, intent(in) :: n
    workspace_length = header_words + n * (n + 2)
  end function workspace_length

  ! Fill IW and W when the run is over. `front` is W up to the matrix, which the model points to.
  subroutine write_diagnostics(run, here, model, unjudged, iw, front)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: unjudged     ! show the latest Hessian even if there was no verdict
    integer, intent(out) :: iw(run%n + count_words)
    real(wp), intent(out) :: front(header_words + 2 * run%n)
    logical :: judged
    integer :: n

    n = run%n
    call write_states(run%box, here, iw(1:n))
    iw(n + iw_iterations) = run%counts%iterations
    iw(n + iw_calls) = run%counts%calls

    judged = run%outcome%curvature /= curvature_unknown
    front(w_gradient_norm) = projected_gradient_norm(run%box, here, run%unit)
    front(w_condition) = merge(run%outcome%condition, 0.0_wp, judged)
    front(w_reason) = run%outcome%reason
    front(w_culprit) = run%outcome%culprit
    front(w_curvature) = run%outcome%curvature
    front(header_words + 1:header_words + n) = run%outcome%slopes / run%unit
    front(header_words + n + 1:) = run%outcome%findings
    call write_hessian(model, iw(1:n) > 0 .and. (judged .or. (unjudged .and. model%known)), &
                       run%unit)
  end subroutine write_diagnostics

  subroutine write_states(box, here, states)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    integer, intent(out) :: states(box%n)
    integer :: j, free

    free = 0
    do j = 1, box%n
      if (box%lower(j) >= box%upper(j)) then
        states(j) = state_constant
      else if (at_lower(box, here, j) .and. .not. box%open_below(j)) then
        states(j) = state_lower
      else if (at_upper(box, here, j) .and. .not. box%open_above(j)) then
        states(j) = state_upper
      else
        free = free + 1
        states(j) = free
      end if
    end do
  end subroutine write_states

  ! Turn the model's array into H / unit in full, with zeros for the variables not shown.
  subroutine write_hessian(model, shown, unit)
    type(model_t), intent(inout) :: model
    logical, intent(in) :: shown(model%n)
    real(wp), intent(in) :: unit
    integer :: i, j

    do j = 1, model%n
      model%a(j, j) = model%diagonal(j)
      do i = 1, j
        if (shown(i) .and. shown(j)) then
          model%a(i, j) = ratio(model%a(i, j), unit)
        else
          model%a(i, j) = 0
        end if
        model%a(j, i) = model%a(i, j)
      end do
    end do
  end subroutine write_hessian

end module e04kcf_workspace
