! The factor L L' of the model's free block: formed in O(m**3), and kept up to date in O(m**2).
!
!     a variable is freed     L gains the row (l', sqrt(H_jj - l'l)), where L l = H(free, j)
!     variable k is fixed     row and column k go, and the block after them gains c c',
!                             for c the rest of column k
!     H gains u u' - v v'     see algebra/rank_two.f90
!
! Gill, Golub, Murray and Saunders (1974), Methods for modifying matrix factorizations.
module e04kcf_factor
  use e04kcf_numbers, only: wp, eps, minute
  use e04kcf_cholesky, only: cholesky, large_order
  use e04kcf_triangular, only: solve_lower, solve_upper
  use e04kcf_rank_two, only: rank_two
  use e04kcf_model, only: model_t, entry, list_free, load_block, is_free, spread_free
  implicit none
  private
  public :: factor_loaded, solve_factored, change_free_set, follow_outer

  ! If more than one in this many of the free variables is fixed at once, the factor is formed anew.
  ! That takes m**3 / 3 operations, and removing them in turn about 3 m**2 each.
  integer, parameter :: refactor_one_in = 8

contains

  ! Factor what load_block has loaded. `failed` is as for cholesky.
  subroutine factor_loaded(model, any_library, failed)
    type(model_t), intent(inout) :: model
    logical, intent(in) :: any_library  ! LAPACK may do it, if the build has that
    integer, intent(out) :: failed
    external :: e04kcf_large_cholesky

    if (any_library .and. model%m > large_order) then
      call e04kcf_large_cholesky(model%n, model%m, model%a, failed)
    else
      call cholesky(model%n, model%m, model%a, failed)
    end if
  end subroutine factor_loaded

  ! Find the minimiser p of g'p + p'L L'p / 2 over the first `count` free variables, and its gain.
  subroutine solve_factored(model, count, g, p, gain)
    type(model_t), intent(in) :: model
    integer, intent(in) :: count
    real(wp), intent(in) :: g(model%n)
    real(wp), intent(out) :: p(model%n)
    real(wp), intent(out), optional :: gain
    real(wp) :: packed(count)

    packed = -g(model%free(1:count))
    call solve_lower(model%n, count, model%a, packed)
    if (present(gain)) gain = sum(packed**2) / 2
    call solve_upper(model%n, count, model%a, packed)
    call spread_free(model, count, packed, p)
  end subroutine solve_factored

  ! Make the chosen variables the free ones. The factor follows if that is cheaper than a new one.
  subroutine change_free_set(model, chosen)
    type(model_t), intent(inout) :: model
    logical, intent(in) :: chosen(model%n)
    logical :: listed(model%n)
    integer :: j, k, failed

    listed = is_free(model)
    if (all(listed .eqv. chosen)) return
    if (model%factored .and. count(listed .and. .not. chosen) > model%m / refactor_one_in) then
      call list_free(model, listed .and. chosen)
      call load_block(model)
      call factor_loaded(model, .true., failed)
      model%factored = failed == 0
    end if
    do k = model%m, 1, -1
      if (model%factored .and. .not. chosen(model%free(k))) call remove(model, k)
    end do
    do j = 1, model%n
      if (model%factored .and. chosen(j) .and. .not. listed(j)) call append(model, j)
    end do
    if (.not. model%factored) call list_free(model, chosen)
  end subroutine change_free_set

  ! Fix the variable in place k.
  subroutine remove(model, k)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp) :: column(model%m), nothing(model%m)
    integer :: i, j, m

    m = model%m - 1
    column(k:m) = model%a(k + 1:m + 1, k)
    do j = 1, m
      do i = max(j, k), m
        model%a(i, j) = model%a(i + 1, merge(j + 1, j, j >= k))
      end do
    end do
    model%free(k:m) = model%free(k + 1:m + 1)
    model%m = m
    nothing = 0
    call rank_two(model%n, k, m, model%a, column, nothing, model%factored)
  end subroutine remove

  ! Free variable j.
  subroutine append(model, j)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: j
    real(wp) :: row(model%m), pivot
    integer :: k, m

    m = model%m
    do k = 1, m
      row(k) = entry(model, model%free(k), j)
    end do
    call solve_lower(model%n, m, model%a, row)
    pivot = model%diagonal(j) - sum(row**2)
    model%factored = pivot > max(eps * model%diagonal(j), minute**2)
    if (.not. model%factored) return
    model%a(m + 1, 1:m) = row
    model%a(m + 1, m + 1) = sqrt(pivot)
    model%free(m + 1) = j
    model%m = m + 1
  end subroutine append

  ! Bring the factor up to date after add_outer(model, u, v). It is lost if H stops being positive
  ! definite.
  subroutine follow_outer(model, u, v)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: u(model%n), v(model%n)
    real(wp) :: packed_u(model%m), packed_v(model%m)
    integer :: k

    if (.not. model%factored) return
    do k = 1, model%m
      packed_u(k) = u(model%free(k))
      packed_v(k) = v(model%free(k))
    end do
    call rank_two(model%n, 1, model%m, model%a, packed_u, packed_v, model%factored)
  end subroutine follow_outer

end module e04kcf_factor
