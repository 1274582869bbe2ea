! Carry the Hessian across a step s, over which the gradient changed by y, so that H s = y:
!
!     BFGS                  H + y y' / s'y - H s s'H / s'Hs
!     symmetric rank one    H + r r' / s'r,     r = y - H s
!
! y is first adjusted in two ways. s'y is the mean curvature over the step, so y is scaled towards
! the curvature at the end that the run keeps, which F's cubic term gives. Then, if s'Hs > 0, y is
! moved towards H s until s'y >= damping s'Hs.
!
! Nocedal and Wright (2006), Numerical Optimization. The cubic term: Zhang, Deng and Chen (1999),
! New quasi-Newton equation and related methods for unconstrained optimization. The damping:
! Powell (1978), A fast algorithm for nonlinearly constrained optimization calculations.
module e04kcf_secant
  use e04kcf_numbers, only: wp, vast, ratio
  use e04kcf_vectors, only: dot, norm, largest
  use e04kcf_model, only: model_t, add_outer
  use e04kcf_factor, only: follow_outer
  implicit none
  private
  public :: secant_update

  ! y is multiplied by 1 + cubic_share cubic / s'y, within a factor of `widest`. The cubic term is
  ! itself an estimate, so it is not trusted in full. Both are empirical.
  real(wp), parameter :: cubic_share = 0.75_wp, widest = 1 / 0.3_wp
  ! One update leaves at least this share of a positive curvature (Powell's value).
  real(wp), parameter :: damping = 0.2_wp
  ! The rank-one update is preferred where the cosine between s and r is above this. It then adds
  ! curvature, and is well determined. The value is empirical.
  real(wp), parameter :: safe_cosine = 0.3_wp
  ! No update divides by an inner product whose cosine is below this: half its digits are gone.
  real(wp), parameter :: least_cosine = 1.0e-8_wp
  ! An update by vectors longer than this is skipped, to keep H near the range of F's own values,
  ! 1e180.
  real(wp), parameter :: longest_update = 1.0e-50_wp * vast

contains

  ! Update H and its factor. The update is BFGS if s'Hs > 0 and the cosine between s and r is at
  ! most safe_cosine, and otherwise of rank one.
  subroutine secant_update(model, unit, s, length, hs, change, cubic)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(model%n)    ! the lengths in which angles are measured
    real(wp), intent(in) :: s(model%n), hs(model%n), change(model%n)
    real(wp), intent(in) :: length           ! |s / unit|
    real(wp), intent(in) :: cubic            ! s'Hs at the end that is kept, less its mean
    real(wp) :: y(model%n), u(model%n), v(model%n), sy, shs, stretch, cosine
    logical :: safe

    sy = dot(model%n, s, change)
    shs = dot(model%n, s, hs)
    stretch = 1
    if (sy > 0) stretch = min(max(1 + cubic_share * ratio(cubic, sy), 1 / widest), widest)
    y = stretch * change
    sy = stretch * sy
    if (shs > 0 .and. sy < damping * shs) then
      y = hs + (y - hs) * ((1 - damping) * ratio(shs, shs - sy))
      sy = dot(model%n, s, y)
    end if
    cosine = ratio(sy - shs, length * norm((y - hs) * unit))
    safe = .true.
    if (shs > 0 .and. cosine <= safe_cosine .and. sy > least_cosine * length * norm(y * unit)) then
      call divide(model%n, y, sqrt(sy), u, safe)
      call divide(model%n, hs, sqrt(shs), v, safe)
    else if (cosine > least_cosine) then
      call divide(model%n, y - hs, sqrt(sy - shs), u, safe)
      v = 0
    else if (cosine < -least_cosine) then
      call divide(model%n, y - hs, sqrt(shs - sy), v, safe)
      u = 0
    else
      return
    end if
    if (.not. safe) return
    call add_outer(model, u, v)
    call follow_outer(model, u, v)
  end subroutine secant_update

  ! Set u = y / root. If that is too long for an update, clear `safe` instead.
  pure subroutine divide(n, y, root, u, safe)
    integer, intent(in) :: n
    real(wp), intent(in) :: y(n), root
    real(wp), intent(out) :: u(n)
    logical, intent(inout) :: safe

    if (largest(n, y) > longest_update * root) safe = .false.
    if (safe) u = y * (1 / root)
  end subroutine divide

end module e04kcf_secant
