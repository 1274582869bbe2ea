! The cross terms b_j = u_j' H v, between a direction v and axes u_j that all have unit curvature.
!
! With a gradient they are the rates at which u_j'G changed along v, and cost no call. Otherwise
!
!     b_j = (curvature along v + u_j) / 2 - 1.
!
! Two central differences give that in four calls if they agree. If not, the line is measured.
module e04kcf_coupling
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_polynomial, only: design_t, polynomial_t, design_for
  use e04kcf_box, only: room_along
  use e04kcf_run, only: run_t
  use e04kcf_centre, only: centre_t, has_gradient, evaluate_around, aim
  use e04kcf_line, only: line_t, slope_along
  use e04kcf_window, only: measure_line
  implicit none
  private
  public :: measure_couplings

  ! The two differences have their nodes at 1 and at `inner` steps. That ratio is irrational, so
  ! that they round differently.
  real(wp), parameter :: inner = 0.6180339887498949_wp
  real(wp), parameter :: places(4) = (/ -1.0_wp, 1.0_wp, -inner, inner /)
  ! The step is so long that this many noises, over step**2, stay within the error sought. That is
  ! some ten times what the inner difference picks up.
  real(wp), parameter :: noises = 64
  ! No step is shorter than this many standard errors. Rounding that the lines did not show is then
  ! small, and so are higher terms.
  real(wp), parameter :: shortest = 2.0e-3_wp

contains

  recursive subroutine measure_couplings(fun, run, centre, d, line, axes, widths, b, errors)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: d(run%n)  ! v is this, over the root of its curvature
    type(line_t), intent(in) :: line    ! the last one measured, which was along d
    real(wp), intent(in) :: axes(:, :)
    real(wp), intent(in) :: widths(:)   ! the step that suited each
    real(wp), intent(out) :: b(:), errors(:)
    real(wp) :: root, step
    type(design_t) :: design
    type(polynomial_t) :: p
    type(line_t) :: mixed
    integer :: j

    root = sqrt(line%curvature)
    if (has_gradient(run)) then
      design = design_for(line%z)
      do j = 1, size(b)
        p = slope_along(centre, line, design, axes(:, j))
        b(j) = p%a(1) / (line%step * root)
        errors(j) = p%error(1) / (line%step * root)
      end do
      return
    end if

    step = max(sqrt(noises * centre%noise / aim), shortest, &
               maxval(ratio(spacing(centre%here%x), centre%scale), mask=abs(d) > 0) / aim)
    call difference_twice(fun, run, centre, d / root, axes, step, &
                          step <= min(widths, line%step * root), b, errors)
    do j = 1, size(b)
      if (errors(j) <= aim) cycle
      call measure_line(fun, run, centre, d / root + axes(:, j), min(widths(j), line%step * root), &
                        0.0_wp, mixed)
      b(j) = merge(mixed%curvature / 2 - 1, 0.0_wp, mixed%valid)
      errors(j) = merge(mixed%error / 2, 1.0_wp, mixed%valid)
    end do
  end subroutine measure_couplings

  ! Measure the wanted cross terms by two central differences. The error is their disagreement, or 1
  ! where they could not be taken.
  recursive subroutine difference_twice(fun, run, centre, v, axes, step, wanted, b, errors)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: v(run%n), axes(:, :), step
    logical, intent(in) :: wanted(:)
    real(wp), intent(out) :: b(:), errors(:)
    real(wp), allocatable :: steps(:, :), y(:)
    logical, allocatable :: usable(:)
    real(wp) :: w(run%n), wide, narrow
    integer :: first(size(b)), used, i, j

    allocate (steps(run%n, 4 * count(wanted)))
    used = 0
    first = 0
    do j = 1, size(b)
      w = step * (v + axes(:, j))
      if (.not. wanted(j)) cycle
      if (min(room_along(run%box, centre%here, w), room_along(run%box, centre%here, -w)) < 2) cycle
      first(j) = used + 1
      do i = 1, 4
        steps(:, used + i) = places(i) * w
      end do
      used = used + 4
    end do
    allocate (y(used), usable(used))
    call evaluate_around(fun, run, centre, steps(:, :used), y, usable)

    b = 0
    errors = 1
    do j = 1, size(b)
      i = first(j)
      if (i == 0) cycle
      if (.not. all(usable(i:i + 3))) cycle
      wide = (y(i) + y(i + 1)) / step**2
      narrow = (y(i + 2) + y(i + 3)) / (inner * step)**2
      b(j) = (narrow - inner**2 * wide) / (1 - inner**2) / 2 - 1
      errors(j) = abs(wide - narrow) / 2
    end do
  end subroutine difference_twice

end module e04kcf_coupling
