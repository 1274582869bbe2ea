! Slide along a wall on which the run has jammed. Near x the wall is a plane w'(y - b) = 1, for a
! point b before it. Bisection finds the distance 1 / w_j from b to the wall along each axis. The
! step is then the model's minimiser on this side of the plane,
!
!     minimise G'p + p'(H + E) p / 2   subject to   w'p <= 0,
!
! cut back until F falls. A trial that meets the wall, which may curve, is turned away from it.
module e04kcf_skirt
  use e04kcf_numbers, only: wp, eps, ratio, dot, norm
  use e04kcf_model, only: model_t
  use e04kcf_factor, only: solve_factored
  use e04kcf_point, only: point_t, attach_point
  use e04kcf_box, only: project, room_along
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t, running
  use e04kcf_sizes, only: sizes_t, relative_length, term_scale
  use e04kcf_noise, only: noise_t, noise_margin
  use e04kcf_wall, only: leave_wall
  use e04kcf_evaluation, only: evaluate_value, add_gradient
  use e04kcf_iterate, only: advance
  implicit none
  private
  public :: skirt_wall, wall_margin

  ! The wall is sought along an axis from this many times the blocked step's length ...
  real(wp), parameter :: farthest = 100
  ! ... down to this share of that. So many halvings of the logarithm then leave 1%.
  real(wp), parameter :: nearest = 1.0e-8_wp
  integer, parameter :: bisections = 10
  ! The trials' angles away from the plane: none if the step leads away already, then above the
  ! plane's error, and at last enough for a sharp curve.
  real(wp), parameter :: angles(4) = (/ 0.0_wp, 0.02_wp, 0.15_wp, 0.6_wp /)
  ! The step is cut by this, so many times: to 1e-4 sizes, below which a slide gains little.
  real(wp), parameter :: cut = 3
  integer, parameter :: most_cuts = 9
  ! Of F's terms. The lowest point on a wall is no success, and a plane that is known to 1% finds it
  ! no better than this: smaller gains would only creep.
  real(wp), parameter :: least_fall = 1.0e-7_wp

contains

  ! p and the model are as newton_step left them. The iterate moves if a lower point is found: along
  ! the wall, or else up to it.
  recursive subroutine skirt_wall(fun, problem, ledger, here, sizes, noise, model, p, moved)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(problem%n)
    logical, intent(out) :: moved
    real(wp) :: x(problem%n), f, g(problem%n), target

    target = here%f - wall_margin(here, sizes, noise)
    call slide_along(fun, problem, ledger, here, sizes, model, p, target, x, f, g, moved)
    if (moved) then
      call leave_wall(ledger%wall)
    else
      call close_in(fun, problem, ledger, here, sizes, x, f, g)
      moved = f < target .and. running(ledger)
    end if
    if (.not. moved) return
    call add_gradient(fun, problem, ledger, here, sizes, noise, x, f, g, moved)
    if (moved) call advance(fun, problem, ledger, here, sizes, noise, x, f, g)
  end subroutine skirt_wall

  ! The least fall in F that is worth a move at a wall.
  pure real(wp) function wall_margin(here, sizes, noise)
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    wall_margin = noise_margin(here, noise) + least_fall * term_scale(here, sizes)
  end function wall_margin

  recursive subroutine slide_along(fun, problem, ledger, here, sizes, model, p, target, x, f, g, &
                                   found)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: p(problem%n), target
    real(wp), intent(out) :: x(problem%n), f, g(problem%n)
    logical, intent(out) :: found       ! F is below the target at x
    real(wp) :: normal(problem%n), away(problem%n), step(problem%n), unused, toward
    integer :: attempt, k

    call find_normal(fun, problem, ledger, here, sizes, normal)
    normal = ratio(normal, norm(normal))
    call solve_factored(model, model%m, normal / sizes%now, away, unused)
    toward = dot(problem%n, normal, p / sizes%now)
    step = p
    if (toward > 0) step = p - away * ratio(toward, dot(problem%n, normal, away / sizes%now))
    step = step * min(1.0_wp, ratio(1.0_wp, relative_length(sizes, step)), &
                      ratio(problem%set%max_step / 2, norm(step)))
    away = -normal * sizes%now
    found = .false.
    do attempt = 1, most_cuts
      do k = merge(2, 1, toward > 0), size(angles)
        call project(problem%box, here, step + angles(k) * norm(step / sizes%now) * away, x)
        if (dot(problem%n, here%g, x - here%x) >= 0) exit
        if (norm(x - here%x) > problem%set%max_step) exit
        call look(fun, problem, ledger, sizes, x, f, g, found)
        if (found) exit
      end do
      if (found) found = f < target
      if (found) return
      step = step / cut
    end do
  end subroutine slide_along

  ! The lowest point that bisection finds along the blocked step, which shrinks to what is left.
  recursive subroutine close_in(fun, problem, ledger, here, sizes, low_x, low_f, low_g)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(out) :: low_x(problem%n), low_f, low_g(problem%n)
    real(wp) :: step(problem%n), x(problem%n), f, g(problem%n)
    logical :: clear
    integer :: k

    low_x = here%x
    low_f = here%f
    low_g = here%g
    step = ledger%wall%step
    do k = 1, 2 * bisections
      step = step / 2
      call project(problem%box, here, low_x - here%x + step, x)
      if (all(abs(x - low_x) <= 0)) exit
      call look(fun, problem, ledger, sizes, x, f, g, clear)
      if (.not. clear) then
        ledger%wall%step = step
        ledger%wall%length = relative_length(sizes, step)
      else if (f < low_f) then
        low_x = x
        low_f = f
        low_g = g
      end if
    end do
  end subroutine close_in

  ! w, times the sizes. It is 0 in a variable that meets no wall.
  recursive subroutine find_normal(fun, problem, ledger, here, sizes, normal)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(out) :: normal(problem%n)
    real(wp), target :: base_x(problem%n), g(problem%n)
    real(wp) :: v(problem%n), x(problem%n), f, length, inside, outside, t
    type(point_t) :: base
    logical :: clear
    integer :: j, k, side

    ! One blocked step back, so that the distances are well above the rounding of x.
    call attach_point(base, base_x, g)
    length = max(ledger%wall%length, sqrt(eps))
    call project(problem%box, here, -ledger%wall%step * ratio(length, ledger%wall%length), base_x)
    call look(fun, problem, ledger, sizes, base_x, f, g, clear)
    if (.not. clear) base_x = here%x
    normal = 0
    do j = 1, problem%n
      v = 0
      do side = 1, -1, -2
        v(j) = side * sign(sizes%now(j), ledger%wall%step(j))
        outside = min(farthest * length, 1.0_wp, room_along(problem%box, base, v))
        clear = .true.
        call project(problem%box, base, outside * v, x)
        if (outside > 0) call look(fun, problem, ledger, sizes, x, f, g, clear)
        if (.not. clear) exit
      end do
      if (clear .or. .not. running(ledger)) cycle
      inside = nearest * outside
      do k = 1, bisections
        t = sqrt(inside) * sqrt(outside)
        call project(problem%box, base, t * v, x)
        call look(fun, problem, ledger, sizes, x, f, g, clear)
        inside = merge(t, inside, clear)
        outside = merge(outside, t, clear)
      end do
      normal(j) = sign(1 / outside, v(j))
    end do
  end subroutine find_normal

  ! F at x, and whether x is on this side of the wall.
  recursive subroutine look(fun, problem, ledger, sizes, x, f, g, clear)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(in) :: x(problem%n)
    real(wp), intent(out) :: f, g(problem%n)
    logical, intent(out) :: clear

    call evaluate_value(fun, problem, ledger, sizes, x, f, g, clear)
    clear = clear .and. f < ledger%wall%top
  end subroutine look

end module e04kcf_skirt
