! J's error, and the axes that give a covariance. Variable j has the axis u_j, which is the step in
! it that changes r by a length of 1, once the free variables before it have made up for all they
! can. The J u_j are orthonormal, and so over the free variables
!
!     inverse(J'J) = sum of u_j u_j'.
!
! errors(j) is the error in J u_j. So it bounds the relative error in the standard errors, however
! nearly dependent the columns are. It is `flat` if J u_j cannot be told from 0, and u_j is then a
! flat direction. It is NaN if the residuals are too rough to tell. If no covariance is wanted, u_j
! moves variable j alone, and errors(j) is the relative error in its column.
!
! Mostly two calls show that the J at hand is accurate along all the axes. Any other axis is made by
! Gram-Schmidt, with J differenced anew along it. Each axis is a column of the model's root.
module e04kcf_jacobian_axes
  use e04kcf_numbers, only: wp, eps, along, either_way, is_finite, mere_rounding, minute, &
                            not_a_number, ratio, scatter, vast
  use e04kcf_vectors, only: add_multiple, dot, norm
  use e04kcf_model, only: model_t
  use e04kcf_root, only: direction
  use e04kcf_run, only: run_t, running, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: movable, off_bounds
  use e04kcf_sizes, only: relative_length
  use e04kcf_squares, only: multiply_jacobian
  use e04kcf_step_plan, only: finest_step, least_share, most_share
  use e04kcf_variance, only: variance
  use e04kcf_linear_model, only: factor_jacobian, find_dependent
  use e04kcf_conjugate_jacobian, only: shortest_probe
  use e04kcf_misfit, only: measure_misfit
  use e04kcf_jacobian_column, only: enough, refine_column
  implicit none
  private
  public :: find_axes_of_jacobian

  real(wp), parameter :: flat = 1
  ! A change in r is real only beyond this many times its error, which is an estimate.
  real(wp), parameter :: real_errors = 4
  ! Columns cancel, and so leave a flat direction, only if each is known to this share.
  real(wp), parameter :: cancelling = 0.01_wp
  ! A direction is differenced at most this many times. Each makes it more nearly conjugate.
  integer, parameter :: most_rounds = 3
  ! Each sweep of Gram-Schmidt leaves an error of eps times J's condition number, as a share of what
  ! it has removed. This many suffice for any J whose axes mean something.
  integer, parameter :: sweeps = 3

contains

  ! Find the axes and their errors, and correct a differenced J where it needs that. The iterate
  ! must be the base. Unless the minimum is `strict`, a variable on a bound is tested for flatness.
  recursive subroutine find_axes_of_jacobian(fun, run, here, model, strict)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model  ! its Hessian is left as it is
    logical, intent(in) :: strict
    real(wp) :: norms(run%n)            ! of J's columns
    logical :: free(run%n), sure(run%n), basis(run%n)
    integer :: j

    do j = 1, run%n
      norms(j) = norm(run%squares%jacobian(:, j))
    end do
    if (any(norms >= vast)) then        ! differences are cut off there
      run%squares%errors = not_a_number()
      return
    end if
    free = off_bounds(run%box, here%x)
    call factor_axes(run, here, model, free, norms, sure)
    sure = sure .and. (free .or. strict .or. .not. run%set%axes_wanted)
    run%squares%errors = 0
    do j = 1, run%n
      if (sure(j)) run%squares%errors(j) = least_error(run, here, norms, model%root(:, j))
    end do
    if (is_differenced(run) .and. any(sure)) call test_axes(fun, run, here, model, sure, free)
    if (any(run%squares%errors > enough)) sure = .false.

    basis = sure .and. free .and. run%set%axes_wanted
    do j = 1, run%n
      if (sure(j) .or. .not. free(j)) cycle
      call make_axis(fun, run, here, model, j, basis, norms)
      basis(j) = run%set%axes_wanted .and. is_measured(run%squares%errors(j))
    end do
    sure = sure .or. free .or. .not. movable(run%box)
    do j = 1, run%n
      if (.not. sure(j)) call make_axis(fun, run, here, model, j, basis, norms)
    end do
  end subroutine find_axes_of_jacobian

  elemental logical function is_measured(error)
    real(wp), intent(in) :: error

    is_measured = is_finite(error)
    if (is_measured) is_measured = error < flat
  end function is_measured

  ! Find the axes of the J at hand. A variable that is on a bound moves alone, and into the box. One
  ! whose column may depend on the others has no axis, and is not `found`.
  subroutine factor_axes(run, here, model, free, norms, found)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: free(run%n)
    real(wp), intent(in) :: norms(run%n)
    logical, intent(out) :: found(run%n)
    real(wp), target :: squares(run%n)
    type(model_t) :: linear             ! it shares the model's factor and root, which are done with
    logical :: dependent(run%n)
    integer :: j, k

    found = movable(run%box) .and. norms > minute
    linear = model
    linear%m = 0
    if (run%set%axes_wanted) then
      squares = norms**2
      linear%diagonal => squares
      call factor_jacobian(run%squares%m, run%n, run%squares%jacobian, run%squares%base%r, 1.0_wp, &
                           linear%root, linear%rest)
      call find_dependent(run, linear, free, dependent)
      found = found .and. .not. dependent
    end if
    model%root = 0
    do j = 1, run%n
      if (found(j)) model%root(j, j) = inward(run, here, j) / norms(j)
    end do
    do k = 1, linear%m
      model%root(:, linear%free(k)) = direction(linear, k)
    end do
  end subroutine factor_axes

  ! Return the sign of a step towards variable j's farther bound.
  pure real(wp) function inward(run, here, j)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j

    inward = merge(1, -1, run%box%upper(j) - here%x(j) >= here%x(j) - run%box%lower(j))
  end function inward

  ! Return the error in J v that comes of J's own rounding, or of the noise seen in a given J.
  pure real(wp) function least_error(run, here, norms, v)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: norms(run%n), v(run%n)

    least_error = max(mere_rounding, merge(eps, here%noise%g, is_differenced(run))) &
                  * sum(norms * abs(v))
  end function least_error

  ! Test J along all the chosen axes at once, over a step that has no pattern. The step is as short
  ! as those of the verdict's differences.
  recursive subroutine test_axes(fun, run, here, model, chosen, free)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: chosen(run%n), free(run%n)
    real(wp) :: step(run%n), wanted(run%n), reach(run%n), weight, t, bend, error
    logical :: usable
    integer :: j

    step = 0
    reach = 0
    do j = 1, run%n
      if (.not. chosen(j)) cycle
      weight = scatter(j)
      if (free(j)) weight = either_way(j) * weight
      call add_multiple(run%n, weight, model%root(:, j), step)
      reach = max(reach, abs(model%root(:, j)))
    end do
    t = max(ratio(2 * least_share, relative_length(here, reach)), &
            shortest_probe(run, here) / sqrt(run%unit), &
            maxval(ratio(finest_step * abs(here%x), reach), mask=chosen))
    t = min(t, ratio(most_share, relative_length(here, reach)))
    wanted = t * step
    step = wanted
    call measure_misfit(fun, run, here, step, bend, usable)
    error = flat
    ! A bound that has cut the step short has left its variable untested.
    if (usable .and. all(abs(abs(step) - abs(wanted)) <= t * reach / 4)) then
      error = min(ratio(norm(run%squares%last%r), t / 2), flat)
    end if
    where (chosen) run%squares%errors = max(run%squares%errors, error)
  end subroutine test_axes

  ! Make variable j's axis conjugate to those of the basis, and set its error.
  recursive subroutine make_axis(fun, run, here, model, j, basis, norms)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: j
    logical, intent(in) :: basis(run%n)
    real(wp), intent(inout) :: norms(run%n)
    real(wp) :: v(run%n), scales(run%n), parts(run%n), terms, change, error, leak
    integer :: round

    terms = norm(norms * min(abs(here%x), here%sizes%now)) + sqrt(here%f / run%unit)
    scales = max(here%sizes%now, abs(here%x))
    v = along(run%n, j, inward(run, here, j) * scales(j))
    call make_conjugate(run, model, basis, v, parts, change)
    error = 0
    do round = 1, merge(most_rounds, 0, is_differenced(run))
      v = ratio(v, maxval(abs(v) / scales))
      call refine_column(fun, run, here, j, v, terms, error)
      norms(j) = norm(run%squares%jacobian(:, j))
      call make_conjugate(run, model, basis, v, parts, change)
      leak = sum(abs(parts) * max(merge(run%squares%errors, 0.0_wp, basis), enough))
      error = error + sum(abs(parts) * merge(run%squares%errors, 0.0_wp, basis))
      if (2 * leak <= max(error, enough * change) .or. .not. running(run)) exit
    end do
    error = max(error, least_error(run, here, norms, v))

    if (change > real_errors * error .and. change > minute) then
      model%root(:, j) = min(max(ratio(v, change), -vast), vast)
      run%squares%errors(j) = error / change
    else if (error <= max(cancelling * sum(norms * abs(v)), &
                          sqrt(variance(run, here) / run%unit) / real_errors)) then
      call trim_direction(model, basis, j, real_errors * error, v)
      model%root(:, j) = v
      run%squares%errors(j) = flat
    else
      model%root(:, j) = 0
      run%squares%errors(j) = not_a_number()
    end if
  end subroutine make_axis

  ! Take from v its parts along the axes of the basis, so that J v is at right angles to theirs.
  subroutine make_conjugate(run, model, basis, v, parts, change)
    type(run_t), intent(inout) :: run   ! its last residuals are overwritten
    type(model_t), intent(in) :: model
    logical, intent(in) :: basis(run%n)
    real(wp), intent(inout) :: v(run%n)
    real(wp), intent(out) :: parts(run%n)  ! how much of each axis was taken
    real(wp), intent(out) :: change     ! |J v|, for the new v
    real(wp) :: pull(run%n), part
    integer :: sweep, k

    parts = 0
    do sweep = 0, sweeps
      call multiply_jacobian(run%squares, v, run%squares%last%r)
      change = norm(run%squares%last%r)
      if (sweep == sweeps .or. .not. any(basis) .or. change > vast) return
      pull = 0
      do k = 1, run%n
        if (basis(k)) pull(k) = dot(run%squares%m, run%squares%jacobian(:, k), run%squares%last%r)
      end do
      pull = ratio(pull, change)
      do k = 1, run%n
        if (.not. basis(k)) cycle
        part = change * min(max(dot(run%n, model%root(:, k), pull), -1.0_wp), 1.0_wp)
        call add_multiple(run%n, -part, model%root(:, k), v)
        parts(k) = parts(k) + part
      end do
      v = min(max(v, -vast), vast)
    end do
  end subroutine make_conjugate

  ! Set to 0 those parts of the flat direction v that an error in J v could have put there.
  subroutine trim_direction(model, basis, j, error, v)
    type(model_t), intent(in) :: model
    logical, intent(in) :: basis(model%n)
    integer, intent(in) :: j            ! the variable whose direction it is
    real(wp), intent(in) :: error
    real(wp), intent(inout) :: v(model%n)
    integer :: i

    do i = 1, model%n
      if (i /= j .and. abs(v(i)) <= error * norm(merge(model%root(i, :), 0.0_wp, basis))) v(i) = 0
    end do
  end subroutine trim_direction

end module e04kcf_jacobian_axes
