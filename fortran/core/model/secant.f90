! Carry the Hessian across a step s, over which the gradient changed by y, so that H s = y.
module e04kcf_secant
  use e04kcf_numbers, only: wp, vast, ratio, dot, norm
  use e04kcf_model, only: model_t, add_outer
  use e04kcf_factor, only: follow_outer
  implicit none
  private
  public :: secant_update

  ! y is the mean curvature over s. F's cubic term moves it this share of the way to the far end's,
  ! within a factor of `widest`.
  real(wp), parameter :: cubic_share = 0.75_wp, widest = 1 / 0.3_wp
  ! One update leaves at least this share of a positive curvature (Powell's damping).
  real(wp), parameter :: damping = 0.2_wp
  ! A rank-one update divides by s'(y - Hs). It is preferred to BFGS where that adds curvature at
  ! a cosine above the first figure, and no update divides at a cosine below the second.
  real(wp), parameter :: safe_cosine = 0.3_wp, least_cosine = 1.0e-8_wp

contains

  ! BFGS while the model curves upward along s, else the symmetric rank-one update.
  subroutine secant_update(model, unit, s, hs, change, cubic)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(model%n)    ! the lengths in which angles are measured
    real(wp), intent(in) :: s(model%n), hs(model%n), change(model%n)
    real(wp), intent(in) :: cubic            ! s'Hs at the end that is kept, less its mean
    real(wp) :: y(model%n), u(model%n), v(model%n), sy, shs, length, cosine

    y = change
    sy = dot(model%n, s, y)
    shs = dot(model%n, s, hs)
    length = norm(s / unit)
    if (sy > 0) y = y * min(max(1 + cubic_share * ratio(cubic, sy), 1 / widest), widest)
    sy = dot(model%n, s, y)
    if (shs > 0 .and. sy < damping * shs) y = hs + (y - hs) * ((1 - damping) * ratio(shs, shs - sy))
    sy = dot(model%n, s, y)
    cosine = ratio(sy - shs, length * norm((y - hs) * unit))

    u = 0
    v = 0
    if (shs > 0 .and. cosine <= safe_cosine .and. sy > least_cosine * length * norm(y * unit)) then
      u = ratio(y, sqrt(sy))
      v = ratio(hs, sqrt(shs))
    else if (cosine > least_cosine) then
      u = ratio(y - hs, sqrt(sy - shs))
    else if (cosine < -least_cosine) then
      v = ratio(y - hs, sqrt(shs - sy))
    end if
    if (max(maxval(abs(u)), maxval(abs(v))) > 1.0e-50_wp * vast) return
    call add_outer(model, u, v)
    call follow_outer(model, u, v)
  end subroutine secant_update

end module e04kcf_secant
