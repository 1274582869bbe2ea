! A weak pivot is the curvature along a direction v in which H's entries nearly cancel, so their
! errors swamp it. It is measured again along v itself, where nothing cancels:
!
!     H v = (G(x + t v) - G(x)) / t + O(t),     at two values of t, extrapolated to t = 0.
!
! This carries Newton's method to condition numbers near 1e14. These routines are called in the
! midst of curvature.f90's scaled factorisation. So H_ij has been divided by root_i root_j, and v
! multiplied by root.
module e04kcf_weak_pivot
  use e04kcf_numbers, only: wp, eps, ratio, scatter, either_way, x_rounding
  use e04kcf_triangular, only: solve_lower
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: weak_level, conjugate_direction, replace_in_column
  use e04kcf_box, only: project, room_along
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: probe_reach, far_noisier
  use e04kcf_iterate, only: iterate_t
  use e04kcf_evaluation, only: evaluate
  implicit none
  private
  public :: measure_pivot, test_rest, is_trusted, safe_pivot

  ! The scaled entries are rounded to eps, so no smaller pivot carries information.
  real(wp), parameter, public :: least_pivot = 16 * eps

  ! The two values of t are these multiples of probe_reach. They still differ if a bound turns one
  ! of them round.
  integer, parameter :: reaches(2) = (/ 1, -3 /)
  ! A pivot is trusted only above this many times its doubt, since that is a single sample of its
  ! error.
  real(wp), parameter :: trusted_doubts = 3
  ! A trusted pivot is also above trusted_errors times probe_reach**2, which is a measurement's
  ! error even if the sample was lucky. measured_errors serves instead where G's noise is known, and
  ! not merely taken to be one rounding.
  real(wp), parameter :: trusted_errors = 30, measured_errors = 5
  ! The slope along v is uncertain by this many times the error in v, and by the rounding of x.
  real(wp), parameter :: direction_errors = 10

contains

  ! Replace column k of the Schur complement, and the entries of H behind it, with what two probes
  ! along its direction show. Their disagreement is the doubt in the pivot.
  recursive subroutine measure_pivot(fun, run, here, model, k, root, scaled, doubt, turned)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(model%n), scaled(model%n)  ! the pivot's direction, times root
    real(wp), intent(inout) :: doubt
    real(wp), intent(out) :: turned     ! the part of the pivot that comes of the error in v
    real(wp) :: new(model%m), doubts(model%m)
    logical :: usable
    integer :: l

    turned = 0
    if (doubt <= probe_reach(here)**2 .or. model%indefinite .or. .not. running(run)) return
    call probe_complement(fun, run, here, model, k, root, scaled, new, doubts, usable)
    if (.not. usable) return
    doubt = min(doubts(k), weak_level(model))
    if (doubts(k) > doubt) return
    do l = k, model%m
      call replace_in_column(model, l, k, root, new(l))
    end do
    ! What is left in the earlier rows shows how far v is out, and so what that adds to its pivot.
    turned = sum(new(1:k - 1)**2)
  end subroutine measure_pivot

  ! Test whether the whole Schur complement from place k on is zero, as far as a measurement can
  ! tell. It is if its product with a vector of no pattern is, which takes two probes in all.
  recursive subroutine test_rest(fun, run, here, model, k, root, vanishes, doubt)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(model%n)
    logical, intent(out) :: vanishes
    real(wp), intent(out) :: doubt      ! the error in each entry
    real(wp) :: mixture(k:model%m), scaled(model%n), new(model%m), doubts(model%m)
    integer :: l

    vanishes = .false.
    doubt = 0
    if (model%indefinite .or. .not. running(run)) return
    do l = k, model%m
      mixture(l) = either_way(l) * scatter(l)
    end do
    call conjugate_direction(model, k, mixture, scaled)
    call probe_complement(fun, run, here, model, k, root, scaled, new, doubts, vanishes)
    if (.not. vanishes) return
    doubt = maxval(doubts(k:))
    vanishes = doubt <= weak_level(model) .and. .not. is_trusted(here, maxval(abs(new(k:))), doubt)
  end subroutine test_rest

  ! Measure (H + E) v, with its first k - 1 rows eliminated, by two probes. `doubts` say how far
  ! they disagree.
  recursive subroutine probe_complement(fun, run, here, model, k, root, scaled, new, doubts, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(model%n), scaled(model%n)
    real(wp), intent(out) :: new(model%m), doubts(model%m)
    logical, intent(out) :: usable
    real(wp) :: v(model%n), x(model%n), f, g(model%n), t(2), seen(model%m, 2)
    integer :: l, m, side

    m = model%m
    v = scaled / root
    t = reaches * probe_reach(here) / relative_length(here, v)
    if (room_along(run%box, here, v) < t(1)) t(1) = -t(1)
    if (room_along(run%box, here, -v) < -t(2)) t(2) = -t(2)
    do side = 1, 2
      usable = room_along(run%box, here, t(side) * v) >= 1
      if (.not. usable) return
      call project(run%box, here, t(side) * v, x)
      call evaluate(fun, run, here, x, f, g, usable, for_hessian=.true.)
      g = ratio((g - here%g) / root, t(side))
      usable = usable .and. maxval(abs(g(model%free(1:m)))) <= 1 / eps
      if (.not. usable) return
      seen(:, side) = g(model%free(1:m))
      seen(1:k - 1, side) = seen(1:k - 1, side) + model%added(1:k - 1) * scaled(model%free(1:k - 1))
      call solve_lower(model%n, k - 1, model%a, seen(1:k - 1, side))
      do l = 1, k - 1
        seen(k:m, side) = seen(k:m, side) - model%a(k:m, l) * seen(l, side)
      end do
    end do
    doubts = abs(seen(:, 1) - seen(:, 2))
    new = seen(:, 1) + (seen(:, 1) - seen(:, 2)) * (t(1) / (t(2) - t(1)))
  end subroutine probe_complement

  ! Say whether a weak pivot is positive beyond doubt. The rounding of x adds to a measurement's
  ! error in proportion to |x| / size.
  pure logical function is_trusted(here, pivot, doubt)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: pivot, doubt
    real(wp) :: offset, errors

    offset = max(maxval(abs(here%x) / here%sizes%now), 1.0_wp)
    errors = merge(measured_errors, trusted_errors, here%noise%g > far_noisier * eps)
    is_trusted = pivot > max(trusted_doubts * doubt, errors * probe_reach(here)**2 * offset)
  end function is_trusted

  ! Return the least value to use for an untrusted pivot with the direction v. A slope along v that
  ! may be mere error must not be divided by next to nothing, or x drifts along a level floor.
  real(wp) function safe_pivot(here, model, k, root, v, doubt) result(least)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(model%n), v(model%n), doubt
    real(wp) :: g(model%n), slope_error
    integer :: earlier(k - 1)

    earlier = model%free(1:k - 1)       ! v is exact in its own variable
    g = merge((here%g + model%g_correction) / root, 0.0_wp, abs(v) > 0)
    slope_error = direction_errors * model%error * sum(abs(v(earlier) * g(earlier))) &
                  + x_rounding * sum(abs(v * root * here%x))
    least = least_pivot
    if (abs(model%a(k, k)) <= trusted_doubts * doubt) then
      least = max(least, doubt, maxval(abs(model%a(k:model%m, k))))
    end if
    if (abs(sum(v * g)) <= slope_error) least = max(least, weak_level(model))
  end function safe_pivot

end module e04kcf_weak_pivot
