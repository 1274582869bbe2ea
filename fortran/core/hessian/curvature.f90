! Factor the free block of a fresh Hessian, and find out how far its curvature can be trusted.
!
! The block is scaled to a unit diagonal, so that no test depends on the variables' units. A pivot
! of the Gill-Murray factorisation is strong if it is far above the entries' error. A weak one is
! the curvature along a direction in which the entries nearly cancel, so it is measured again
! along that direction itself. This carries Newton's method to condition numbers near 1e14.
module e04kcf_curvature
  use e04kcf_numbers, only: wp, eps, minute, ratio, norm, scatter
  use e04kcf_run, only: run_t, running, value_scale, method_adaptive
  use e04kcf_box, only: project, room_along
  use e04kcf_evaluation, only: evaluate
  use e04kcf_cholesky, only: solve_lower, solve_upper
  use e04kcf_modified_cholesky, only: begin_elimination, next_column, eliminate
  use e04kcf_model, only: model_t, entry, set_entry, load_block
  use e04kcf_factor, only: factor_loaded
  use e04kcf_scaling, only: relative_length, probe_reach
  implicit none
  private
  public :: factor_free_block, pivot_direction, equilibrate, weak_level

  ! The scaled entries are rounded to eps, so no smaller pivot carries information.
  real(wp), parameter :: least_pivot = 16 * eps

contains

  ! Leave the factor of H + E in the model, with `strong`, `definite` and `indefinite`.
  recursive subroutine factor_free_block(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    integer :: failed

    call load_block(model)
    call factor_loaded(model, run%set%method == method_adaptive, failed)
    model%strong = model%m
    model%definite = .true.
    model%indefinite = .false.
    model%added = 0
    if (failed == 0) model%factored = least_curvature(model) > weak_level(model)
    if (.not. model%factored) call factor_with_care(fun, run, model)
  end subroutine factor_free_block

  ! Scaled curvature below this is within two digits of the entries' error.
  pure real(wp) function weak_level(model)
    type(model_t), intent(in) :: model
    weak_level = min(100 * model%error, 0.1_wp)
  end function weak_level

  ! The scaled block's least eigenvalue, from two steps of inverse iteration with its factor.
  real(wp) function least_curvature(model)
    type(model_t), intent(in) :: model
    real(wp) :: z(model%m), root(model%m)
    integer :: k

    least_curvature = 1
    if (model%m < 2) return
    root = sqrt(model%diagonal(model%free(1:model%m)))
    z = (/ (scatter(k) - 0.75_wp, k = 1, model%m) /)
    do k = 1, 2
      z = root * ratio(z, norm(z))
      call solve_lower(model%n, model%m, model%a, z)
      call solve_upper(model%n, model%m, model%a, z)
      z = root * z
    end do
    least_curvature = ratio(1.0_wp, norm(z))
  end function least_curvature

  ! Roots r for which |H_ij| <= r_i r_j over the free block: sqrt(H_jj) if H is positive definite.
  ! A variable with no curvature at all gets the root that makes its step ten times its size.
  subroutine equilibrate(run, model, root)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    real(wp), intent(out) :: root(run%n)
    real(wp) :: own(run%n), weight, h
    integer :: i, j, k, l

    own = abs(model%diagonal) * run%size * run%size
    root = 1
    do k = 1, model%m
      j = model%free(k)
      weight = own(j)
      do l = 1, model%m
        i = model%free(l)
        h = abs(entry(model, i, j)) * run%size(i) * run%size(j)
        if (h > weight) weight = max(weight, h * (h / max(own(i), h)))
      end do
      if (weight <= 0) weight = abs(run%g(j)) * run%size(j) / (10 * least_pivot)
      if (weight <= 0) weight = value_scale(run)
      root(j) = max(sqrt(weight) / run%size(j), 1.0e10_wp * minute)
    end do
  end subroutine equilibrate

  recursive subroutine factor_with_care(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp) :: root(run%n), v(run%n), remaining(model%m), beta_squared, weak, least, doubt, largest
    integer :: k, m

    m = model%m
    weak = weak_level(model)
    call equilibrate(run, model, root)
    call load_block(model)
    do k = 1, m
      model%a(k:m, k) = model%a(k:m, k) / root(model%free(k:m)) / root(model%free(k))
    end do

    call begin_elimination(model%n, m, model%a, remaining, beta_squared)
    do k = 1, m
      call next_column(model%n, m, k, model%a, remaining, model%free)
      largest = maxval(abs(model%a(k:m, k)))
      least = least_pivot
      if (model%a(k, k) <= weak) model%strong = min(model%strong, k - 1)
      if (largest <= weak) then
        call pivot_direction(model, k, v)
        doubt = merge(model%error, 0.0_wp, abs(model%diagonal(model%free(k))) > 0)
        if (.not. model%indefinite) call measure_column(fun, run, model, k, root, v, doubt)
        if (model%a(k, k) <= max(3 * doubt, resolution(run))) then
          model%definite = .false.
          least = safe_pivot(run, model, k, root, v, doubt)
        end if
      end if
      call eliminate(model%n, m, k, model%a, remaining, beta_squared, least, model%added(k))
      if (model%added(k) > 0) then
        model%strong = min(model%strong, k - 1)
        model%definite = .false.
        if (model%added(k) > 4 * weak) model%indefinite = .true.
      end if
    end do

    do k = 1, m
      model%a(k:m, k) = model%a(k:m, k) * root(model%free(k:m))
      model%added(k) = model%added(k) * root(model%free(k))**2
    end do
    model%factored = all(model%added(1:m) <= 0)
  end subroutine factor_with_care

  ! A pivot measured directly is trusted down to thirty times the error of such a measurement.
  pure real(wp) function resolution(run)
    type(run_t), intent(in) :: run
    resolution = 30 * probe_reach(run)**2 * max(maxval(abs(run%x) / run%size), 1.0_wp)
  end function resolution

  ! The least value to use for an untrusted pivot with the scaled direction v. A slope along v
  ! that may be mere error must not be divided by next to nothing, or x drifts along a level floor.
  real(wp) function safe_pivot(run, model, k, root, v, doubt) result(least)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(run%n), v(run%n), doubt
    real(wp) :: g(run%n), slope_error

    g = merge(run%g / root, 0.0_wp, abs(v) > 0)
    slope_error = 10 * model%error * sum(abs(v * g)) + 4 * eps * sum(abs(v * root * run%x))
    least = least_pivot
    if (abs(model%a(k, k)) <= 3 * doubt) then
      least = max(least, doubt, maxval(abs(model%a(k:model%m, k))))
    end if
    if (abs(sum(v * g)) <= slope_error) least = max(least, weak_level(model))
  end function safe_pivot

  ! The direction whose curvature is pivot k: 1 in that place, and conjugate to those before it.
  subroutine pivot_direction(model, k, v)
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(out) :: v(model%n)
    real(wp) :: packed(k)

    packed(1:k - 1) = -model%a(k, 1:k - 1)
    call solve_upper(model%n, k - 1, model%a, packed)
    packed(k) = 1
    v = 0
    v(model%free(1:k)) = packed
  end subroutine pivot_direction

  ! Replace column k of the scaled Schur complement, and the entries of H behind it, with what two
  ! probes along its direction show. Their disagreement is the doubt in the pivot.
  recursive subroutine measure_column(fun, run, model, k, root, scaled, doubt)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(run%n), scaled(run%n)  ! the pivot's direction, times root
    real(wp), intent(inout) :: doubt
    real(wp) :: v(run%n), x(run%n), f, g(run%n), t(2), seen(model%m, 2), new
    logical :: usable
    integer :: i, j, l, m, side

    m = model%m
    j = model%free(k)
    if (doubt <= probe_reach(run)**2 .or. .not. running(run)) return
    v = scaled / root
    t = (/ 1, -3 /) * probe_reach(run) / relative_length(run, v)
    if (room_along(run, v) < t(1)) t(1) = -t(1)
    if (room_along(run, -v) < -t(2)) t(2) = -t(2)
    do side = 1, 2
      if (room_along(run, t(side) * v) < 1) return
      call project(run, t(side) * v, x)
      call evaluate(fun, run, x, f, g, usable, for_hessian=.true.)
      if (.not. usable) return
      g = ratio((g - run%g) / root, t(side))
      if (maxval(abs(g(model%free(1:m)))) > 1 / eps) return
      seen(:, side) = g(model%free(1:m))
      seen(1:k - 1, side) = seen(1:k - 1, side) + model%added(1:k - 1) * scaled(model%free(1:k - 1))
      call solve_lower(model%n, k - 1, model%a, seen(1:k - 1, side))
      do l = 1, k - 1
        seen(k:m, side) = seen(k:m, side) - model%a(k:m, l) * seen(l, side)
      end do
    end do

    doubt = abs(seen(k, 1) - seen(k, 2))
    if (doubt > weak_level(model)) then
      doubt = weak_level(model)
      return
    end if
    do l = k, m
      i = model%free(l)
      new = seen(l, 1) + (seen(l, 1) - seen(l, 2)) * (t(1) / (t(2) - t(1)))
      call set_entry(model, i, j, entry(model, i, j) + (new - model%a(l, k)) * root(i) * root(j))
      model%a(l, k) = new
    end do
  end subroutine measure_column

end module e04kcf_curvature
