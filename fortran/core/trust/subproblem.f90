! The trust-region subproblem over the free variables,
!
!     minimise g'p + p'Hp / 2   subject to   |p / unit| <= radius.
!
! p solves it if and only if, for some shift >= 0 and with D = diag(1 / unit**2),
!
!     (H + shift D) p = -g,    H + shift D is semidefinite,    shift = 0 or |p / unit| = radius.
!
! The shift is found by Cholesky factors of H + shift D. In the hard case g has no part along the
! direction z of least curvature, no shift makes p long enough, and a multiple of z is added.
!
! More and Sorensen (1983), Computing a trust region step. The dogleg: Powell (1970), A new
! algorithm for unconstrained optimization.
module e04kcf_subproblem
  use e04kcf_numbers, only: wp, mere_rounding, minute, ratio, signed_scatter
  use e04kcf_checks, only: checking, require
  use e04kcf_vectors, only: norm, dot
  use e04kcf_triangular, only: solve_lower, solve_upper
  use e04kcf_model, only: model_t, load_block, multiply_magnitudes, multiply, spread_free, is_free
  use e04kcf_factor, only: factor_loaded, solve_factored
  implicit none
  private
  public :: solve_subproblem, shift_correction

  ! The step's length may miss the radius by this share, and its gain the optimum by twice that.
  real(wp), parameter, public :: slack = 0.1_wp
  ! Above this order a positive definite model takes the dogleg: the factorisations of an exact
  ! solution would dominate the step, and save few calls. Empirical.
  integer, parameter :: exact_order = 7
  ! With a differenced g the exact solution serves up to this order. Such a g costs far more, and
  ! its errors send a dogleg along flat directions.
  integer, parameter :: differenced_exact_order = 24
  ! The bracket's top is raised by this factor, so that H + shift D is strictly definite there.
  real(wp), parameter :: headroom = 1.01_wp
  ! A new shift is at least this share of the bracket above its bottom, which may be 0.
  real(wp), parameter :: least_advance = 1.0e-3_wp
  ! In the hard case the answer is next to the bracket's bottom: try this share of the way up.
  real(wp), parameter :: hard_advance = 0.05_wp
  ! This limit on the shifts is only a safeguard. Halving would close the bracket to rounding in
  ! fewer.
  integer, parameter :: most_shifts = 60
  ! This many steps of inverse iteration find z. They converge fast just where z matters, at a
  ! nearly singular matrix.
  integer, parameter :: inverse_steps = 3

contains

  subroutine solve_subproblem(model, g, differenced, unit, radius, shift, p, hp, interior)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: g(model%n), unit(model%n), radius
    logical, intent(in) :: differenced  ! g comes of F's values
    real(wp), intent(inout) :: shift    ! the last one found is a good guess at the next
    real(wp), intent(out) :: p(model%n), hp(model%n)  ! the step, and H times it
    logical, intent(out) :: interior    ! p is the Newton step
    logical :: exact
    integer :: failed

    if (.not. model%factored) then
      call load_block(model)
      call factor_loaded(model, .true., failed)
      model%factored = failed == 0
    end if
    interior = .false.
    if (model%factored) then
      call solve_factored(model, model%m, g, p)
      interior = norm(p / unit) <= (1 + slack) * radius
    end if
    exact = model%m <= merge(differenced_exact_order, exact_order, differenced)
    if (interior .or. (model%factored .and. .not. exact)) then
      if (model%m == model%n) then
        hp = -g                         ! which is what the Newton step solves
      else
        call multiply(model, p, hp)
      end if
      if (.not. interior) call dogleg(model, g, unit, radius, p, hp)
    else
      call step_to_boundary(model, g, unit, radius, shift, p)
      call multiply(model, p, hp)
    end if
    if (checking) then
      call require(norm(p / unit) <= (1 + 2 * slack) * radius, "p is in the trust region")
    end if
  end subroutine solve_subproblem

  ! Find the solution on the region's boundary. If the model is factored, p is its Newton step on
  ! entry, which bounds the shift from below.
  subroutine step_to_boundary(model, g, unit, radius, shift, p)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: g(model%n), unit(model%n), radius
    real(wp), intent(inout) :: shift, p(model%n)
    real(wp) :: packed_g(model%m), packed_unit(model%m), step(model%m), least_shift

    packed_g = g(model%free(1:model%m))
    packed_unit = unit(model%free(1:model%m))
    least_shift = 0
    if (model%factored) then
      step = p(model%free(1:model%m))
      least_shift = max(shift_correction(model, packed_unit, radius, step), 0.0_wp)
    end if
    call find_shift(model, packed_g, packed_unit, radius, least_shift, shift, step)
    call spread_free(model, model%m, step, p)
  end subroutine step_to_boundary

  ! Find the shift by Newton's method on 1 / |p(shift)| = 1 / radius, inside a shrinking bracket.
  ! The first bracket is |g| / radius -+ |H|, in the scaled variables.
  subroutine find_shift(model, g, unit, radius, least_shift, shift, step)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: g(model%m), unit(model%m), radius, least_shift
    real(wp), intent(inout) :: shift
    real(wp), intent(out) :: step(model%m)
    real(wp) :: full_unit(model%n), rows(model%n), z(model%m), low, high, length, along_z, tau, next
    integer :: attempt, failed

    call spread_free(model, model%m, unit, full_unit)
    call multiply_magnitudes(model, full_unit, rows)
    high = ratio(norm(g * unit), radius)
    low = max(least_shift, high - maxval(rows * full_unit), &
              -minval(model%diagonal(model%free(1:model%m)) * unit * unit))
    high = headroom * (high + maxval(rows * full_unit))
    step = 0
    if (high <= minute**2) return
    if (least_shift > 0 .and. (shift <= low .or. shift >= high)) shift = low
    if (shift < low .or. shift >= high .or. shift <= 0) shift = between(low, high)

    do attempt = 1, most_shifts
      call factor_shifted(model, unit, shift, failed)
      if (failed > 0) then
        low = shift
        shift = between(low, high)
        cycle
      end if
      step = -g
      call solve_lower(model%n, model%m, model%a, step)
      call solve_upper(model%n, model%m, model%a, step)
      length = norm(step / unit)
      if (abs(length - radius) <= slack * radius) return
      next = shift + shift_correction(model, unit, radius, step)
      if (length > radius) then
        low = shift
      else
        ! Perhaps the hard case. p + tau z is on the boundary, and its model value is within
        ! tau**2 z'(H + shift D) z / 2 of the least.
        high = shift
        call least_direction(model, unit, z, along_z)
        low = max(low, shift - along_z)
        tau = to_boundary(model%m, step / unit, sign(1.0_wp, sum(step / unit * z)) * z, radius)
        if (tau**2 * along_z <= 2 * slack * (shift * radius**2 - dot(model%m, g, step))) then
          if (along_z < shift) step = step + sign(tau, sum(step / unit * z)) * z * unit
          if (along_z < shift .or. shift * radius**2 <= -slack * dot(model%m, g, step)) return
        end if
        if (next <= low .and. along_z < shift) next = low + hard_advance * (high - low)
      end if
      if (high - low <= mere_rounding * high) exit
      shift = merge(next, between(low, high), next > low .and. next < high)
    end do
    step = step * min(1.0_wp, ratio(radius, norm(step / unit)))
  end subroutine find_shift

  ! Return the next shift where Newton's method fails. It is the bracket's geometric mean.
  pure real(wp) function between(low, high)
    real(wp), intent(in) :: low, high
    between = max(sqrt(low) * sqrt(high), low + least_advance * (high - low))
  end function between

  subroutine factor_shifted(model, unit, shift, failed)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(model%m), shift
    integer, intent(out) :: failed
    integer :: k

    call load_block(model)
    do k = 1, model%m
      model%a(k, k) = model%a(k, k) + shift / unit(k) / unit(k)
    end do
    call factor_loaded(model, .true., failed)
  end subroutine factor_shifted

  ! Return Newton's correction to the shift that the factor was formed with: (|p| / radius - 1)
  ! |p|**2 / |inverse(L) p|**2, in the scaled variables.
  real(wp) function shift_correction(model, unit, radius, step)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(model%m), radius, step(model%m)
    real(wp) :: w(model%m), length

    length = norm(step / unit)
    w = ratio(step / unit, length) / unit
    call solve_lower(model%n, model%m, model%a, w)
    shift_correction = ratio(length / radius - 1, sum(w**2))
  end function shift_correction

  ! Find a scaled unit vector of nearly least curvature in the shifted matrix, by inverse iteration.
  subroutine least_direction(model, unit, z, curvature)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: unit(model%m)
    real(wp), intent(out) :: z(model%m), curvature
    real(wp) :: half, whole
    integer :: k

    z = (/ (signed_scatter(k), k = 1, model%m) /)
    do k = 1, inverse_steps
      z = z / unit
      call solve_lower(model%n, model%m, model%a, z)
      half = norm(z)
      z = ratio(z, half)
      call solve_upper(model%n, model%m, model%a, z)
      whole = norm(z / unit)
      z = ratio(z / unit, whole)
    end do
    curvature = ratio(1.0_wp, max(whole, minute))**2
  end subroutine least_direction

  ! Take the dogleg step, in O(m**2): from the steepest-descent minimiser towards the Newton step,
  ! as far as the radius.
  subroutine dogleg(model, g, unit, radius, p, hp)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: g(model%n), unit(model%n), radius
    real(wp), intent(inout) :: p(model%n), hp(model%n)  ! on entry, of the Newton step
    real(wp), dimension(model%n) :: down, h_down, leg
    real(wp) :: slope, t, to_unit, share

    down = -g * unit
    if (model%m < model%n) down = merge(down, 0.0_wp, is_free(model))
    slope = norm(down)
    down = down * ratio(1.0_wp, slope)
    leg = down * unit
    call multiply(model, leg, h_down)
    t = min(ratio(slope, max(dot(model%n, leg, h_down), 0.0_wp)), radius)
    down = t * down
    leg = p / unit - down
    to_unit = ratio(1.0_wp, norm(leg))
    leg = leg * to_unit
    share = min(to_boundary(model%n, down, leg, radius) * to_unit, 1.0_wp)
    p = share * p + (1 - share) * (down * unit)
    hp = share * hp + ((1 - share) * t) * h_down
  end subroutine dogleg

  ! Return the t >= 0 with |inside + t direction| = radius, for a direction of length 1.
  pure real(wp) function to_boundary(n, inside, direction, radius) result(t)
    integer, intent(in) :: n
    real(wp), intent(in) :: inside(n), direction(n), radius
    real(wp) :: along

    along = dot(n, inside, direction)
    t = sqrt(along**2 + max(radius**2 - dot(n, inside, inside), 0.0_wp)) - along
  end function to_boundary

end module e04kcf_subproblem
