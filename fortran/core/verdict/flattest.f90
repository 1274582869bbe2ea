! Does the curvature hold along H's flattest direction? In a probe that moves every variable, or in
! a section along one, the stiff directions drown it. One step of inverse iteration from the Newton
! step p, with S the sizes, leaves the flat part of p alone:
!
!     v = inverse(H) inverse(S)**2 p.
!
! F is probed both ways along v, for several Newton steps and far enough to show the bend. At an
! inflection, or on a slope that levels off, it rises by less than H says on one side.
!
! With a gradient, p is mostly so short that the change in the stiffest curvature over it would
! leave even the flattest steady. Then no call is needed.
module e04kcf_flattest
  use e04kcf_numbers, only: wp, dot, ratio
  use e04kcf_model, only: model_t, multiply
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: project
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: noise_margin
  use e04kcf_iterate, only: iterate_t
  use e04kcf_step_plan, only: least_share
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_confirmation, only: steady, newton_steps, longest_reach
  implicit none
  private
  public :: confirm_flattest

  ! That must hold with two digits to spare. Curvature may change over much less than a size, and
  ! at an inflection the polish leaves p far shorter than the distance at which H was taken.
  real(wp), parameter :: spare = 0.01_wp

contains

  ! If the test fails, so do the variables that v moves most, and `lead` becomes v.
  recursive subroutine confirm_flattest(fun, run, here, model, p, failed, lead)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n)
    logical, intent(inout) :: failed(run%n)
    real(wp), intent(inout) :: lead(run%n)
    real(wp), dimension(run%n) :: v, hv, x, g
    real(wp) :: least, most, margin, reach, f, bend
    logical :: usable
    integer :: side

    if (any(failed) .or. .not. model%definite .or. model%m == 0) return
    v = flattest(model, here, p)
    call multiply(model, v, hv)
    least = abs(dot(run%n, v, hv))
    reach = (newton_steps / 2) * relative_length(here, p)
    if (.not. is_differenced(run)) then
      most = maxval(model%diagonal * here%sizes%now * here%sizes%now, mask=abs(v) > 0)
      if (reach * most <= spare * steady * least) return
    end if
    margin = noise_margin(here)
    reach = max(reach, sqrt(ratio(2 * margin / steady, least)), least_share)
    do side = -1, 1, 2
      call project(run%box, here, side * min(reach, longest_reach) * v, x)
      call evaluate_value(fun, run, here, x, f, g, usable)
      if (.not. usable) cycle
      call multiply(model, x - here%x, hv)
      bend = dot(run%n, x - here%x, hv) / 2
      if (f - here%f - dot(run%n, here%g, x - here%x) >= (1 - steady) * bend - margin) cycle
      failed = failed .or. abs(v) > steady * here%sizes%now
      lead = v
      return
    end do
  end subroutine confirm_flattest

  ! One size long. The right-hand side is scaled like a gradient, so that nothing overflows.
  function flattest(model, here, p) result(v)
    type(model_t), intent(in) :: model
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(model%n)
    real(wp) :: v(model%n), start(model%n), least, unused
    integer :: free(model%m)

    free = model%free(1:model%m)
    least = minval(model%diagonal(free) * here%sizes%now(free) * here%sizes%now(free))
    start = 1
    if (any(abs(p(free)) > 0)) start = ratio(p / here%sizes%now, relative_length(here, p))
    call solve_factored(model, model%m, ratio(least * start, here%sizes%now), v, unused)
    v = ratio(v, relative_length(here, v))
  end function flattest

end module e04kcf_flattest
