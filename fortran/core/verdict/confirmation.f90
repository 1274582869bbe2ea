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
  use e04kcf_numbers, only: wp, dot
  use e04kcf_model, only: model_t, multiply
  use e04kcf_box, only: project
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: update_sizes, has_vanished, smallest_size, finest_size, finest_probe
  use e04kcf_noise, only: noise_margin, probe_reach
  use e04kcf_iterate, only: iterate_t
  use e04kcf_node, only: rise_at
  use e04kcf_hessian_check, only: test_prediction
  implicit none
  private
  public :: confirm_curvature, confirm_by_values

  ! Curvature that changes by less than this share over the probe counts as constant.
  real(wp), parameter, public :: steady = 0.1_wp
  ! The probe's reach, in Newton steps. Each variable moves half of it or more, so three at least.
  real(wp), parameter, public :: newton_steps = 6
  ! It is also this many times the Hessian's own difference step, or it would only repeat that.
  real(wp), parameter :: difference_steps = 10
  ! In sizes: no test of the neighbourhood begins farther out.
  real(wp), parameter, public :: longest_reach = 0.1_wp
  ! A probe that fails may be too long for a sharp minimum. It is cut by the first figure, for as
  ! long as there is room to cut it by the second.
  real(wp), parameter :: cut = 50, least_cut = 3
  ! In sqrt(H_jj) size_j. Such a variable's probe changes F a hundred times as much as another's.
  real(wp), parameter :: far_stiffer = 10
  ! A variable whose |x| is this many times its limit has an offset.
  real(wp), parameter :: offset = 10

contains

  recursive subroutine confirm_curvature(fun, run, here, model, tested, newton_length, may_resize, &
                                         failed, consistent, resized)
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
      call balance(fun, run, here, model, tested, failed, reach, resized)
    end if
    if (resized) return
    do while (any(failed) .and. reach > least_cut * shortest .and. running(run))
      reach = max(reach / cut, shortest)
      call test_prediction(fun, run, here, model, tested, reach, steady, failed, also_consistent)
      consistent = consistent .or. (also_consistent .and. .not. any(failed))
    end do
  end subroutine confirm_curvature

  ! Without a gradient, the sections have tested each curvature as far as their own steps. A Newton
  ! step p that reaches beyond those must be short beside the scales that they found, and gets a
  ! probe each way.
  recursive subroutine confirm_by_values(fun, run, here, model, tested, p, failed)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n)
    real(wp), intent(in) :: p(run%n)
    logical, intent(out) :: failed(run%n)
    real(wp) :: s(run%n), hs(run%n), x(run%n), rise, bend
    logical :: beyond(run%n), holds, flat
    integer :: side, j

    failed = tested .and. .not. model%sound
    beyond = tested .and. abs(p) > abs(here%sizes%steps) * here%sizes%now
    failed = failed .or. (beyond .and. abs(p) / steady > model%scales)
    do side = -1, 1, 2
      if (.not. any(beyond .and. .not. failed)) exit
      call project(run%box, here, side * (newton_steps / 2) * p, x)
      s = x - here%x
      call multiply(model, s, hs)
      bend = dot(run%n, s, hs) / 2
      call rise_at(fun, run, here, s, rise, holds)
      rise = rise - dot(run%n, here%g, s)
      holds = holds .and. abs(rise - bend) <= steady * bend + noise_margin(here)
      if (.not. holds) failed = failed .or. beyond
    end do
    ! A limit on a size that only followed x to zero, or to a flat minimum, must not confine
    ! the search.
    if (.not. any(failed)) return
    flat = has_vanished(here) .or. any(beyond .and. failed)
    do j = 1, run%n
      if (flat .or. (failed(j) .and. offset * here%sizes%most(j) > abs(here%x(j)))) then
        here%sizes%most(j) = max(here%sizes%most(j), here%sizes%typical(j))
      end if
    end do
  end subroutine confirm_by_values

  ! A variable with a large offset, like a mean beside its spread, can be smooth along itself and
  ! still spoil the others' gradients. If those pass without the far stiffer variables, the sizes
  ! of the stiff ones are cut to match.
  recursive subroutine balance(fun, run, here, model, tested, failed, reach, resized)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n), failed(run%n)
    real(wp), intent(in) :: reach
    logical, intent(out) :: resized
    real(wp) :: stiffness(run%n), softest
    logical :: stiff(run%n), still_failed(run%n), consistent
    integer :: j

    resized = .false.
    stiffness = sqrt(max(model%diagonal, 0.0_wp)) * here%sizes%now
    softest = minval(stiffness, mask=failed)
    stiff = tested .and. .not. failed .and. stiffness > far_stiffer * softest
    if (softest <= 0 .or. .not. any(stiff)) return
    call test_prediction(fun, run, here, model, tested .and. .not. stiff, reach, steady, &
                         still_failed, consistent)
    resized = .not. any(still_failed)
    if (.not. resized) return
    do j = 1, run%n
      if (.not. stiff(j)) cycle
      here%sizes%most(j) = max(here%sizes%now(j) * softest / stiffness(j), &
                               finest_probe / reach * abs(here%x(j)), smallest_size)
    end do
    call update_sizes(here)
  end subroutine balance

end module e04kcf_confirmation
