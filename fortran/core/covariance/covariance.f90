! The covariance of a fit at its minimum x,
!
!     C = 2 errordef H**-1   over the free variables,
!
! measured afresh as the sum of u u' over conjugate axes u. Where H is singular this is a
! generalised inverse, which is right for every variable that no flat direction moves.
!
! The axes also give a Newton step, far more accurate than the solver's. If H would change over
! that step, it is measured again at the step's end.
module e04kcf_covariance
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_products, only: times, transpose_times
  use e04kcf_vectors, only: norm
  use e04kcf_polynomial, only: nodes
  use e04kcf_codes, only: axis_none, axis_measured, axis_flat
  use e04kcf_box, only: set_box, movable, room_along, project
  use e04kcf_settings, only: settings_t
  use e04kcf_run, only: running, run_t, run_vectors, attach_run
  use e04kcf_iterate, only: iterate_vectors, attach_iterate, set_iterate
  use e04kcf_callback, only: call_report, host_words
  use e04kcf_centre, only: centre_t, evaluate_at, value_rounding, aim
  use e04kcf_line, only: beyond_doubt
  use e04kcf_window, only: showing
  use e04kcf_conjugation, only: basis_t, add_axis, offset
  implicit none
  private
  public :: measure_covariance

  ! These are the places in `figures`.
  integer, parameter :: figure_accuracy = 1  ! a bound on the standard errors' relative error
  integer, parameter :: figure_noise = 2     ! in F
  integer, parameter :: figure_lowest = 3    ! the lowest F met
  integer, parameter :: figure_calls = 4
  integer, parameter, public :: figure_words = 4

  ! The axes are measured at most this many times, since Newton's method squares the offset each
  ! time.
  integer, parameter :: most_passes = 3
  ! The accuracy that is reported is this many times the estimate. An estimated error is itself
  ! uncertain, and higher terms reach the curvature more strongly than they do the residual. It is
  ! empirical.
  real(wp), parameter :: caution = 4
  ! A scale is taken to be at most this many times |x|, or 1: a flat variable's H is all rounding.
  real(wp), parameter :: largest_scale = 1.0e6_wp

contains

  recursive subroutine measure_covariance(fun, iuser, settings, n, lower, upper, errordef, strict, &
                                          free, h, x, axes, kinds, figures)
    external :: fun
    integer, intent(inout), target :: iuser(host_words)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n
    real(wp), intent(in) :: lower(n), upper(n), errordef
    logical, intent(in) :: strict       ! the run ended with code 0
    logical, intent(in) :: free(n)
    real(wp), intent(in) :: h(n, n)     ! the run's Hessian, finite
    real(wp), intent(inout) :: x(n)     ! on return, the lowest point met
    real(wp), intent(out) :: axes(n, n)  ! column j: the axis or flat direction of variable j
    integer, intent(out) :: kinds(n)    ! which of those it is: see state/codes.f90
    real(wp), intent(out) :: figures(figure_words)
    real(wp), allocatable, target :: of_run(:, :), of_here(:, :), of_axes(:, :), scale(:)
    real(wp), allocatable, target :: found(:, :), gradients(:, :, :)
    logical, target :: sides(n, 2)
    integer, target :: findings(n)
    real(wp), target :: no_ruser(1)
    type(run_t) :: run
    type(centre_t) :: centre
    type(basis_t) :: basis
    logical :: again
    integer :: pass

    allocate (of_run(n, run_vectors), of_here(n, iterate_vectors), of_axes(n, 3), scale(n))
    allocate (found(n, n), gradients(n, nodes, 2))
    no_ruser = 0
    call attach_run(run, settings, iuser, no_ruser, of_run, sides, findings)
    call set_box(run%box, lower, upper, settings%infinite_x, x)
    call attach_iterate(centre%here, of_here)
    centre%scale => scale
    centre%gradients => gradients
    centre%rise = 2 * errordef
    centre%noise = 1
    call set_scales(centre, h, x)
    basis%axes => found
    basis%widths => of_axes(:, 1)
    basis%slopes => of_axes(:, 2)
    basis%slope_errors => of_axes(:, 3)
    basis%strict = strict

    axes = 0
    kinds = axis_none
    call move_centre(fun, run, centre, x, again)
    do pass = 1, most_passes
      if (.not. again) exit
      call find_axes(fun, run, centre, basis, free, h, axes, kinds)
      call improve_centre(fun, run, centre, basis, again)
    end do
    call trim_flat_directions(basis, axes, kinds)

    figures(figure_accuracy) = caution * (basis%error + basis%bending * offset(basis)) / 2
    figures(figure_noise) = 0
    if (centre%noise < 1) figures(figure_noise) = centre%rise * centre%noise
    figures(figure_lowest) = run%lowest%f
    figures(figure_calls) = run%counts%calls
    if (run%lowest%f < huge(errordef)) x = run%lowest%x
  end subroutine measure_covariance

  subroutine set_scales(centre, h, x)
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: h(:, :), x(:)
    integer :: j

    do j = 1, size(x)
      centre%scale(j) = max(abs(x(j)), 1.0_wp)
      if (h(j, j) <= 0) cycle
      centre%scale(j) = min(ratio(sqrt(centre%rise), sqrt(h(j, j))), &
                            largest_scale * centre%scale(j))
    end do
  end subroutine set_scales

  recursive subroutine move_centre(fun, run, centre, x, moved)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: x(run%n)
    logical, intent(out) :: moved
    real(wp) :: f, g(run%n)

    call evaluate_at(fun, run, x, f, g, moved)
    if (moved .and. centre%here%f < huge(f)) then
      moved = f <= centre%here%f &
                   + beyond_doubt * centre%rise * max(centre%noise, value_rounding(centre))
    end if
    if (moved) call set_iterate(centre%here, x, f, g)
  end subroutine move_centre

  ! Find an axis or a flat direction for each variable. The free ones go first, in the order of
  ! pivoted Cholesky, which leaves the weak directions for last. Then, unless the minimum is strict,
  ! each that a bound holds is tested for flatness.
  recursive subroutine find_axes(fun, run, centre, basis, free, h, axes, kinds)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    type(basis_t), intent(inout) :: basis
    logical, intent(in) :: free(run%n)
    real(wp), intent(in) :: h(run%n, run%n)
    real(wp), intent(inout) :: axes(run%n, run%n)
    integer, intent(inout) :: kinds(run%n)
    real(wp) :: remaining(run%n)
    logical :: waiting(run%n)
    integer :: j

    basis%k = 0
    basis%error = 0
    basis%bending = 0
    basis%drifted = .false.
    run%counts%iterations = 0
    waiting = free .or. (movable(run%box) .and. .not. basis%strict)
    remaining = ratio((/ (h(j, j), j = 1, run%n) /) * centre%scale, centre%rise) * centre%scale
    do while (any(waiting) .and. running(run))
      j = maxloc(remaining, 1, mask=waiting .and. (free .or. .not. any(waiting .and. free)))
      waiting(j) = .false.
      call add_axis(fun, run, centre, basis, j, ratio(h(:, j), centre%rise), .not. free(j), &
                    axes(:, j), kinds(j))
      if (kinds(j) == axis_measured) then
        axes(:, j) = basis%axes(:, basis%k)
        remaining = remaining &
                    - (ratio(transpose_times(h, axes(:, j)), centre%rise) * centre%scale)**2
      end if
      if (free(j)) run%counts%iterations = run%counts%iterations + 1
      call call_report(fun, run, centre%here)
    end do
  end subroutine find_axes

  ! Take the Newton step, so that the lowest point includes its end.
  recursive subroutine improve_centre(fun, run, centre, basis, again)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    type(basis_t), intent(in) :: basis
    logical, intent(out) :: again       ! the centre has moved, and so far that H may have changed
    real(wp) :: p(run%n), x(run%n), length

    again = .false.
    length = norm(basis%slopes(:basis%k))
    if (length <= showing * norm(basis%slope_errors(:basis%k))) return
    p = -times(basis%axes(:, :basis%k), basis%slopes(:basis%k))
    if (room_along(run%box, centre%here, p) <= 1) return
    call project(run%box, centre%here, p, x)
    if (any(abs(x - centre%here%x) > 0)) call move_centre(fun, run, centre, x, again)
    again = again .and. (length * basis%bending > max(aim, basis%error) .or. basis%drifted)
  end subroutine improve_centre

  ! Set to 0 those parts of a flat direction that may be only error. Its curvature is at most 1. So
  ! the axes that are left in it move each variable by at most its standard error, and only a far
  ! larger move is the direction's own.
  subroutine trim_flat_directions(basis, axes, kinds)
    type(basis_t), intent(in) :: basis
    real(wp), intent(inout) :: axes(:, :)
    integer, intent(in) :: kinds(:)
    real(wp) :: error
    integer :: i, j

    do i = 1, size(kinds)
      error = norm(basis%axes(i, :basis%k))
      do j = 1, size(kinds)
        if (kinds(j) /= axis_flat .or. i == j) cycle
        if (abs(axes(i, j)) <= showing * error) axes(i, j) = 0
      end do
    end do
  end subroutine trim_flat_directions

end module e04kcf_covariance
