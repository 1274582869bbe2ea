! A sum of squares may depend on its variables only through fewer combinations of them, as a b x
! does on a and b. J then has dependent columns, and the same residuals come back all over a surface
! through x. F is level on that, however it bends. So x is a minimum if it is a strict one with the
! variables of the dependent columns held.
!
! A saddle can have dependent columns too, and so can a valley that is only very narrow. But they
! have no such surface: a step off the point changes the residuals for good. A valley that leads
! to infinity may have one to within rounding, and so F's profile must be level far away too.
module e04kcf_redundancy
  use e04kcf_vectors, only: add_multiple
  use e04kcf_codes, only: code_probable, curvature_singular, finding_undecided, finding_weak
  use e04kcf_root, only: factor_root
  use e04kcf_sizes, only: felt, relative_length
  use e04kcf_linear_model, only: find_dependent, jacobian_error, linearise, renew_linear_model, &
                                 require_linear_model, rounding_noise
  use e04kcf_run, only: finish, run_t, running
  use e04kcf_box, only: generic_step, room_along, unheld
  use e04kcf_residuals, only: gradient_with
  use e04kcf_residual_hessian, only: hessian_from_residuals
  use e04kcf_convergence, only: is_settled
  use e04kcf_iterate, only: iterate_t
  use e04kcf_model, only: model_t, multiply
  use e04kcf_numbers, only: along, mere_rounding, ratio, vast, wp, x_rounding
  use e04kcf_squares, only: nowhere, residual_terms
  use e04kcf_node, only: rise_at
  use e04kcf_gradient_check, only: screen_gradient
  use e04kcf_factor, only: solve_factored
  use e04kcf_polish, only: take_chord_steps
  use e04kcf_undetermined, only: taking_part
  use e04kcf_noise, only: noise_margin, note_noise
  use e04kcf_floor, only: floor_t, attach_floor, add_line
  use e04kcf_distant_profile, only: test_distant_profile
  use e04kcf_profile, only: profile_level
  implicit none
  private
  public :: accept_redundancy

  ! The step along the surface is this many sizes long. That is far enough for a slope of 1e-12 to
  ! show, and near enough for J to lead the way back.
  real(wp), parameter :: stride = 0.01_wp
  ! Each step back to the surface must be this many times shorter than the last. It should gain two
  ! digits.
  real(wp), parameter :: least_gain = 4

contains

  ! End the run with code 5 if x is such a minimum. The Gauss-Newton steps must have settled.
  recursive subroutine accept_redundancy(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), z(run%n), moves(run%n), gain, margin
    real(wp), target :: far_step(run%n)
    logical, target :: marks(run%n, 2)
    type(floor_t) :: floor
    logical :: dependent(run%n), valid
    integer :: shape, j

    call require_linear_model(fun, run, here, model)
    if (.not. running(run)) return
    call find_dependent(run, model, unheld(run%box, here), dependent)
    if (.not. any(dependent)) return
    ! A variable that F does not feel at all may be on a plateau.
    if (any(dependent .and. here%sizes%depths <= felt**2 * here%f)) return

    call attach_floor(floor, far_step, marks)
    do j = 1, run%n
      if (.not. dependent(j)) cycle
      call add_line(floor, here, model, tangent(model, along(run%n, j, here%sizes%now(j))))
    end do
    call find_surface(fun, run, here, model, dependent, moves, valid)
    if (.not. valid) return
    call note_noise(here, rounding_noise(run, here, model))  ! the surface has shown no more
    call hessian_from_residuals(fun, run, here, model, dependent, valid)
    if (valid) call factor_root(model, model%rest, z)
    if (valid) call solve_factored(model, model%m, here%g, p, gain)
    if (valid) valid = model%spans_step .or. is_settled(run%set, here, p, gain)
    floor%step = floor%step + here%x    ! its end stays where it is, though x moves
    if (valid) call take_chord_steps(fun, run, here, model, p, gain)
    floor%step = floor%step - here%x
    if (valid) call screen_gradient(fun, run, here)
    if (.not. (valid .and. running(run))) return
    margin = noise_margin(here) + sum(model%diagonal * (x_rounding * here%x)**2)
    call test_distant_profile(fun, run, here, model, floor, margin, shape)
    valid = shape == profile_level
    if (valid) call linearise(fun, run, here)
    if (.not. valid .or. .not. running(run)) return

    call renew_linear_model(run, here, model)
    run%outcome%findings = merge(finding_weak, finding_undecided, &
                                 dependent .or. moves > taking_part * maxval(moves))
    run%outcome%curvature = curvature_singular
    run%outcome%condition = 1 / jacobian_error(run)**2
    call finish(run, code_probable)
  end subroutine accept_redundancy

  ! Return a step in the dependent variables, with the step in the free ones that makes up for it.
  function tangent(model, step)
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: step(model%n)
    real(wp) :: tangent(model%n), pull(model%n)

    call multiply(model, step, pull)
    call solve_factored(model, model%m, pull, tangent)
    tangent = tangent + step
  end function tangent

  ! Move the dependent variables by a step that has no pattern, and let the free ones win back the
  ! residuals, to within their rounding.
  recursive subroutine find_surface(fun, run, here, model, dependent, moves, found)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: dependent(run%n)
    real(wp), intent(out) :: moves(run%n)  ! each variable's effect on r, along the surface
    logical, intent(out) :: found
    real(wp), dimension(run%n) :: step, pull, back, lengths
    real(wp) :: gain, last_gain, rise
    integer :: i

    call generic_step(run%box, here, here%sizes%now, step)
    step = tangent(model, merge(step, 0.0_wp, dependent))
    step = step * ratio(stride, relative_length(here, step))
    moves = abs(step) * sqrt(model%diagonal)
    lengths = mere_rounding * here%sizes%now
    last_gain = vast**2
    do
      found = room_along(run%box, here, step) >= 1
      if (found) call rise_at(fun, run, here, step, rise, found)
      if (.not. found) return
      call add_multiple(run%squares%m, -1.0_wp, run%squares%base%r, run%squares%last%r)
      run%squares%last%x = nowhere
      do i = 1, run%squares%m
        found = abs(run%squares%last%r(i)) <= residual_terms(run%squares, i, lengths) &
                                              + mere_rounding * abs(run%squares%base%r(i))
        if (.not. found) exit
      end do
      if (found) return
      pull = gradient_with(run, run%squares%jacobian, run%squares%last%r)
      call solve_factored(model, model%m, pull, back, gain)
      if (gain >= last_gain / least_gain**2 .or. relative_length(here, back) > stride) return
      last_gain = gain
      step = step + back
    end do
  end subroutine find_surface

end module e04kcf_redundancy
