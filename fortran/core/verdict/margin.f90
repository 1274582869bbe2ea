! How much lower a point must be for the search to take it:
!
!     the noise margin + what the rounding of x can change F by + several times the Newton gain,
!
! so that neither noise nor the last of the convergence here passes for a better place.
module e04kcf_margin
  use e04kcf_numbers, only: wp, minute, x_rounding
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_direction
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_noise, only: clearly, probe_reach, noise_margin, note_noise
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise_estimate, only: noise_along
  use e04kcf_wall_step, only: wall_margin
  use e04kcf_inquiry, only: inquiry_t
  use e04kcf_ray, only: growth
  use e04kcf_confirmation, only: newton_steps, longest_reach
  implicit none
  private
  public :: set_margin

  ! This much is always added, so that the margin is positive where F and H are both zero, and is
  ! clear of underflow.
  real(wp), parameter :: least_margin = (1.0e20_wp * minute)**2
  ! The margin holds this many Newton gains. Towards the minimum of x**k, F falls by 2 (k - 1) / k
  ! gains, so this leaves room for an error in the gain too.
  real(wp), parameter :: remaining_gains = 10

contains

  ! Set the search's margin, and the distance of its first probe. That is one step of the rays'
  ! growth beyond the probe that confirmed the curvature.
  recursive subroutine set_margin(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: margin, rounding, nearest

    call floor_noise(fun, run, here, model, margin)
    rounding = sum(abs(model%diagonal) * (x_rounding * here%x)**2, mask=model%current)
    ! H may be wild where F is steep, so the noise that was measured must bear it out.
    inquiry%evidence%exact = abs(here%f) < min(rounding, clearly * noise_margin(here))
    margin = margin + least_margin + rounding
    if (inquiry%evidence%stationary) margin = margin + remaining_gains * inquiry%gain
    if (inquiry%evidence%walled) margin = margin + wall_margin(here)
    inquiry%margin = margin
    ! With a gradient the noise may only have been sampled, and so be understated.
    inquiry%evidence%zero = abs(here%f) <= merge(2.0_wp, clearly, is_differenced(run)) * margin
    nearest = growth * probe_reach(here)
    if (inquiry%settled) nearest = max(nearest, (growth * newton_steps) * inquiry%length)
    inquiry%nearest = min(nearest, longest_reach)
  end subroutine set_margin

  ! Find the noise margin. The sides of a narrow valley have far larger rounding errors than its
  ! floor. So if they would make F pass for zero, the noise is measured along the floor, which may
  ! show that it is not.
  recursive subroutine floor_noise(fun, run, here, model, margin)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(out) :: margin
    real(wp) :: v(run%n), seen
    type(iterate_t) :: local
    logical :: telling

    margin = noise_margin(here)
    if (model%definite .or. clearly * margin <= abs(here%f)) return
    call pivot_direction(model, model%m, v)
    call noise_along(fun, run, here, v * (probe_reach(here) / relative_length(here, v)), seen, &
                     telling)
    if (.not. telling) return
    local = here
    call note_noise(local, seen)
    if (clearly * noise_margin(local) < abs(here%f)) margin = noise_margin(local)
  end subroutine floor_noise

end module e04kcf_margin
