! What the factor L L' of the free block says about its curvature.
!
! Pivot k, L_kk**2, is the curvature v'Hv along the direction v that moves variable k by 1 and
! lets the k - 1 before it follow to their minimum. Curvature is "scaled" when it is that of
! H_ij / sqrt(H_ii H_jj), which has a unit diagonal and so does not depend on the variables' units.
module e04kcf_pivots
  use e04kcf_numbers, only: wp, ratio, signed_scatter, minute, vast
  use e04kcf_vectors, only: norm
  use e04kcf_triangular, only: solve_lower, solve_upper
  use e04kcf_model, only: model_t, entry, set_entry, spread_free
  implicit none
  private
  public :: weak_level, curvature_exceeds, pivot_direction, conjugate_direction, replace_in_column
  public :: set_pivot, pivot_spread

  ! Scaled curvature is weak if it is below this many times the error in H's entries, and so is
  ! known to less than two digits.
  real(wp), parameter :: weak_errors = 100
  ! Scaled curvature above this is never weak, or a noisy H would have no strong direction left to
  ! step in.
  real(wp), parameter :: highest_weak = 0.1_wp
  ! This many steps of inverse iteration estimate the least eigenvalue. One far below the rest,
  ! which is the case that matters, shows at once.
  integer, parameter :: inverse_steps = 2

contains

  ! Return the scaled curvature up to which a pivot is weak: its sign and size are then in doubt.
  pure real(wp) function weak_level(model)
    type(model_t), intent(in) :: model
    weak_level = min(weak_errors * model%error, highest_weak)
  end function weak_level

  ! Say whether the scaled block's least eigenvalue is above a level. The others sum to less than m,
  ! so their product is less than e, and the determinant may show it at once. If not, inverse
  ! iteration estimates that eigenvalue from above.
  logical function curvature_exceeds(model, level) result(exceeds)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: level
    real(wp) :: z(model%m), root(model%m), determinant
    integer :: k

    exceeds = .true.
    determinant = 1
    do k = 2, model%m
      determinant = determinant * (model%a(k, k)**2 / model%diagonal(model%free(k)))
      exceeds = determinant > exp(1.0_wp) * level
      if (.not. exceeds) exit
    end do
    if (exceeds) return
    root = sqrt(model%diagonal(model%free(1:model%m)))
    z = (/ (signed_scatter(k), k = 1, model%m) /)
    do k = 1, inverse_steps
      z = root * ratio(z, norm(z))
      call solve_lower(model%n, model%m, model%a, z)
      call solve_upper(model%n, model%m, model%a, z)
      z = root * z
    end do
    exceeds = ratio(1.0_wp, norm(z)) > level
  end function curvature_exceeds

  ! Find the direction whose curvature is pivot k. It is 1 in place k, and conjugate to the places
  ! before. If `later` is given, the direction is 1 in that place instead, and still conjugate to
  ! those before k.
  subroutine pivot_direction(model, k, v, later)
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(out) :: v(model%n)
    integer, intent(in), optional :: later
    real(wp) :: packed(k - 1)
    integer :: place

    place = k
    if (present(later)) place = later
    packed = -model%a(place, 1:k - 1)
    call solve_upper(model%n, k - 1, model%a, packed)
    call spread_free(model, k - 1, packed, v)
    v(model%free(place)) = 1
  end subroutine pivot_direction

  ! Find the direction that has these values in the places from k on, and is conjugate to those
  ! before.
  subroutine conjugate_direction(model, k, values, v)
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: values(k:model%m)
    real(wp), intent(out) :: v(model%n)
    real(wp) :: packed(k - 1)
    integer :: l

    do l = 1, k - 1
      packed(l) = -sum(model%a(k:model%m, l) * values)
    end do
    call solve_upper(model%n, k - 1, model%a, packed)
    call spread_free(model, k - 1, packed, v)
    v(model%free(k:model%m)) = values
  end subroutine conjugate_direction

  ! Give the factor this curvature along v, a multiple of pivot k's direction. No direction changes,
  ! but the factor is no longer H's.
  subroutine set_pivot(model, k, v, curvature)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: v(model%n), curvature

    if (curvature <= 0) return
    model%a(k:model%m, k) = model%a(k:model%m, k) / model%a(k, k) &
                            * min(max(ratio(sqrt(curvature), abs(v(model%free(k)))), minute), vast)
    model%factored = .false.
  end subroutine set_pivot

  ! Make entry (l, k) of the Schur complement `new`, and change H to match. This is in the
  ! midst of a factorisation of H_ij / (root_i root_j).
  subroutine replace_in_column(model, l, k, root, new)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: l, k
    real(wp), intent(in) :: root(model%n), new
    integer :: i, j

    i = model%free(l)
    j = model%free(k)
    if (.not. model%final) then
      call set_entry(model, i, j, entry(model, i, j) + (new - model%a(l, k)) * root(i) * root(j))
    end if
    model%a(l, k) = new
  end subroutine replace_in_column

  ! Return the largest pivot over the smallest, which is a lower bound on the condition number.
  pure real(wp) function pivot_spread(model)
    type(model_t), intent(in) :: model
    real(wp) :: roots(model%m)
    integer :: k

    pivot_spread = 1
    if (model%m == 0) return
    roots = (/ (model%a(k, k), k = 1, model%m) /)
    pivot_spread = ratio(maxval(roots)**2, minval(roots)**2)
  end function pivot_spread

end module e04kcf_pivots
