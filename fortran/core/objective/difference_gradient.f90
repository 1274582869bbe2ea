! The gradient of an objective that gives values alone, between one Hessian and the next. With s the
! noise in F, and F'' as the last Hessian found it,
!
!     forward    G_j = (F(x + h e_j) - F(x)) / h,                 h = 2 sqrt(s / F'')
!     central    G_j = (F(x + h e_j) - F(x - h e_j)) / (2 h),     h = (3 s size_j / F'')**(1/3)
!     complex    G_j = Im F(x + i h e_j) / h
!
! No real h is longer than the step that the Hessian verified. Beside a bound or a wall, the nodes
! are on the other side. No verdict rests on these real differences.
!
! Gill, Murray and Wright (1981), Practical Optimization. The complex step: Squire and Trapp (1998),
! Using complex variables to estimate derivatives of real functions.
module e04kcf_difference_gradient
  use e04kcf_numbers, only: wp, eps, minute, not_a_number, ratio, along
  use e04kcf_run, only: running, run_t, is_squares
  use e04kcf_sizes, only: size_at, shallowest, finest_probe
  use e04kcf_noise, only: value_noise
  use e04kcf_wall, only: is_wall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: call_objective, prefetch_room, prefetch, ask_imaginary, bounded, &
                             complex_steps
  use e04kcf_node, only: rise_at, prefetch_rise
  use e04kcf_step_plan, only: assumed_noise, finest_step, least_share
  use e04kcf_residuals, only: base_gradient, enter_chord, require_residuals
  use e04kcf_squares, only: nowhere
  implicit none
  private
  public :: complex_gradient, real_gradient, forward_error

  ! The nodes of a real difference are at these multiples of h, and are tried in this order.
  integer, parameter :: multiples(4) = (/ 1, -1, 2, -2 /)

contains

  ! Find G at x by complex steps, in the objective's own units.
  recursive subroutine complex_gradient(fun, run, here, x, g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: g(run%n)
    real(wp) :: h(run%n), imaginary(run%n), part
    integer :: prefetched, i, j

    g = not_a_number()
    h = complex_steps(here, x)
    prefetched = 0
    do j = 1, run%n
      if (j > prefetched) then
        prefetched = min(j - 1 + prefetch_room(run, 1), run%n)
        do i = j, prefetched
          call prefetch(fun, run, ask_imaginary, x, along(run%n, i, h(i)))
        end do
      end if
      imaginary = along(run%n, j, h(j))
      call call_objective(fun, run, ask_imaginary, x, part, imaginary)
      if (.not. running(run)) return
      g(j) = part / h(j)
    end do
  end subroutine complex_gradient

  ! Difference F for G at `here`, which on entry holds a guess. A component keeps its guess if the
  ! box and the walls leave no room for a difference.
  recursive subroutine real_gradient(fun, run, here, central)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    logical, intent(in) :: central
    real(wp) :: depth(run%n), blur(run%n), steps(run%n), shares(run%n), length, h
    integer :: prefetched, i, j

    ! Where F was straight, it is taken to bend over one size; where it was level, to be typical.
    depth = merge(here%sizes%depths, abs(here%g) * here%sizes%now, here%sizes%depths > 0)
    where (depth <= 0) depth = max(abs(here%f), shallowest(here), minute)
    blur = sqrt(ratio(assumed_noise(value_noise(here), here%f, depth), depth))
    do j = 1, run%n
      if (central) then
        h = max((3 * blur(j)**2)**(1.0_wp / 3), sqrt(eps))
      else
        h = max(2 * blur(j), finest_probe)
      end if
      if (is_squares(run)) h = max(h, merge(least_share, sqrt(eps), central))
      length = size_at(here, j, here%x(j))
      h = max(min(h, abs(here%sizes%steps(j))) * length, finest_step * abs(here%x(j)), minute)
      steps(j) = sign(h, here%sizes%steps(j))
      shares(j) = ratio(h, length)
    end do
    if (is_squares(run)) then
      call require_residuals(fun, run, here%x)
      run%squares%jacobian_x = nowhere
    end if
    prefetched = 0
    do j = 1, run%n
      if (j > prefetched) then
        prefetched = min(j - 1 + prefetch_room(run, size(multiples)), run%n)
        do i = j, prefetched
          call prefetch_slope(fun, run, here, i, steps(i), central)
        end do
      end if
      call difference_slope(fun, run, here, j, steps(j), shares(j), central)
      if (.not. running(run)) return
    end do
    if (is_squares(run)) then
      run%squares%jacobian_x = here%x
      here%g = base_gradient(run)
    end if
  end subroutine real_gradient

  ! Return the most that the errors of forward differences can add to G's product with a step.
  pure real(wp) function forward_error(here, step)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(here%n)

    forward_error = 2 * sum(sqrt(assumed_noise(value_noise(here), here%f, here%sizes%depths)) &
                            * sqrt(here%sizes%depths) * (abs(step) / here%sizes%now))
  end function forward_error

  ! Find G_j from the first of the nodes h, -h, 2 h and -2 h that can be used, or from the first two
  ! if it is to be `central`.
  recursive subroutine difference_slope(fun, run, here, j, h, share, central)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: h, share    ! the step, and the same in sizes
    logical, intent(in) :: central
    real(wp) :: places(size(multiples)), expected, t(2), chord(2), rise
    logical :: clear(2)                 ! no wall has been met on the side of h, or on the other
    integer :: k, side, taken

    places = node_steps(run, here, j, h)
    expected = here%sizes%depths(j) * share**2 + abs(here%g(j) * h)
    clear = .true.
    t = 0
    taken = 0
    do k = 1, size(multiples)
      side = 2 - mod(k, 2)
      if (.not. clear(side) .or. abs(places(k)) <= 0 .or. any(abs(t - places(k)) <= 0)) cycle
      call rise_at(fun, run, here, along(run%n, j, places(k)), rise, clear(side))
      if (clear(side)) clear(side) = .not. is_wall(here, rise, expected)
      if (.not. clear(side)) cycle
      taken = taken + 1
      t(taken) = places(k)
      chord(taken) = bounded(ratio(rise, places(k)))
      here%g(j) = chord(1)
      if (taken == 2) here%g(j) = chord(1) + (chord(1) - chord(2)) * (t(1) / (t(2) - t(1)))
      if (is_squares(run)) call enter_chord(run, j, taken, t)
      if (taken == 2 .or. .not. central) exit
    end do
  end subroutine difference_slope

  ! Prefetch the nodes that difference_slope is sure to ask for. The first on each side is asked for
  ! whatever F is at the other.
  recursive subroutine prefetch_slope(fun, run, here, j, h, central)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: h
    logical, intent(in) :: central
    real(wp) :: places(size(multiples))
    integer :: k

    places = node_steps(run, here, j, h)
    do k = 1, 2
      if (abs(places(k)) <= 0) cycle
      call prefetch_rise(fun, run, here, along(run%n, j, places(k)))
      if (.not. central) return
    end do
  end subroutine prefetch_slope

  ! Return the steps that x_j really takes to the nodes, with 0 for one outside the box.
  pure function node_steps(run, here, j, h) result(places)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: h
    real(wp) :: places(size(multiples)), below, above

    below = here%x(j) - run%box%lower(j)
    above = run%box%upper(j) - here%x(j)
    places = (here%x(j) + multiples * sign(min(abs(h), max(below, above) / 2), h)) - here%x(j)
    where (places > above .or. -places > below) places = 0
  end function node_steps

end module e04kcf_difference_gradient
