! The slopes and the Hessian of y along m axes that are nearly conjugate, from the fewest calls. The
! axes are about a standard error long, so one step h suits them all.
!
! Each curvature is measured on the downhill side, and beyond the Newton step, where y must be above
! 0 again. A steep penalty on the other side would otherwise pass for a narrow minimum.
!
! With a gradient the slopes are free, and the Hessian takes m calls. Without, the slopes take m and
! the curvatures m more. The cross terms would take m (m - 1) / 2, and mostly they are small. So
! their matrix E is first tried on a few vectors z of signs, for which the mean of (z'E z)**2 is
! twice the sum of E's squares: Hutchinson (1989).
module e04kcf_stencil
  use e04kcf_numbers, only: wp, either_way, minute
  use e04kcf_products, only: times, transpose_times
  use e04kcf_cholesky, only: cholesky
  use e04kcf_triangular, only: solve_lower
  use e04kcf_box, only: room_along
  use e04kcf_run, only: run_t
  use e04kcf_centre, only: centre_t, has_gradient, evaluate_around
  implicit none
  private
  public :: stencil_t, plan_stencil, measure_slopes, renew_axes

  type stencil_t
    real(wp) :: h
    real(wp) :: far                     ! the step that reaches beyond the Newton step
    real(wp), pointer :: slopes(:)
    real(wp), pointer :: forward(:)     ! y at h along each axis
  end type stencil_t

  ! No step is shorter than this many standard errors. A forward difference then errs by less than
  ! 1e-3, and the gain by its square.
  real(wp), parameter :: shortest = 1.0e-3_wp
  ! The step is long enough for y to bend by this many noises, which gives a curvature two digits.
  real(wp), parameter :: noises = 400
  ! The far step is this many of the longest Newton steps that a minimum may leave. A parabola is
  ! back at 0 after two.
  real(wp), parameter :: far_steps = 4
  ! A slope steeper than this is over 1e6 standard errors from the minimum, and the axes say nothing
  ! there.
  real(wp), parameter :: most_slope = 1.0e6_wp
  ! The cross terms are tried on this many vectors, and are small if the root of the sum of E's
  ! squares seems below small_cross_terms. Beside a unit diagonal, H is definite if that root is
  ! below 1. The estimate is less than a third of the truth about once in 200 times.
  integer, parameter :: sign_vectors = 6
  real(wp), parameter :: small_cross_terms = 1.0_wp / 3

contains

  ! Choose the steps, from y's noise and the gain that a minimum may leave in y.
  pure subroutine plan_stencil(stencil, noise, gain)
    type(stencil_t), intent(inout) :: stencil
    real(wp), intent(in) :: noise, gain

    stencil%h = max(shortest, sqrt(noises * noise))
    stencil%far = max(far_steps * sqrt(2 * gain), 2 * stencil%h)
  end subroutine plan_stencil

  ! Measure y's slope along each axis. A forward difference is corrected for a curvature of 1.
  recursive subroutine measure_slopes(fun, run, centre, axes, stencil, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: axes(:, :)
    type(stencil_t), intent(inout) :: stencil
    logical, intent(out) :: usable

    usable = .true.
    if (has_gradient(run)) then
      stencil%slopes = transpose_times(axes, centre%here%g) / centre%rise
    else
      call probe(fun, run, centre, stencil%h * axes, stencil%forward, usable)
      stencil%slopes = stencil%forward / stencil%h - stencil%h / 2
    end if
    usable = usable .and. all(abs(stencil%slopes) < most_slope)
  end subroutine measure_slopes

  ! Measure the Hessian L L'. If it is definite, U inverse(L') are the new axes.
  recursive subroutine renew_axes(fun, run, centre, axes, stencil, definite)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(inout) :: axes(:, :)
    type(stencil_t), intent(inout) :: stencil
    logical, intent(out) :: definite
    real(wp), allocatable :: hessian(:, :), gradients(:, :)
    real(wp) :: y(size(axes, 2)), t(size(axes, 2))
    integer :: m, i, failed

    m = size(axes, 2)
    allocate (hessian(m, m), gradients(run%n, m))
    if (has_gradient(run)) then
      t = sign(stencil%far, -stencil%slopes)
      call probe(fun, run, centre, axes * spread(t, 1, run%n), y, definite, gradients)
      definite = definite .and. all(y > 0)
      do i = 1, m
        hessian(:, i) = (transpose_times(axes, gradients(:, i)) - stencil%slopes) / t(i)
      end do
      hessian = (hessian + transpose(hessian)) / 2
    else
      call hessian_by_values(fun, run, centre, axes, stencil, hessian, definite)
    end if
    if (.not. definite) return
    call cholesky(m, m, hessian, failed)
    definite = failed == 0
    if (.not. definite) return
    call solve_lower(m, m, hessian, stencil%slopes)
    do i = 1, run%n
      y = axes(i, :)
      call solve_lower(m, m, hessian, y)
      axes(i, :) = y
    end do
    definite = all(abs(stencil%slopes) < most_slope)
  end subroutine renew_axes

  ! Measure the Hessian's lower triangle from values of y. The slopes become those of a parabola.
  recursive subroutine hessian_by_values(fun, run, centre, axes, stencil, hessian, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: axes(:, :)
    type(stencil_t), intent(inout) :: stencil
    real(wp), intent(out) :: hessian(:, :)
    logical, intent(out) :: usable
    real(wp) :: y(size(axes, 2)), t(size(axes, 2)), curvatures(size(axes, 2)), h
    logical :: small
    integer :: m, k

    m = size(axes, 2)
    h = stencil%h
    t = sign(stencil%far, -stencil%forward)
    call probe(fun, run, centre, axes * spread(t, 1, run%n), y, usable)
    curvatures = 2 * (y / t - stencil%forward / h) / (t - h)
    stencil%slopes = stencil%forward / h - curvatures * (h / 2)
    usable = usable .and. all(curvatures > minute .and. y > 0)
    small = .false.
    if (usable .and. m * (m - 1) / 2 > sign_vectors) then
      call try_cross_terms(fun, run, centre, axes, stencil, sqrt(curvatures), small)
    end if
    hessian = 0
    do k = 1, m
      hessian(k, k) = curvatures(k)
      if (small .or. .not. usable) cycle
      call probe(fun, run, centre, h * (axes(:, k + 1:) + spread(axes(:, k), 2, m - k)), &
                 y(k + 1:), usable)
      hessian(k + 1:, k) = (y(k + 1:) - stencil%forward(k + 1:) - stencil%forward(k)) / h**2
    end do
  end subroutine hessian_by_values

  recursive subroutine try_cross_terms(fun, run, centre, axes, stencil, roots, small)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: axes(:, :)
    type(stencil_t), intent(in) :: stencil
    real(wp), intent(in) :: roots(:)    ! of the curvatures
    logical, intent(out) :: small
    real(wp) :: z(size(roots), sign_vectors), steps(run%n, sign_vectors), y(sign_vectors)
    integer :: m, i, k

    m = size(roots)
    do i = 1, sign_vectors
      do k = 1, m
        z(k, i) = either_way(k + (i - 1) * m) * stencil%h / roots(k)
      end do
      steps(:, i) = times(axes, z(:, i))
    end do
    call probe(fun, run, centre, steps, y, small)
    y = 2 * (y - transpose_times(z, stencil%slopes)) / stencil%h**2 - m
    if (small) small = sum(y**2) / (2 * sign_vectors) < small_cross_terms**2
  end subroutine try_cross_terms

  ! Get y at some steps, if the box has room for all and F is usable at each. If not, y is 0.
  recursive subroutine probe(fun, run, centre, steps, y, usable, gradients)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: steps(:, :)
    real(wp), intent(out) :: y(:)
    logical, intent(out) :: usable
    real(wp), intent(out), optional :: gradients(:, :)
    logical :: each(size(y))
    integer :: k

    y = 0
    if (present(gradients)) gradients = 0
    do k = 1, size(y)
      each(k) = room_along(run%box, centre%here, steps(:, k)) > 1
    end do
    if (all(each)) call evaluate_around(fun, run, centre, steps, y, each, gradients)
    usable = all(each)
  end subroutine probe

end module e04kcf_stencil
