! Second-order correction. A straight step s along a bending valley climbs its side. Newton steps
! across the valley, with the iterate's factor, bring it back down to the floor:
!
!     minimise g'p + p'L L'p / 2   subject to   normal'p = 0,
!
! for g the gradient at the step's end.
module e04kcf_valley
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_vectors, only: dot, norm
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: wide_sizes
  use e04kcf_box, only: project
  use e04kcf_callback, only: largest_value
  use e04kcf_evaluation, only: add_gradient, evaluate_value
  implicit none
  private
  public :: aim_t, correction_t, follow_valley

  ! What a correction is to achieve, and its limits.
  type aim_t
    integer :: pivots                   ! it moves in the directions of this many leading pivots
    real(wp) :: target                  ! an F that is low enough
    real(wp) :: least_gain              ! a step that promises less is not worth a call
    real(wp) :: longest                 ! the longest that one step may be, in wide sizes
  end type aim_t

  ! What came of a correction.
  type correction_t
    integer :: steps = 0
    real(wp) :: height = largest_value  ! how far F is above the floor, by the last gradient
    logical :: lost = .false.           ! the floor may be below the target, but was not reached
  end type correction_t

  ! The height above the floor comes of a Hessian from elsewhere, and may be this many times too
  ! small.
  real(wp), parameter, public :: optimism = 4
  ! A correction takes at most most_steps. They use a Hessian from elsewhere, so after first_steps
  ! each must divide the distance to the target by `brisk`.
  integer, parameter :: first_steps = 3, most_steps = 12
  real(wp), parameter :: brisk = 4

contains

  ! Step down from x for as long as the floor may be below the target. A caller that wants the last
  ! step, and G's change over it, must give the true g at x, and gets the true one back. Otherwise
  ! x, f and g are as from evaluate_value.
  recursive subroutine follow_valley(fun, run, here, model, normal, aim, x, f, g, correction, &
                                     step, change)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: normal(run%n)  ! 0 for no constraint
    type(aim_t), intent(in) :: aim
    real(wp), intent(inout) :: x(run%n), f, g(run%n)
    type(correction_t), intent(out) :: correction
    real(wp), intent(inout), optional :: step(run%n), change(run%n)
    real(wp), dimension(run%n) :: along, p, new_x, new_g
    real(wp) :: new_f
    logical :: usable, slow
    integer :: attempt

    if (aim%pivots == 0) return
    call solve_factored(model, aim%pivots, normal, along)
    along = ratio(along, maxval(abs(along)))
    do attempt = 1, most_steps
      correction%lost = .false.
      if (f < aim%target) return
      if (.not. present(step)) then
        call add_gradient(fun, run, here, x, f, g, usable)
        if (.not. usable) return
      end if
      call solve_factored(model, aim%pivots, g, p)
      p = p - along * ratio(dot(run%n, normal, p), dot(run%n, normal, along))
      correction%height = -dot(run%n, g, p) / 2
      if (optimism * correction%height < f - aim%target &
          .or. correction%height < aim%least_gain) return
      correction%lost = .true.
      if (any(abs(p) > aim%longest * wide_sizes(here))) return
      if (norm(x - here%x + p) > run%set%max_step) return
      call project(run%box, here, x - here%x + p, new_x)
      call evaluate_value(fun, run, here, new_x, new_f, new_g, usable)
      if (.not. (usable .and. new_f < f)) return
      if (present(step)) then
        call add_gradient(fun, run, here, new_x, new_f, new_g, usable)
        if (.not. usable) return
        step = new_x - x
        change = new_g - g
      end if
      slow = attempt >= first_steps .and. brisk * (new_f - aim%target) > f - aim%target
      correction%steps = attempt
      x = new_x
      f = new_f
      g = new_g
      if (slow) return
    end do
  end subroutine follow_valley

end module e04kcf_valley
