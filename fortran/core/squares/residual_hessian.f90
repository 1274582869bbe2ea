! The Hessian of a sum of squares, for a verdict. J'J is never indefinite, and so cannot tell a
! saddle. What it lacks is the Hessian S of
!
!     phi(y) = 2 (r + J p)'r(y),     for p the Gauss-Newton step.
!
! At a minimum p is 0. Beside one, r alone would give a bending valley curvature that it has not got
! on its floor. p must be within one size, or r + J p says nothing of that floor: where J vanishes
! at a minimum, p is vast.
!
! S is measured along the directions v_k = inverse(L') e_k, for L L' = 2 J'J, in which J'J is the
! identity. So a flat direction is known as well as a stiff one, and H = L (I + V'S V) L' has a root
! that has lost no digits. Until that root is made, V'S V stands in the model for H, by places in
! `free`, and r + J p stands for the best residuals.
!
! Unless all is plainly well the Hessian is not `valid`, and is left to be measured from F.
module e04kcf_residual_hessian
  use e04kcf_vectors, only: add_multiple
  use e04kcf_cholesky, only: cholesky
  use e04kcf_noise, only: difference_step, note_noise, value_noise
  use e04kcf_root, only: direction, dual_direction, factor_root, square_root, unwhitened, whitened
  use e04kcf_model, only: list_free, model_t, multiply, forget
  use e04kcf_run, only: is_differenced, run_t, running
  use e04kcf_iterate, only: iterate_t
  use e04kcf_residual_values, only: allowed_error, measure_by_values
  use e04kcf_residual_jacobians, only: measure_by_jacobians
  use e04kcf_variance, only: most_noise, variance
  use e04kcf_multipliers, only: loosely_held
  use e04kcf_numbers, only: mere_rounding, span, vast, wp
  use e04kcf_symmetric, only: mirror
  use e04kcf_squares, only: nowhere, predict_residuals
  use e04kcf_box, only: unheld
  use e04kcf_sizes, only: relative_length
  use e04kcf_linear_model, only: require_linear_model
  use e04kcf_triangular, only: solve_lower, solve_upper
  implicit none
  private
  public :: hessian_from_residuals

  ! I + V'S V must stay definite when its diagonal loses this many times its error, or else the
  ! share most_spare if that is less.
  real(wp), parameter :: safe_errors = 4, most_spare = 0.5_wp
  ! A second measurement allows for noise of this share of the variance, which is just within the
  ! most. Its steps are then about half a standard error long.
  real(wp), parameter :: wide_noise = 0.9_wp * most_noise
  ! The verdict then goes by noise of this share. Its margin is the rise over a fifth of a standard
  ! error, and so x must be that near.
  real(wp), parameter :: kept_noise = 0.005_wp
  ! J is first differenced this many times with those steps. One that spanned a jump gives poor
  ! directions for the next.
  integer, parameter :: wide_passes = 2

contains

  ! Measure H at the iterate. If J has proved rough and H is not valid, the residuals may have
  ! jumps, as where an integrator's steps change. They are smooth in between, and so show no noise.
  ! So H is measured once more, with the steps for far more noise.
  recursive subroutine hessian_from_residuals(fun, run, here, model, spared, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here  ! a differenced G is renewed too
    type(model_t), intent(inout) :: model
    logical, intent(in) :: spared(run%n)  ! free variables that H is to leave out
    logical, intent(out) :: valid
    real(wp) :: noise
    integer :: pass

    call measure_hessian(fun, run, here, model, spared, valid)
    if (valid .or. .not. (run%squares%conjugate .and. running(run))) return
    noise = value_noise(here)
    if (noise >= wide_noise * variance(run, here)) return
    here%noise%measured_at = run%counts%points
    do pass = 1, wide_passes
      call note_noise(here, wide_noise * variance(run, here))
      run%squares%jacobian_x = nowhere
      call require_linear_model(fun, run, here, model)
    end do
    call note_noise(here, wide_noise * variance(run, here))
    if (run%squares%conjugate) call measure_hessian(fun, run, here, model, spared, valid)
    call note_noise(here, max(noise, merge(kept_noise * variance(run, here), 0.0_wp, valid)))
  end subroutine hessian_from_residuals

  ! Make one measurement of H. The arguments are those of hessian_from_residuals.
  recursive subroutine measure_hessian(fun, run, here, model, spared, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: spared(run%n)
    logical, intent(out) :: valid
    real(wp) :: spans(run%n), z(run%n), p(run%n), spare
    logical :: free(run%n)

    valid = .false.
    call require_linear_model(fun, run, here, model)
    if (.not. running(run)) return
    if (run%squares%conjugate .and. value_noise(here) > most_noise * variance(run, here)) return
    free = unheld(run%box, here)
    if (any(loosely_held(run, here, model, free))) return
    free = free .and. .not. spared
    call list_free(model, free)
    call factor_root(model, model%rest, z)
    if (.not. model%definite) return

    p = -unwhitened(model, z)
    if (relative_length(here, p) > 1) return
    call predict_residuals(run%squares, p)
    spans = -1
    spare = min(safe_errors * allowed_error(run, here), most_spare)
    if (is_differenced(run)) then
      call measure_by_values(fun, run, here, model, spare, spans, valid)
    else
      call measure_by_jacobians(fun, run, here, model, valid)
    end if
    z(:model%m) = whitened(model, here%g)
    if (valid) call complete_root(model, spare, z, valid)
    if (.not. valid) then
      call forget(model)
      return
    end if

    model%spans_step = all(abs(z(:model%m)) <= spans(:model%m))
    model%root_error = mere_rounding
    model%error = difference_step(here)
    model%known = free
    model%current = free
    model%fine = .true.
    model%verified = model%spans_step .or. .not. is_differenced(run)
    model%broken = .false.
  end subroutine measure_hessian

  ! Form M = V'(R'R + S) V, which must be safely definite. The new root is L times M's factor.
  subroutine complete_root(model, spare, z, valid)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: spare       ! the share of its diagonal that M must be able to lose
    real(wp), intent(inout) :: z(model%m)  ! becomes inverse(M) z
    logical, intent(out) :: valid
    real(wp) :: y(model%n), column(model%m)
    integer :: k, l, m

    m = model%m
    do k = 1, m
      call multiply(model, direction(model, k), y)
      column = whitened(model, y)
      model%a(:k - 1, k) = model%a(:k - 1, k) + column(:k - 1)
      model%diagonal(k) = model%diagonal(k) + column(k)
    end do
    model%root = 0
    do k = 1, m
      model%root(:, k) = dual_direction(model, k)
    end do

    call factor_less(model, spare, valid)
    if (valid) call factor_less(model, 0.0_wp, valid)
    if (.not. valid) return
    call solve_lower(model%n, m, model%a, z)
    call solve_upper(model%n, m, model%a, z)
    do k = 1, m
      y = 0
      do l = k, m
        call add_multiple(model%n, model%a(l, k), model%root(:, l), y)
      end do
      model%root(:, k) = min(max(y, -vast), vast)
    end do
    call square_root(model)
  end subroutine complete_root

  ! Factor M, less a share of its diagonal, or of the identity where that is more.
  subroutine factor_less(model, share, definite)
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: share
    logical, intent(out) :: definite
    integer :: k, failed

    call mirror(model%n, model%m, span(1, model%n), model%diagonal, model%a)
    do k = 1, model%m
      model%a(k, k) = model%a(k, k) - share * max(model%a(k, k), 1.0_wp)
    end do
    call cholesky(model%n, model%m, model%a, failed)
    definite = failed == 0
  end subroutine factor_less

end module e04kcf_residual_hessian
