! The Hessian H of the quadratic model F(x + p) = F(x) + g'p + p'Hp / 2, and the Cholesky factor L
! of its block over the m free variables.
!
! Both share one n by n array. The strict upper triangle holds H, indexed by variable, with its
! diagonal kept apart. The lower triangle holds L, indexed by place in `free`.
module e04kcf_model
  use e04kcf_numbers, only: wp, positions
  use e04kcf_symmetric, only: mirror, clear, symmetric_product, magnitude_product, &
                              symmetric_update
  use e04kcf_vectors, only: add_multiple, dot
  implicit none
  private
  public :: model_t, attach_model, forget, entry, set_entry, multiply, multiply_magnitudes
  public :: add_outer, absorb_modification, list_free, is_free, spread_free, load_block
  public :: drop_root

  ! A sparse Hessian has at most this many groups of columns. Each costs n integers, and they are
  ! enough for a band of half-width 31.
  integer, parameter, public :: most_groups = 64

  type model_t
    integer :: n
    real(wp), pointer :: a(:, :)
    real(wp), pointer :: diagonal(:)
    logical, pointer :: known(:)        ! this variable's column has been measured, at some iterate
    logical, pointer :: current(:)      ! it has been measured at the present iterate
    real(wp) :: error = 0               ! the error in the current entries, relative to the diagonal
    logical :: final = .false.          ! H is the verdict's, and a later factor may not amend it
    ! H is accurate enough for a verdict; a rough one only leads steps
    logical :: fine = .false.
    logical :: fine_wanted = .false.    ! the next Hessian must be a fine one

    ! These four are for a Hessian from F's values alone: see values/value_hessian.f90.
    integer :: measured_at = -1         ! the count of calls when it was complete
    logical, pointer :: verified(:)     ! a step was found that gives this variable's curvature
    logical, pointer :: broken(:)       ! F has a kink or a jump along it
    real(wp), pointer :: g_correction(:)  ! what F's slopes along the weak pivots add to G

    ! These are for a sum of squares, whose H is held as R'R if `rooted`: see root.f90. Column k of
    ! `root` is row k of R, and `rest` is c.
    logical :: rooted = .false.
    real(wp), pointer :: root(:, :), rest(:)
    real(wp) :: root_error = 0          ! the error in each column of R, relative to its length
    logical :: spans_step = .false.     ! the probes that gave H reach as far as the Newton step

    integer :: groups = 0               ! groups of columns that can share a probe; 0 if H is dense
    integer :: hubs = 0                 ! columns that are in no group, having too many entries
    integer, pointer :: owner(:, :)     ! (row, group): the column that has an entry there, or 0

    integer :: m = 0                    ! the number of free variables
    integer, pointer :: free(:)         ! free(1:m): the variables that the factor covers
    logical :: factored = .false.       ! the factor is that of H's free block, unshifted

    ! factor_free_block sets these: see hessian/curvature.f90.
    integer :: strong = 0               ! leading pivots that are safely positive
    logical :: definite = .false.       ! every pivot is positive beyond doubt
    logical :: indefinite = .false.     ! there is negative curvature beyond doubt
    real(wp), pointer :: added(:)       ! E of H + E, by place in `free`
  end type model_t

contains

  ! Begin a model with no column known, and no variable free. Its storage must outlive it.
  subroutine attach_model(model, a, diagonal, added, g_correction, known, current, verified, &
                          broken, free, owner)
    type(model_t), intent(out) :: model
    real(wp), intent(inout), target :: a(:, :), diagonal(:), added(:), g_correction(:)
    logical, intent(inout), target :: known(:), current(:), verified(:), broken(:)
    integer, intent(inout), target :: free(:), owner(:, :)

    diagonal = 0
    added = 0
    known = .false.
    current = .false.
    model%n = size(diagonal)
    model%a => a
    model%diagonal => diagonal
    model%added => added
    model%known => known
    model%current => current
    model%g_correction => g_correction
    model%verified => verified
    model%broken => broken
    model%free => free
    model%owner => owner
  end subroutine attach_model

  ! Set H = 0, with no column known. The pattern of its groups is kept.
  subroutine forget(model)
    type(model_t), intent(inout) :: model

    call clear(model%n, model%diagonal, model%a)
    model%known = .false.
    model%current = .false.
    model%factored = .false.
    model%error = 0
    model%final = .false.
    call drop_root(model)
  end subroutine forget

  ! Stop using the square root R. Call this before H is changed, since R does not follow it.
  subroutine drop_root(model)
    type(model_t), intent(inout) :: model

    model%rooted = .false.
    model%spans_step = .false.
  end subroutine drop_root

  pure real(wp) function entry(model, i, j)
    type(model_t), intent(in) :: model
    integer, intent(in) :: i, j

    if (i == j) then
      entry = model%diagonal(i)
    else
      entry = model%a(min(i, j), max(i, j))
    end if
  end function entry

  subroutine set_entry(model, i, j, h)
    type(model_t), intent(inout) :: model
    integer, intent(in) :: i, j
    real(wp), intent(in) :: h

    if (i == j) then
      model%diagonal(i) = h
    else
      model%a(min(i, j), max(i, j)) = h
    end if
  end subroutine set_entry

  ! y = H x
  subroutine multiply(model, x, y)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: x(model%n)
    real(wp), intent(out) :: y(model%n)

    if (model%rooted) then
      call root_product(model%n, model%root, x, y)
    else
      call symmetric_product(model%n, model%diagonal, model%a, x, y)
    end if
  end subroutine multiply

  ! y = R'(R x)
  pure subroutine root_product(n, root, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: root(n, n), x(n)
    real(wp), intent(out) :: y(n)
    integer :: k

    y = 0
    do k = 1, n
      call add_multiple(n - k + 1, dot(n - k + 1, root(k:, k), x(k:)), root(k:, k), y(k:))
    end do
  end subroutine root_product

  ! y = |H| |x|: how large H x would be if nothing cancelled.
  subroutine multiply_magnitudes(model, x, y)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: x(model%n)
    real(wp), intent(out) :: y(model%n)

    call magnitude_product(model%n, model%diagonal, model%a, x, y)
  end subroutine multiply_magnitudes

  ! H = H + u u' - v v'. The factor is left for the caller to follow.
  subroutine add_outer(model, u, v)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: u(model%n), v(model%n)

    call symmetric_update(model%n, model%diagonal, model%a, u, v)
  end subroutine add_outer

  ! Let H + E, whose factor is at hand, be the model.
  subroutine absorb_modification(model)
    type(model_t), intent(inout) :: model
    integer :: k

    do k = 1, model%m
      model%diagonal(model%free(k)) = model%diagonal(model%free(k)) + model%added(k)
    end do
    model%factored = .true.
  end subroutine absorb_modification

  ! Make the chosen variables the free ones, in their natural order.
  subroutine list_free(model, chosen)
    type(model_t), intent(inout) :: model
    logical, intent(in) :: chosen(model%n)

    model%m = count(chosen)
    model%free(1:model%m) = positions(chosen)
    model%factored = .false.
  end subroutine list_free

  ! Mark the variables that the factor covers.
  pure function is_free(model)
    type(model_t), intent(in) :: model
    logical :: is_free(model%n)

    is_free = .false.
    is_free(model%free(1:model%m)) = .true.
  end function is_free

  ! Make the vector that has these values in the first `count` free variables, and is 0 elsewhere.
  pure subroutine spread_free(model, count, packed, v)
    type(model_t), intent(in) :: model
    integer, intent(in) :: count
    real(wp), intent(in) :: packed(count)
    real(wp), intent(out) :: v(model%n)
    integer :: k

    if (count < model%n) v = 0
    do k = 1, count
      v(model%free(k)) = packed(k)
    end do
  end subroutine spread_free

  ! Copy the free block of H to the lower triangle, ready to be factored.
  subroutine load_block(model)
    type(model_t), intent(inout) :: model

    model%factored = .false.
    call mirror(model%n, model%m, model%free, model%diagonal, model%a)
  end subroutine load_block

end module e04kcf_model
