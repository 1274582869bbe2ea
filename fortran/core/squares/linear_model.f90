! The Gauss-Newton model of a sum of squares, F(x + p) = |r + J p|**2. With J = Q R, its root is R.
module e04kcf_linear_model
  use e04kcf_householder, only: absorb_rows, most_rows
  use e04kcf_numbers, only: eps, mere_rounding, wp
  use e04kcf_squares, only: is_at
  use e04kcf_run, only: is_differenced, run_t, running
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: learn_sizes, relax_sizes
  use e04kcf_model, only: model_t
  use e04kcf_vectors, only: norm
  use e04kcf_evaluation, only: note_gradient
  use e04kcf_noise, only: note_noise
  use e04kcf_difference_gradient, only: real_gradient
  use e04kcf_residuals, only: require_jacobian, require_residuals
  use e04kcf_root, only: square_root, factor_independent
  use e04kcf_step_plan, only: least_share
  use e04kcf_conjugate_jacobian, only: conjugate_jacobian
  implicit none
  private
  public :: linearise, require_linear_model, renew_linear_model, factor_jacobian
  public :: jacobian_error, find_dependent, rounding_noise

  ! A column of J may depend on the others if its pivot is within this many times J's error.
  real(wp), parameter, public :: doubtful_errors = 100

contains

  ! Make sure that r and J are those at the iterate. A differenced G is renewed with them.
  recursive subroutine linearise(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here

    call require_residuals(fun, run, here%x)
    if (is_at(run%squares%jacobian_x, here%x) .or. .not. running(run)) return
    if (is_differenced(run)) then
      call real_gradient(fun, run, here, run%squares%central)
      call note_gradient(run, here)
    else
      call require_jacobian(fun, run, here)
    end if
  end subroutine linearise

  ! Make sure that the model is the Gauss-Newton one at the iterate.
  recursive subroutine require_linear_model(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model

    if (model%rooted .and. .not. model%fine .and. is_at(run%squares%jacobian_x, here%x)) return
    if (run%squares%conjugate) then
      call require_residuals(fun, run, here%x)
      if (running(run)) call renew_linear_model(run, here, model)
      if (running(run)) call conjugate_jacobian(fun, run, here, model)
    end if
    call linearise(fun, run, here)
    if (running(run)) call renew_linear_model(run, here, model)
  end subroutine require_linear_model

  ! Form the model from the r and J at hand. Each new model also corrects the sizes, and the noise.
  subroutine renew_linear_model(run, here, model)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model

    call factor_jacobian(run%squares%m, run%n, run%squares%jacobian, run%squares%base%r, &
                         sqrt(2 * run%unit), model%root, model%rest)
    call square_root(model)
    ! J's errors would send steps along a direction that F ignores, but only after a part of r that
    ! no step can cancel. Where there is none, the least of R's pivots may be of use.
    model%root_error = jacobian_error(run)
    if (norm(model%rest) > sqrt(2 * here%f) * (1 - mere_rounding)) model%root_error = mere_rounding
    model%known = .true.
    model%current = .true.
    model%fine = .false.
    model%measured_at = -1
    call relax_sizes(here)
    call learn_sizes(here, model)
    if (here%noise%measured_at < 0) call note_noise(here, rounding_noise(run, here, model))
  end subroutine renew_linear_model

  ! Return the noise that rounding puts into F. Each residual is rounded with its terms, which J
  ! shows. The errors of m of them partly cancel.
  pure real(wp) function rounding_noise(run, here, model)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model

    rounding_noise = eps * sqrt(here%f / run%squares%m) &
                     * norm(sqrt(model%diagonal) * min(abs(here%x), here%sizes%now))
  end function rounding_noise

  ! Factor J = Q R, and find R' and the leading part of Q'r. J and r are first multiplied by
  ! `factor`.
  pure subroutine factor_jacobian(m, n, jacobian, r, factor, root, rest)
    integer, intent(in) :: m, n
    real(wp), intent(in) :: jacobian(m, n), r(m), factor
    real(wp), intent(out) :: root(n, n), rest(n)
    real(wp) :: b(most_rows, n + 1)
    integer :: first, rows, j

    root = 0
    rest = 0
    do first = 0, m - 1, most_rows
      rows = min(m - first, most_rows)
      do j = 1, n
        b(:rows, j) = factor * jacobian(first + 1:first + rows, j)
      end do
      b(:rows, n + 1) = factor * r(first + 1:first + rows)
      call absorb_rows(n, n, root, rest, rows, b)
    end do
  end subroutine factor_jacobian

  ! Mark those of the chosen variables whose columns of J may depend on the ones before. The factor
  ! is left as that of the others.
  subroutine find_dependent(run, model, chosen, dependent)
    type(run_t), intent(in) :: run
    type(model_t), intent(inout) :: model
    logical, intent(in) :: chosen(run%n)
    logical, intent(out) :: dependent(run%n)

    call factor_independent(model, chosen, doubtful_errors * jacobian_error(run), dependent)
  end subroutine find_dependent

  ! Return the error in each column of J, relative to its length. A difference errs by rounding, and
  ! by as much again from truncation.
  pure real(wp) function jacobian_error(run)
    type(run_t), intent(in) :: run

    jacobian_error = mere_rounding
    if (is_differenced(run)) then
      jacobian_error = 2 * merge(least_share**2, sqrt(eps), run%squares%central)
    end if
  end function jacobian_error

end module e04kcf_linear_model
