! Factor the free block of a Hessian from the iterate, and find out how far its curvature can be
! trusted.
!
! If the scaled block's least eigenvalue is not weak, Cholesky's factor serves. Otherwise the block
! is scaled and gets the modified factorisation of H + E, in which a pivot is
!
!     strong       if it and all before it are above the weak level, and E is zero there
!     untrusted    if its whole column is weak, and it is within the error of a direct measurement
!
! H is definite if no pivot is untrusted and E is zero, and indefinite if E is well above weak.
module e04kcf_curvature
  use e04kcf_numbers, only: wp, minute
  use e04kcf_vectors, only: largest
  use e04kcf_modified_cholesky, only: begin_elimination, next_column, eliminate, divide_block, &
                                      multiply_rows
  use e04kcf_model, only: model_t, load_block, is_free, drop_root
  use e04kcf_factor, only: factor_loaded
  use e04kcf_pivots, only: weak_level, pivot_direction, replace_in_column, curvature_exceeds
  use e04kcf_settings, only: method_adaptive
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_sizes, only: value_scale
  use e04kcf_iterate, only: iterate_t
  use e04kcf_weak_pivot, only: measure_pivot, test_rest, is_trusted, safe_pivot, least_pivot
  use e04kcf_value_pivot, only: doubtful_level, pivot_from_values
  use e04kcf_root, only: factor_root
  implicit none
  private
  public :: factor_free_block, equilibrate

  ! H is indefinite if an entry of E is above this many weak levels. E turns a pivot -c into c by
  ! adding 2 c, so such an entry shows negative curvature of twice that level.
  real(wp), parameter, public :: indefinite_levels = 4
  ! A variable that has a slope and no curvature at all gets a Newton step of this many sizes. That
  ! is beyond any first trial, so the line search or the trust region sets its length.
  real(wp), parameter :: straight_step = 10
  ! No scale factor `root` is smaller than this, so that its square stays clear of the least pivot
  ! that Cholesky accepts.
  real(wp), parameter :: least_root = 1.0e10_wp * minute
  ! With more pivots than this left, they are all tested at once, since that is worth the risk of
  ! wasting the test.
  integer, parameter :: few_pivots = 3

contains

  ! Leave the factor of H + E in the model, with `strong`, `definite` and `indefinite`.
  recursive subroutine factor_free_block(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: unused(model%m)
    integer :: failed

    model%indefinite = .false.
    model%added = 0
    model%g_correction = 0
    if (model%rooted) then
      call factor_root(model, model%rest, unused)
      model%factored = model%definite
      if (model%definite) return
      call drop_root(model)
    end if
    call load_block(model)
    call factor_loaded(model, run%set%method == method_adaptive, failed)
    model%strong = model%m
    model%definite = .true.
    if (failed == 0) model%factored = curvature_exceeds(model, suspect_level(run, model))
    if (.not. model%factored) call factor_with_care(fun, run, here, model)
  end subroutine factor_free_block

  pure logical function is_from_values(run)
    type(run_t), intent(in) :: run
    is_from_values = is_differenced(run) .and. .not. run%set%hessian_given
  end function is_from_values

  ! Return the scaled curvature up to which a pivot is measured again.
  pure real(wp) function suspect_level(run, model)
    type(run_t), intent(in) :: run
    type(model_t), intent(in) :: model
    suspect_level = merge(doubtful_level(model), weak_level(model), is_from_values(run))
  end function suspect_level

  ! Find scale factors r, called roots, for which |H_ij| <= r_i r_j over the free block. They are
  ! sqrt(H_jj) if H is positive definite.
  subroutine equilibrate(here, model, root)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(out) :: root(model%n)
    real(wp) :: sizes(model%n), own(model%n), weights(model%n), weight
    integer :: j, k

    sizes = merge(here%sizes%now, 0.0_wp, is_free(model))
    own = abs(model%diagonal) * sizes * sizes
    call covering_weights(model%n, model%a, sizes, own, weights)
    root = 1
    do k = 1, model%m
      j = model%free(k)
      weight = weights(j)
      if (weight <= 0) weight = abs(here%g(j)) * sizes(j) / (straight_step * least_pivot)
      if (weight <= 0) weight = value_scale(here)
      root(j) = max(sqrt(weight) / sizes(j), least_root)
    end do
  end subroutine equilibrate

  ! Raise each variable's diagonal entry until the product of any two is at least the square of the
  ! entry between them. All are in sizes.
  pure subroutine covering_weights(n, a, sizes, own, weights)
    integer, intent(in) :: n
    real(wp), intent(in) :: a(n, n), sizes(n), own(n)
    real(wp), intent(out) :: weights(n)
    real(wp) :: h
    integer :: i, j

    weights = own
    do j = 2, n
      do i = 1, j - 1
        if (abs(a(i, j)) <= 0) cycle
        h = abs(a(i, j)) * sizes(i) * sizes(j)
        if (h > weights(j)) weights(j) = max(weights(j), h * (h / max(own(i), h)))
        h = abs(a(i, j)) * sizes(j) * sizes(i)
        if (h > weights(i)) weights(i) = max(weights(i), h * (h / max(own(j), h)))
      end do
    end do
  end subroutine covering_weights

  ! Make the modified factorisation of the scaled block, and measure each weak pivot again before it
  ! is used.
  recursive subroutine factor_with_care(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: root(model%n), v(model%n), remaining(model%m)
    real(wp) :: beta_squared, weak, least, doubt, turned, rest_doubt
    logical :: trusted, vanishes
    integer :: k, l, m, untrusted, next_test

    m = model%m
    weak = weak_level(model)
    call equilibrate(here, model, root)
    call load_block(model)
    call divide_block(model%n, m, root(model%free(1:m)), model%a)

    call begin_elimination(model%n, m, model%a, remaining, beta_squared)
    vanishes = .false.
    untrusted = 0
    next_test = 1
    do k = 1, m
      call next_column(model%n, m, k, model%a, remaining, model%free)
      least = least_pivot
      if (model%a(k, k) <= weak) model%strong = min(model%strong, k - 1)
      if (largest(m - k + 1, model%a(k:m, k)) <= suspect_level(run, model)) then
        call pivot_direction(model, k, v)
        doubt = merge(model%error, 0.0_wp, abs(model%diagonal(model%free(k))) > 0)
        if (is_from_values(run)) then
          call pivot_from_values(fun, run, here, model, k, root, v, doubt, trusted)
        else if (vanishes) then
          do l = k, m
            call replace_in_column(model, l, k, root, 0.0_wp)
          end do
          doubt = min(doubt, rest_doubt)
          trusted = .false.
        else
          call measure_pivot(fun, run, here, model, k, root, v, doubt, turned)
          trusted = is_trusted(here, model%a(k, k) - 2 * turned, doubt)
        end if
        if (.not. trusted) then
          model%definite = .false.
          if (abs(model%diagonal(model%free(k))) > 0) untrusted = untrusted + 1
          least = safe_pivot(here, model, k, root, v, doubt)
        end if
      end if
      call eliminate(model%n, m, k, model%a, remaining, beta_squared, least, model%added(k))
      if (model%added(k) > 0) then
        model%strong = min(model%strong, k - 1)
        model%definite = .false.
        if (model%added(k) > indefinite_levels * weak) model%indefinite = .true.
      end if
      if (untrusted == next_test .and. m - k > few_pivots &
          .and. .not. (vanishes .or. is_from_values(run))) then
        call test_rest(fun, run, here, model, k + 1, root, vanishes, rest_doubt)
        next_test = 2 * next_test
      end if
    end do

    call multiply_rows(model%n, m, root(model%free(1:m)), model%a)
    model%added(1:m) = model%added(1:m) * root(model%free(1:m))**2
    model%factored = all(model%added(1:m) <= 0)
  end subroutine factor_with_care

end module e04kcf_curvature
