! A variable that F does not feel may be on a plateau, with a lower place farther on. It is not if
! its box is narrow, and nothing is lower all the way across that: the box then pins it, as equal
! bounds do.
!
! That is tested with the held variables moved a little off their bounds. A peak's place has no
! effect while its height is held at zero, and yet there may be a place where the height would grow.
module e04kcf_pinned
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t, is_free
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: room_along, generic_step, project
  use e04kcf_evaluation, only: evaluate_value
  implicit none
  private
  public :: test_pinned

  ! The box is narrow if it is within `widest` lengths of a ray. It is then crossed in this many
  ! `steps`.
  real(wp), parameter :: widest = 2
  integer, parameter :: steps = 16
  ! The held variables are moved this many sizes off their bounds. Their curvature then hardly
  ! matters.
  real(wp), parameter :: aside = 1.0e-3_wp

contains

  recursive subroutine test_pinned(fun, run, here, model, v, margin, is_pinned)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n)    ! a ray along which F is level
    real(wp), intent(in) :: margin
    logical, intent(out) :: is_pinned
    real(wp) :: offset(run%n), x(run%n), f, g(run%n), back, onward
    integer :: k

    back = room_along(run%box, here, -v)
    onward = room_along(run%box, here, v)
    is_pinned = back + onward <= widest
    call generic_step(run%box, here, aside * here%sizes%now, offset)
    offset = merge(0.0_wp, offset, is_free(model) .or. abs(v) > 0)
    do k = 0, steps
      if (.not. is_pinned) return
      call project(run%box, here, offset + ((back + onward) * k / steps - back) * v, x)
      call evaluate_value(fun, run, here, x, f, g, is_pinned)
      is_pinned = is_pinned .and. f >= here%f - margin
    end do
  end subroutine test_pinned

end module e04kcf_pinned
