! Slide along a wall on which the run has jammed. Near x the wall is a plane w'(y - b) = 1, for a
! point b before it. Bisection finds the distance 1 / w_j from b to the wall along each axis. The
! step is then the model's minimiser on this side of the plane,
!
!     minimise G'p + p'(H + E) p / 2   subject to   w'p <= 0,
!
! cut back until F falls. A trial that meets the wall, which may curve, is turned away from it.
module e04kcf_wall_step
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_vectors, only: norm, dot
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_box, only: project, room_along
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: relative_length, term_scale
  use e04kcf_noise, only: noise_margin
  use e04kcf_wall, only: leave_wall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  use e04kcf_advance, only: advance
  implicit none
  private
  public :: step_along_wall, wall_margin

  ! The wall is sought along an axis as far out as this many times the blocked step's length.
  real(wp), parameter :: farthest = 100
  ! The wall is sought as near in as this share of that distance. So many `bisections` of the
  ! logarithm then place it to 1%.
  real(wp), parameter :: nearest = 1.0e-8_wp
  integer, parameter :: bisections = 10
  ! The trials turn away from the plane by these angles, in turn. The first is for a step that leads
  ! away already, the second is above the plane's error, and the last is enough for a sharp curve.
  real(wp), parameter :: angles(4) = (/ 0.0_wp, 0.02_wp, 0.15_wp, 0.6_wp /)
  ! The step is cut by the factor `cut` at most most_cuts times. That leaves 1e-4 sizes, below which
  ! a slide gains little.
  real(wp), parameter :: cut = 3
  integer, parameter :: most_cuts = 9
  ! A move at a wall must lower F by this share of its terms. The lowest point on a wall is no
  ! success, and a plane that is known to 1% finds it no better than this, so smaller gains would
  ! only creep.
  real(wp), parameter :: least_fall = 1.0e-7_wp

contains

  ! Move the iterate along the wall, or else up to it, if that finds a lower point. p and the model
  ! are as newton_step left them.
  recursive subroutine step_along_wall(fun, run, here, model, p, moved)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n)
    logical, intent(out) :: moved
    real(wp) :: x(run%n), f, g(run%n), target

    target = here%f - wall_margin(here)
    call slide_along(fun, run, here, model, p, target, x, f, g, moved)
    if (moved) then
      call leave_wall(run%wall)
    else
      call close_in(fun, run, here, x, f, g)
      moved = f < target .and. running(run)
    end if
    if (.not. moved) return
    call add_gradient(fun, run, here, x, f, g, moved)
    if (moved) call advance(fun, run, here, x, f, g)
  end subroutine step_along_wall

  ! Return the least fall in F that is worth a move at a wall.
  pure real(wp) function wall_margin(here)
    type(iterate_t), intent(in) :: here
    wall_margin = noise_margin(here) + least_fall * term_scale(here)
  end function wall_margin

  recursive subroutine slide_along(fun, run, here, model, p, target, x, f, g, found)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(run%n), target
    real(wp), intent(out) :: x(run%n), f, g(run%n)
    logical, intent(out) :: found       ! F is below the target at x
    real(wp) :: normal(run%n), away(run%n), step(run%n), toward
    integer :: attempt, k

    call find_normal(fun, run, here, normal)
    normal = ratio(normal, norm(normal))
    call solve_factored(model, model%m, normal / here%sizes%now, away)
    toward = dot(run%n, normal, p / here%sizes%now)
    step = p
    if (toward > 0) step = p - away * ratio(toward, dot(run%n, normal, away / here%sizes%now))
    step = step * min(1.0_wp, ratio(1.0_wp, relative_length(here, step)), &
                      ratio(run%set%max_step / 2, norm(step)))
    away = -normal * here%sizes%now
    found = .false.
    do attempt = 1, most_cuts
      do k = merge(2, 1, toward > 0), size(angles)
        call project(run%box, here, step + angles(k) * norm(step / here%sizes%now) * away, x)
        if (dot(run%n, here%g, x - here%x) >= 0) exit
        if (norm(x - here%x) > run%set%max_step) exit
        call look(fun, run, here, x, f, g, found)
        if (found) exit
      end do
      if (found) found = f < target
      if (found) return
      step = step / cut
    end do
  end subroutine slide_along

  ! Find the lowest point along the blocked step by bisection. That step shrinks to what is left of
  ! it.
  recursive subroutine close_in(fun, run, here, low_x, low_f, low_g)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(out) :: low_x(run%n), low_f, low_g(run%n)
    real(wp) :: step(run%n), x(run%n), f, g(run%n)
    logical :: clear
    integer :: k

    low_x = here%x
    low_f = here%f
    low_g = here%g
    step = run%wall%step
    do k = 1, 2 * bisections
      step = step / 2
      call project(run%box, here, low_x - here%x + step, x)
      if (all(abs(x - low_x) <= 0)) exit
      call look(fun, run, here, x, f, g, clear)
      if (.not. clear) then
        run%wall%step = step
        run%wall%length = relative_length(here, step)
      else if (f < low_f) then
        low_x = x
        low_f = f
        low_g = g
      end if
    end do
  end subroutine close_in

  ! Find the wall's normal w, times the sizes. It is 0 in a variable that meets no wall.
  recursive subroutine find_normal(fun, run, here, normal)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(out) :: normal(run%n)
    real(wp), target :: base_x(run%n)
    real(wp) :: v(run%n), x(run%n), f, g(run%n), length, inside, outside, t
    type(iterate_t) :: base
    logical :: clear
    integer :: j, k, side

    ! The base is one blocked step back, so that the distances are well above the rounding of x.
    base = here
    base%x => base_x
    length = max(run%wall%length, sqrt(eps))
    call project(run%box, here, -run%wall%step * ratio(length, run%wall%length), base_x)
    call look(fun, run, here, base_x, f, g, clear)
    if (.not. clear) base_x = here%x
    normal = 0
    do j = 1, run%n
      v = 0
      do side = 1, -1, -2
        v(j) = side * sign(here%sizes%now(j), run%wall%step(j))
        outside = min(farthest * length, 1.0_wp, room_along(run%box, base, v))
        clear = .true.
        call project(run%box, base, outside * v, x)
        if (outside > 0) call look(fun, run, here, x, f, g, clear)
        if (.not. clear) exit
      end do
      if (clear .or. .not. running(run)) cycle
      inside = nearest * outside
      do k = 1, bisections
        t = sqrt(inside) * sqrt(outside)
        call project(run%box, base, t * v, x)
        call look(fun, run, here, x, f, g, clear)
        inside = merge(t, inside, clear)
        outside = merge(outside, t, clear)
      end do
      normal(j) = sign(1 / outside, v(j))
    end do
  end subroutine find_normal

  ! Evaluate F at x, and say whether x is on this side of the wall.
  recursive subroutine look(fun, run, here, x, f, g, clear)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)
    logical, intent(out) :: clear

    call evaluate_value(fun, run, here, x, f, g, clear)
    clear = clear .and. f < run%wall%top
  end subroutine look

end module e04kcf_wall_step
