! The lines along which F is level near the iterate. They may be the floor of a valley of equally
! good minima, and distant_profile.f90 tests that far from x, for all of them at once. This module
! chooses the step to there, and the variables that are held while the rest are fitted again.
module e04kcf_floor
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_model, only: model_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: far_off, own_sizes
  use e04kcf_undetermined, only: taking_part
  implicit none
  private
  public :: floor_t, attach_floor, add_line, moved_by

  type floor_t
    real(wp), pointer :: step(:)        ! the step along the lines that takes the held ones to 0
    logical, pointer :: moving(:)       ! the variables that take part in some line
    logical, pointer :: held(:)         ! one of them for each line
  end type floor_t

contains

  ! Begin a floor that has no lines. Its storage must outlive it.
  subroutine attach_floor(floor, step, marks)
    type(floor_t), intent(out) :: floor
    real(wp), intent(out), target :: step(:)
    logical, intent(out), target :: marks(:, :)  ! n by 2

    step = 0
    marks = .false.
    floor%step => step
    floor%moving => marks(:, 1)
    floor%held => marks(:, 2)
  end subroutine attach_floor

  ! Mark the variables that take part in a step v, by the effect that each alone would have on F.
  pure function moved_by(model, v) result(moving)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(model%n)
    logical :: moving(model%n)
    real(wp) :: effect(model%n)

    effect = abs(v) * sqrt(abs(model%diagonal))
    moving = effect >= taking_part * maxval(effect) .and. abs(v) > 0
  end function moved_by

  ! Add the line along v. Its held variable is the one that moves least for its magnitude, so that
  ! the others must move at least as far: along a exp(k t) = constant, it is k. No earlier line may
  ! move that variable, so that the floor is free to reach all the held values at once.
  subroutine add_line(floor, here, model, v)
    type(floor_t), intent(inout) :: floor
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(here%n)
    real(wp) :: reach(here%n)
    logical :: moving(here%n)
    integer :: j

    moving = moved_by(model, v)
    if (all(floor%moving .or. .not. moving)) return
    ! A variable that is far below its own size moves by that size, or it would hardly move at all.
    reach = own_sizes(here, model)
    where (far_off * abs(here%x) > reach) reach = abs(here%x)
    j = minloc(abs(v) / reach, 1, mask=moving .and. .not. floor%moving)
    floor%step = floor%step + v * ratio(-sign(reach(j), here%x(j)), v(j))
    floor%moving = floor%moving .or. moving
    floor%held(j) = .true.
  end subroutine add_line

end module e04kcf_floor
