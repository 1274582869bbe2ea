! The trust-region subproblem of a model that is held by its root:
!
!     minimise |c + R (fixed + p)|   subject to   |p / unit| <= radius.
!
! H is never indefinite, so there is no hard case, and Newton's method approaches the shift from
! below. Each new shift is therefore only a few more rows for the factor at hand.
!
! More (1978), The Levenberg-Marquardt algorithm: implementation and theory.
module e04kcf_root_subproblem
  use e04kcf_vectors, only: dot, norm
  use e04kcf_root, only: factor_root, shift_factor
  use e04kcf_numbers, only: minute, ratio, vast, wp
  use e04kcf_model, only: model_t, multiply, spread_free
  use e04kcf_subproblem, only: shift_correction, slack
  use e04kcf_triangular, only: solve_upper
  implicit none
  private
  public :: solve_by_root

  ! Where columns are dependent, the least shift is the square of this share of the least pivot. It
  ! picks the shortest of the solutions, and changes it by far less than Newton's method notices.
  real(wp), parameter :: least_damping = 1.0e-5_wp
  ! This limit on the shifts is only a safeguard. Each is beyond at least one more cluster of H's
  ! eigenvalues.
  integer, parameter :: most_shifts = 30

contains

  ! Solve the subproblem. The model's factor is left with the shift in it.
  subroutine solve_by_root(model, fixed, unit, radius, p, hp, interior)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: fixed(model%n)  ! the step in the variables that are not free
    real(wp), intent(in) :: unit(model%n), radius
    real(wp), intent(out) :: p(model%n), hp(model%n)  ! the step, and H times it
    logical, intent(out) :: interior    ! the region does not limit p
    real(wp), dimension(model%m) :: z, step, packed_unit, pivots
    real(wp) :: c(model%n), length, more
    integer :: attempt, k

    do k = 1, model%n
      c(k) = model%rest(k) + dot(model%n, model%root(:, k), fixed)
    end do
    call factor_root(model, c, z)
    do k = 1, model%m
      packed_unit(k) = unit(model%free(k))
      pivots(k) = model%a(k, k) * packed_unit(k)
    end do
    if (.not. model%definite) then
      more = least_damping * min(minval(pivots, mask=pivots > 0), vast)
      call shift_factor(model, min(max(ratio(more, packed_unit), 2 * minute), vast), z)
    end if
    do attempt = 1, most_shifts
      step = -z
      call solve_upper(model%n, model%m, model%a, step)
      length = norm(step / packed_unit)
      if (length <= (1 + slack) * radius) exit
      more = sqrt(shift_correction(model, packed_unit, radius, step))
      call shift_factor(model, min(ratio(more, packed_unit), vast), z)
    end do
    interior = attempt == 1
    if (attempt > most_shifts) step = step * (radius / length)
    call spread_free(model, model%m, step, p)
    call multiply(model, p, hp)
  end subroutine solve_by_root

end module e04kcf_root_subproblem
