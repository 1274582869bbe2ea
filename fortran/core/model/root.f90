! A model that is held by a square root, as that of a sum of squares is:
!
!     H = R'R,     g = R'c,     so that     g'p + p'Hp / 2 = (|c + R p|**2 - |c|**2) / 2.
!
! Its factor comes from R by reflections, and so keeps curvature that the rounding of H would lose.
! H is kept too, for the routines that only need to know how large its entries are.
module e04kcf_root
  use e04kcf_householder, only: absorb_rows, most_rows
  use e04kcf_vectors, only: add_multiple
  use e04kcf_model, only: forget, list_free, model_t, spread_free
  use e04kcf_numbers, only: minute, vast, wp, along
  use e04kcf_triangular, only: solve_lower, solve_upper
  implicit none
  private
  public :: square_root, factor_root, shift_factor, whitened, unwhitened, direction
  public :: factor_independent, dual_direction

contains

  ! Form H from the root, which is lower triangular.
  subroutine square_root(model)
    type(model_t), intent(inout) :: model
    integer :: j, k

    call forget(model)
    do j = 1, model%n
      do k = 1, j
        call add_multiple(j - k, model%root(j, k), model%root(k:j - 1, k), model%a(k:j - 1, j))
        model%diagonal(j) = model%diagonal(j) + model%root(j, k)**2
      end do
      model%a(:j - 1, j) = min(max(model%a(:j - 1, j), -vast**2), vast**2)
    end do
    model%rooted = .true.
  end subroutine square_root

  ! Find L and z for the least |c + R p| over the free variables, which is where L'p = -z. A column
  ! that depends on those before it, to within the root's error, gets a pivot of 0 and is not
  ! `strong`.
  subroutine factor_root(model, c, z)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: c(model%n)
    real(wp), intent(out) :: z(model%m)
    real(wp) :: b(most_rows, model%m + 1)
    integer :: first, rows, k, m

    m = model%m
    z = 0
    do k = 1, m
      model%a(k:m, k) = 0
    end do
    do first = 0, model%n - 1, most_rows
      rows = min(model%n - first, most_rows)
      do k = 1, m
        b(:rows, k) = model%root(model%free(k), first + 1:first + rows)
      end do
      b(:rows, m + 1) = c(first + 1:first + rows)
      call absorb_rows(model%n, m, model%a, z, rows, b)
    end do

    model%strong = m
    do k = 1, m
      if (model%a(k, k) > max(model%root_error * sqrt(model%diagonal(model%free(k))), minute)) cycle
      model%strong = min(model%strong, k - 1)
      b(1, :k) = 0
      b(1, k + 1:m) = model%a(k + 1:m, k)
      b(1, m + 1) = z(k)
      model%a(k:m, k) = 0
      z(k) = 0
      call absorb_rows(model%n, m, model%a, z, 1, b)
    end do
    model%definite = model%strong == m
    model%factored = .false.
  end subroutine factor_root

  ! Factor the root over the chosen variables, less those that are `dependent`. The column of each
  ! of those depends on the ones before it, to within this relative error.
  subroutine factor_independent(model, chosen, error, dependent)
    type(model_t), intent(inout) :: model
    logical, intent(in) :: chosen(model%n)
    real(wp), intent(in) :: error       ! a copy, if it is the model's own root_error
    logical, intent(out) :: dependent(model%n)
    real(wp) :: z(model%n), usual
    integer :: k

    usual = model%root_error
    model%root_error = error
    call list_free(model, chosen)
    call factor_root(model, model%rest, z)
    dependent = .false.
    do k = 1, model%m
      dependent(model%free(k)) = model%a(k, k) <= 0
    end do
    if (any(dependent)) then
      model%root_error = 0
      call list_free(model, chosen .and. .not. dependent)
      call factor_root(model, model%rest, z)
    end if
    model%root_error = usual
  end subroutine factor_independent

  ! Add diag(d**2) to L L', and change z so that L z stays as it is.
  subroutine shift_factor(model, d, z)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: d(model%m)
    real(wp), intent(inout) :: z(model%m)
    real(wp) :: b(most_rows, model%m + 1)
    integer :: first, rows, i

    do first = 0, model%m - 1, most_rows
      rows = min(model%m - first, most_rows)
      b(:rows, :) = 0
      do i = 1, rows
        b(i, first + i) = d(first + i)
      end do
      call absorb_rows(model%n, model%m, model%a, z, rows, b)
    end do
  end subroutine shift_factor

  ! Return inverse(L) y. For a gradient y, those are its slopes in the "whitened" coordinates, in
  ! which L L' is the identity.
  function whitened(model, y) result(z)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: y(model%n)
    real(wp) :: z(model%m)
    integer :: k

    do k = 1, model%m
      z(k) = y(model%free(k))
    end do
    call solve_lower(model%n, model%m, model%a, z)
  end function whitened

  ! Return inverse(L') z, which is the step whose whitened coordinates are z.
  function unwhitened(model, z) result(step)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: z(model%m)
    real(wp) :: step(model%n), packed(model%m)

    packed = z
    call solve_upper(model%n, model%m, model%a, packed)
    call spread_free(model, model%m, packed, step)
  end function unwhitened

  ! Return the step of 1 in whitened coordinate k.
  function direction(model, k) result(v)
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp) :: v(model%n)

    v = unwhitened(model, along(model%m, k, 1.0_wp))
  end function direction

  ! Return the vector whose product is 1 with direction k, and 0 with the other directions.
  pure function dual_direction(model, k) result(dual)
    type(model_t), intent(in) :: model
    integer, intent(in) :: k
    real(wp) :: dual(model%n)

    dual = 0
    dual(model%free(k:model%m)) = model%a(k:model%m, k)
  end function dual_direction

end module e04kcf_root
