! Does the curvature hold beyond the Newton step p? If H is Lipschitz, and
!
!     |inverse(H) (H(y) - H(x))| <= 1/2     over the length of p,
!
! then a stationary point lies within 2 |p|. One probe, several times as long as p, samples that
! condition. It fails at an inflection, a flat minimum, a kink, or on a slope that levels off
! towards infinity, in all of which the curvature changes by about itself over a few Newton steps.
!
! Kantorovich's theorem, as in Ortega (1968), The Newton-Kantorovich theorem.
module e04kcf_confirmation
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_vectors, only: dot
  use e04kcf_model, only: model_t, multiply
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: project
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: finest_size, relative_length
  use e04kcf_noise, only: noise_margin, probe_reach
  use e04kcf_iterate, only: iterate_t
  use e04kcf_step_plan, only: least_share
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_hessian_check, only: test_prediction
  use e04kcf_offsets, only: cut_stiff_sizes
  implicit none
  private
  public :: confirm_by_gradient, confirm_by_values, confirm_flattest

  ! Curvature that changes by less than this share over the probe counts as constant.
  real(wp), parameter :: steady = 0.1_wp
  ! The probe goes this many Newton steps. Each variable moves half of that or more, so three at
  ! least.
  real(wp), parameter, public :: newton_steps = 6
  ! The probe also goes this many times the Hessian's own difference step, or it would only repeat
  ! that.
  real(wp), parameter :: difference_steps = 10
  ! No test of the neighbourhood begins farther out than this many sizes.
  real(wp), parameter, public :: longest_reach = 0.1_wp
  ! A probe that fails may be too long for a sharp minimum. It is shortened by the factor `cut`, for
  ! as long as there is room to shorten it by least_cut.
  real(wp), parameter :: cut = 50, least_cut = 3
  ! The test of the flattest direction is skipped only if the change that it could find is below
  ! this share of what matters. Curvature may change well within a size, so two digits are kept to
  ! spare.
  real(wp), parameter :: spare_share = 0.01_wp

contains

  ! Mark the tested variables in which G does not change as H predicts.
  recursive subroutine confirm_by_gradient(fun, run, here, model, tested, newton_length, &
                                           may_resize, failed, consistent, resized)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    real(wp), intent(in) :: newton_length
    logical, intent(in) :: may_resize
    logical, intent(out) :: failed(run%n)
    logical, intent(out) :: consistent  ! F changed as G says it should
    logical, intent(out) :: resized     ! the sizes were at fault: the Hessian must be taken again
    real(wp) :: shortest, reach
    logical :: also_consistent

    shortest = min(max(newton_steps * newton_length, difference_steps * model%error, finest_size), &
                   longest_reach)
    reach = max(probe_reach(here), shortest)
    call test_prediction(fun, run, here, model, tested, reach, steady, failed, consistent)
    resized = .false.
    if (may_resize .and. any(failed)) then
      call cut_stiff_sizes(fun, run, here, model, tested, failed, reach, steady, resized)
    end if
    if (resized) return
    do while (any(failed) .and. reach > least_cut * shortest .and. running(run))
      reach = max(reach / cut, shortest)
      call test_prediction(fun, run, here, model, tested, reach, steady, failed, also_consistent)
      consistent = consistent .or. (also_consistent .and. .not. any(failed))
    end do
  end subroutine confirm_by_gradient

  ! Without a gradient, the sections have tested each curvature as far as their own steps. A Newton
  ! step p that reaches beyond those gets a probe each way.
  recursive subroutine confirm_by_values(fun, run, here, model, tested, p, failed)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    real(wp), intent(in) :: p(run%n)
    logical, intent(out) :: failed(run%n)
    logical :: beyond(run%n), holds

    failed = tested .and. .not. model%verified
    beyond = tested .and. abs(p) > abs(here%sizes%steps) * here%sizes%now
    if (.not. any(beyond .and. .not. failed)) return
    call test_rise(fun, run, here, model, (newton_steps / 2) * p, holds)
    if (.not. holds) failed = failed .or. beyond
  end subroutine confirm_by_values

  ! Stiff directions drown a flat one, both in a probe that moves every variable and in a section
  ! along one. So F is also probed along H's flattest direction, for several Newton steps and far
  ! enough to show the bend. If that fails, so do the variables that it moves most.
  !
  ! With a gradient, p is mostly so short that the change in the stiffest curvature over it would
  ! leave even the flattest steady. Then no call is needed, nor is one if H has been measured along
  ! conjugate directions, with steps that span p.
  recursive subroutine confirm_flattest(fun, run, here, model, p, failed, lead)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n)
    logical, intent(inout) :: failed(run%n)
    real(wp), intent(inout) :: lead(run%n)  ! becomes that direction, if it fails
    real(wp) :: v(run%n), hv(run%n), least, most, reach
    logical :: holds

    if (any(failed) .or. .not. model%definite .or. model%m == 0 .or. model%spans_step) return
    v = flattest(model, here, p)
    call multiply(model, v, hv)
    least = abs(dot(run%n, v, hv))
    reach = (newton_steps / 2) * relative_length(here, p)
    if (.not. is_differenced(run)) then
      most = maxval(model%diagonal * here%sizes%now * here%sizes%now, mask=abs(v) > 0)
      if (max(reach, model%error) * most <= spare_share * steady * least) return
    end if
    reach = max(reach, sqrt(ratio(2 * noise_margin(here) / steady, least)), least_share)
    call test_rise(fun, run, here, model, min(reach, longest_reach) * v, holds)
    if (holds) return
    failed = failed .or. abs(v) > steady * here%sizes%now
    lead = v
  end subroutine confirm_flattest

  ! Test whether F rises as much as the model says, both ways along the step. At an inflection, or
  ! on a slope that levels off, it rises by less on one side.
  recursive subroutine test_rise(fun, run, here, model, step, holds)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: step(run%n)
    logical, intent(out) :: holds
    real(wp) :: x(run%n), f, g(run%n), hs(run%n), bend
    logical :: usable
    integer :: side

    holds = .true.
    do side = -1, 1, 2
      call project(run%box, here, side * step, x)
      call evaluate_value(fun, run, here, x, f, g, usable)
      if (.not. usable) cycle
      call multiply(model, x - here%x, hs)
      bend = dot(run%n, x - here%x, hs) / 2
      holds = f - here%f - dot(run%n, here%g, x - here%x) &
              >= (1 - steady) * bend - noise_margin(here)
      if (.not. holds) return
    end do
  end subroutine test_rise

  ! Return H's flattest direction, one size long. It comes of one step of inverse iteration from p,
  ! inverse(H) inverse(S)**2 p for S the sizes, which leaves the flat part of p alone. The
  ! right-hand side is scaled like a gradient, so that nothing overflows.
  function flattest(model, here, p) result(v)
    type(model_t), intent(in) :: model
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: p(model%n)
    real(wp) :: v(model%n), start(model%n), least
    integer :: free(model%m)

    free = model%free(1:model%m)
    least = minval(model%diagonal(free) * here%sizes%now(free) * here%sizes%now(free))
    start = 1
    if (any(abs(p(free)) > 0)) start = ratio(p / here%sizes%now, relative_length(here, p))
    call solve_factored(model, model%m, ratio(least * start, here%sizes%now), v)
    v = ratio(v, relative_length(here, v))
  end function flattest

end module e04kcf_confirmation
