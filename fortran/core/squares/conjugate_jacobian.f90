! J by differences along conjugate directions, where those along the axes have proved too rough.
! That happens if the residuals are noisy, or if J's columns are so nearly dependent that their
! rounding errors hide a flat direction.
!
! The directions v_k are those in which the J at hand makes 2 J'J the identity. A step t v_k then
! raises F by t**2 / 2, however flat the direction, and so can be fitted to the noise. One standard
! error is t = sqrt(2) s, for the residuals' variance s**2.
module e04kcf_conjugate_jacobian
  use e04kcf_numbers, only: wp, eps, along, ratio, signed_scatter, span
  use e04kcf_model, only: model_t
  use e04kcf_root, only: direction, dual_direction, factor_independent, unwhitened
  use e04kcf_run, only: run_t, running
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: movable, off_bounds, room_along
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: note_noise, value_noise
  use e04kcf_squares, only: add_to_jacobian, nowhere, subtract_linear
  use e04kcf_wall, only: is_wall
  use e04kcf_node, only: rise_at
  use e04kcf_residuals, only: base_gradient
  use e04kcf_evaluation, only: note_gradient
  use e04kcf_step_plan, only: least_share
  use e04kcf_noise_estimate, only: noise_along, samples
  use e04kcf_variance, only: variance
  implicit none
  private
  public :: conjugate_jacobian, shortest_probe

  ! A step is long enough for F to rise by this many noises, which gives the curvature three digits.
  real(wp), parameter, public :: rise_noises = 1.0e4_wp
  ! Where the noise is large, a step is cut to this share of a standard error, over which a model is
  ! mostly linear. But t**2 must still be fewest_noises sqrt(n) noises. The errors in H's entries
  ! then move its eigenvalues by about a half.
  real(wp), parameter :: error_share = 0.3_wp, fewest_noises = 8
  ! No step is longer than this many sizes, which is short of where a variable would change sign.
  real(wp), parameter, public :: longest_probe = 0.9_wp

contains

  ! Difference J anew at the iterate, which must be the base. The model is that of the J at hand. A
  ! variable that is on a bound, or whose column depends on the others, goes along its own axis.
  ! If F is far from a parabola over these steps, they are given up, and J is left unknown.
  recursive subroutine conjugate_jacobian(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: error, length
    logical :: free(run%n), dependent(run%n), alone(run%n)
    integer :: j, k

    free = off_bounds(run%box, here%x)
    error = model%root_error
    call factor_independent(model, free, error, dependent)
    run%squares%jacobian_x = nowhere
    if (model%m > 0) call measure_wide_noise(fun, run, here, model)
    do k = 1, model%m
      call correct_along(fun, run, here, direction(model, k), dual_direction(model, k))
    end do
    alone = dependent .or. (movable(run%box) .and. .not. free)
    do j = 1, run%n
      if (.not. alone(j)) cycle
      length = min(ratio(1.0_wp, sqrt(model%diagonal(j))), here%sizes%now(j) / eps)
      call correct_along(fun, run, here, along(run%n, j, length), along(run%n, j, 1 / length))
    end do
    if (.not. (run%squares%conjugate .and. running(run))) return
    run%squares%jacobian_x = here%x
    here%g = base_gradient(run)
    call note_gradient(run, here)
  end subroutine conjugate_jacobian

  ! Return the shortest step along a conjugate direction that the noise allows.
  pure real(wp) function shortest_probe(run, here) result(t)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here

    t = sqrt(rise_noises * value_noise(here))
    if (.not. run%squares%conjugate) return
    t = min(t, max(error_share * sqrt(2 * variance(run, here)), &
                   sqrt(fewest_noises * sqrt(real(run%n, wp)) * value_noise(here))))
  end function shortest_probe

  ! Measure the noise along a line of no pattern, which is about one standard error long.
  recursive subroutine measure_wide_noise(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp) :: v(run%n), seen
    logical :: telling

    v = unwhitened(model, signed_scatter(span(1, model%m)) / sqrt(real(model%m, wp)))
    v = v * min(sqrt(2 * variance(run, here)), ratio(longest_probe, relative_length(here, v)))
    call noise_along(fun, run, here, v / samples, seen, telling)
    if (seen > variance(run, here)) run%squares%conjugate = .false.
    if (.not. (telling .and. run%squares%conjugate)) return
    if (here%noise%measured_at < 0 .and. seen <= value_noise(here)) return
    call note_noise(here, max(seen, value_noise(here) / 2))  ! one table may well understate it
    here%noise%measured_at = run%counts%points
  end subroutine measure_wide_noise

  ! Make J v a difference of the residuals: a central one if the box has room, or else one-sided.
  recursive subroutine correct_along(fun, run, here, v, dual)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(run%n)
    real(wp), intent(in) :: dual(run%n)  ! its product is 1 with v, and 0 with the other directions
    real(wp) :: t, rooms(2), rise
    logical :: usable
    integer :: side, taken

    rooms = (/ room_along(run%box, here, v), room_along(run%box, here, -v) /)
    t = max(ratio(least_share, relative_length(here, v)), shortest_probe(run, here))
    t = min(t, ratio(longest_probe, relative_length(here, v)), maxval(rooms))
    taken = 0
    do side = 1, 2
      usable = rooms(side) >= abs(t) .and. abs(t) > 0 .and. run%squares%conjugate
      if (usable) call rise_at(fun, run, here, t * v, rise, usable)
      if (usable) run%squares%conjugate = .not. is_wall(here, rise, abs(t) * sqrt(here%f) + t * t)
      if (usable .and. run%squares%conjugate) then
        taken = taken + 1
        call subtract_linear(run%squares)
        call add_to_jacobian(run%squares, ratio(dual, taken * t))
      end if
      t = -t
    end do
  end subroutine correct_along

end module e04kcf_conjugate_jacobian
