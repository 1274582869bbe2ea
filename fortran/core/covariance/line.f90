! The shape of y along one line through the centre, from one window of nodes:
!
!     y(t d) = slope t + curvature t**2 / 2 + third t**3 + fourth t**4 + ...
!
! A polynomial is fitted to y, or to d'G if there is a gradient, and so each term has an error.
! Beside a bound or a wall the window slides to the other side of the centre.
module e04kcf_line
  use e04kcf_numbers, only: wp, eps, minute, ratio
  use e04kcf_vectors, only: norm
  use e04kcf_polynomial, only: design_t, polynomial_t, design_for, fit_polynomial, nodes
  use e04kcf_run, only: running, run_t
  use e04kcf_centre, only: centre_t, has_gradient, value_rounding, evaluate_around
  implicit none
  private
  public :: line_t, sample_line, slope_along

  type line_t
    logical :: valid = .false.          ! a window was found in which F is usable
    logical :: blank = .false.          ! nothing changed within it
    logical :: full = .false.           ! there is no room for a wider one
    logical :: curved = .false.         ! this window or another has shown a curvature that matters
    real(wp) :: step = 0                ! its half-width
    real(wp) :: height = 0              ! the largest |y| in it
    real(wp) :: noise = 0               ! what the polynomial missed, as a change in y
    real(wp) :: slope = 0, slope_error = 0, curvature = 0, error = 0, third = 0, fourth = 0
    real(wp) :: discord = 0             ! how far the curvatures from F and from G are at odds
    real(wp) :: z(nodes) = 0            ! the nodes, in steps
    integer :: slot = 1                 ! where the centre keeps their gradients
  end type line_t

  ! A term stands out from its error if it is this many times as large. Student's t with 6 degrees
  ! of freedom is beyond that once in 17,000 times.
  real(wp), parameter, public :: beyond_doubt = 10

  ! The nodes besides the centre are at these `places`, over `widest`. They crowd to the ends, as
  ! Chebyshev's do, and are irregular, so that their roundings are unrelated.
  integer, parameter :: widest = 31
  integer, parameter :: places(nodes - 1) = (/ -widest, -29, -24, -18, -11, -5, &
                                               4, 12, 19, 25, 28, widest /)
  ! At most this many windows are tried for one in which F is usable. Each that meets a wall at
  ! least halves the room on that side. One with no usable node there divides it by 12 or more, so
  ! these get past a scale that is out by 1e30.
  integer, parameter :: most_windows = 30

contains

  recursive subroutine sample_line(fun, run, centre, d, step, slot, room, line)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: d(run%n), step
    integer, intent(in) :: slot
    real(wp), intent(inout) :: room(2)  ! how far t may go, backward and forward
    type(line_t), intent(out) :: line
    real(wp), allocatable :: steps(:, :)
    real(wp) :: t(nodes - 1), y(nodes), tilt
    logical :: usable(nodes - 1)
    integer :: window, i

    allocate (steps(run%n, nodes - 1))
    line%slot = slot
    do window = 1, most_windows
      line%full = sum(room) <= 2 * step
      line%step = min(step, sum(room) / 2)
      if (line%step**2 < minute) return
      t = window_nodes(line%step, room)
      do i = 1, nodes - 1
        steps(:, i) = t(i) * d
      end do
      call evaluate_around(fun, run, centre, steps, y(2:), usable, centre%gradients(:, 2:, slot))
      if (.not. running(run)) return
      line%valid = all(usable)
      if (line%valid) exit
      room(1) = min(room(1), minval(-t, mask=t < 0 .and. .not. usable) / 2)
      room(2) = min(room(2), minval(t, mask=t > 0 .and. .not. usable) / 2)
    end do
    if (.not. line%valid) return
    y(1) = 0
    line%z = (/ 0.0_wp, t / line%step /)
    centre%gradients(:, 1, slot) = ratio(centre%here%g, centre%rise)
    call read_values(centre, y, line)
    if (has_gradient(run)) call read_gradients(centre, d, line)
    tilt = rounding_tilt(centre, t, steps)
    line%error = line%error + tilt * (2 * sqrt(abs(line%curvature)) + tilt)
  end subroutine sample_line

  ! Return the angle, in the variables' scales, by which the rounding of the nodes turns the line.
  ! That part of the rounding grows with t, and so leaves no residual.
  pure real(wp) function rounding_tilt(centre, t, steps)
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: t(:), steps(:, :)
    real(wp) :: trend(size(steps, 1)), x(size(steps, 1)), length
    integer :: i

    length = norm(t)
    trend = 0
    do i = 1, size(t)
      x = centre%here%x + steps(:, i)
      trend = trend + t(i) / length * ((x - centre%here%x) - steps(:, i))
    end do
    rounding_tilt = norm(ratio(trend / length, centre%scale))
  end function rounding_tilt

  pure function window_nodes(step, room) result(t)
    real(wp), intent(in) :: step, room(2)
    real(wp) :: t(nodes - 1)
    integer :: short(2)

    short = widest - int(widest * (min(room, step) / step))
    t = (places + short(1) - short(2)) * (step / widest)
  end function window_nodes

  subroutine read_values(centre, y, line)
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: y(nodes)
    type(line_t), intent(inout) :: line
    type(polynomial_t) :: p

    p = fit_polynomial(design_for(line%z), y, value_rounding(centre))
    line%height = maxval(abs(y))
    line%blank = line%height <= 0
    if (.not. line%blank) centre%noise = min(centre%noise, p%noise)
    line%noise = p%noise
    call set_terms(line, p%a(1:4), p%error(1:2))
  end subroutine read_values

  subroutine read_gradients(centre, d, line)
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: d(:)
    type(line_t), intent(inout) :: line
    real(wp), parameter :: powers(4) = (/ 1, 2, 3, 4 /)
    type(polynomial_t) :: p
    type(line_t) :: by_values

    by_values = line
    p = slope_along(centre, line, design_for(line%z), d * line%step)
    line%blank = line%blank .and. all(abs(p%a(1:)) <= p%error(1:))
    line%noise = p%noise
    call set_terms(line, p%a(0:3) / powers, p%error(0:1) / powers(:2))
    if (by_values%blank) return
    line%discord = abs(line%curvature - by_values%curvature)
    if (line%discord <= beyond_doubt * (line%error + by_values%error)) line%discord = 0
  end subroutine read_gradients

  ! Set the line's terms from the coefficients of y in z = t / step.
  subroutine set_terms(line, a, errors)
    type(line_t), intent(inout) :: line
    real(wp), intent(in) :: a(4), errors(2)

    line%slope = a(1) / line%step
    line%slope_error = errors(1) / line%step
    line%curvature = 2 * a(2) / line%step**2
    line%error = 2 * errors(2) / line%step**2
    line%third = ratio(a(3) / line%step, line%step**2)
    line%fourth = ratio(a(4) / line%step**2, line%step**2)
  end subroutine set_terms

  ! Return v'G over the line's window, as a polynomial in z.
  pure function slope_along(centre, line, design, v) result(p)
    type(centre_t), intent(in) :: centre
    type(line_t), intent(in) :: line
    type(design_t), intent(in) :: design  ! of the line's nodes
    real(wp), intent(in) :: v(:)
    type(polynomial_t) :: p
    real(wp) :: slopes(nodes), terms
    integer :: i

    terms = 0
    do i = 1, nodes
      slopes(i) = sum(v * centre%gradients(:, i, line%slot))
      terms = max(terms, sum(abs(v * centre%gradients(:, i, line%slot))))
    end do
    p = fit_polynomial(design, slopes, eps * terms)
  end function slope_along

end module e04kcf_line
