! V'S V from a Jacobian that the host gives, where residual_hessian.f90 says what S and V are.
!
! One more Jacobian gives the product of V'S V with any vector. The matrix is left at 0 if a few
! such products show that it is small. Otherwise each of its columns is measured.
module e04kcf_residual_jacobians
  use e04kcf_numbers, only: wp, bits, along, ratio
  use e04kcf_vectors, only: norm
  use e04kcf_symmetric, only: clear
  use e04kcf_model, only: model_t, entry, set_entry
  use e04kcf_root, only: unwhitened, whitened
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: project, room_along
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: difference_step, value_noise
  use e04kcf_residuals, only: gradient_with, probe_jacobian
  use e04kcf_conjugate_jacobian, only: rise_noises
  use e04kcf_neglected, only: draw_normal, first_state, saddle_risk
  use e04kcf_residual_values, only: most_error
  implicit none
  private
  public :: measure_by_jacobians

  ! A given Jacobian is probed no farther away than this many sizes.
  real(wp), parameter :: farthest_jacobian = 0.1_wp
  ! V'S V is small if no product with it is longer than this share of the vector. J'J then predicts
  ! G as closely as the verdict asks of a Hessian, and each chord step gains a digit.
  real(wp), parameter :: small_share = 0.1_wp
  ! Fewer columns than this are simply measured, since the products may take about as many.
  integer, parameter :: fewest_columns = 7

contains

  ! Measure V'S V. It is `valid` only if it is small, or its columns make a symmetric matrix.
  recursive subroutine measure_by_jacobians(fun, run, here, model, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    logical, intent(out) :: valid
    real(wp) :: g(run%n), column(model%m)
    integer :: k, l

    g = gradient_with(run, run%squares%jacobian, run%squares%best%r)
    if (model%m >= fewest_columns) then
      call probe_powers(fun, run, here, model, g, valid)
      if (valid) return
    end if
    valid = .true.
    do k = 1, model%m
      column = along(model%m, k, 1.0_wp)
      call multiply_neglected(fun, run, here, model, g, column, valid)
      if (.not. valid) return
      call set_entry(model, k, k, column(k))
      do l = 1, k - 1
        valid = abs(column(l) - entry(model, l, k)) &
                <= most_error * sqrt(1 + abs(column(k))) * sqrt(1 + abs(entry(model, l, l)))
        if (.not. valid) return
      end do
      model%a(k, k + 1:model%m) = column(k + 1:)
    end do
  end subroutine measure_by_jacobians

  ! Find whether V'S V is small, and if so set it to 0. neglected.f90 has the test, which multiplies
  ! a random vector by it again and again.
  recursive subroutine probe_powers(fun, run, here, model, g, small)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: g(run%n)    ! phi's gradient at the iterate
    logical, intent(out) :: small
    real(wp) :: z(model%m), length
    integer(bits) :: state

    state = first_state
    call draw_normal(state, z)
    length = norm(z)
    do while (length > saddle_risk)
      z = z / norm(z)
      call multiply_neglected(fun, run, here, model, g, z, small)
      if (small) small = norm(z) <= small_share
      if (.not. small) return
      length = length * norm(z)
    end do
    call clear(model%n, model%diagonal, model%a)
  end subroutine probe_powers

  ! Replace the unit vector z with V'S V z, by a forward difference of phi's gradient.
  recursive subroutine multiply_neglected(fun, run, here, model, g, z, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: g(run%n)    ! phi's gradient at the iterate
    real(wp), intent(inout) :: z(model%m)
    logical, intent(out) :: usable
    real(wp) :: v(run%n), x(run%n), length, t

    v = unwhitened(model, z)
    length = relative_length(here, v)
    t = max(ratio(difference_step(here), length), rise_noises * value_noise(here) * length)
    t = min(t, ratio(farthest_jacobian, length))
    if (room_along(run%box, here, v) < t) t = -t
    usable = room_along(run%box, here, t * v) >= 1
    call project(run%box, here, t * v, x)
    if (usable) call probe_jacobian(fun, run, here, x, usable)
    if (.not. usable) return
    v = gradient_with(run, run%squares%probed, run%squares%best%r) - g
    z = ratio(whitened(model, v), t)
  end subroutine multiply_neglected

end module e04kcf_residual_jacobians
