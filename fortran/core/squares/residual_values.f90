! V'S V from the residuals' values, where residual_hessian.f90 says what S, V and phi are.
!
! A call each way along v_k gives its diagonal entry, and turns J v_k into a central difference. The
! cross terms are left at 0 if random probes show that they are small. Otherwise one more call gives
! each, and a last one tests them all.
module e04kcf_residual_values
  use e04kcf_squares, only: add_to_jacobian, multiply_jacobian, nowhere, subtract_linear
  use e04kcf_residuals, only: base_gradient, gradient_with
  use e04kcf_root, only: direction, dual_direction, unwhitened
  use e04kcf_vectors, only: dot, norm
  use e04kcf_numbers, only: bits, either_way, ratio, scatter, vast, wp
  use e04kcf_model, only: entry, model_t, set_entry
  use e04kcf_linear_model, only: factor_jacobian
  use e04kcf_node, only: prefetch_rise, rise_at
  use e04kcf_callback, only: prefetch_room
  use e04kcf_iterate, only: iterate_t
  use e04kcf_step_plan, only: least_share
  use e04kcf_evaluation, only: note_gradient
  use e04kcf_sizes, only: relative_length
  use e04kcf_box, only: room_along
  use e04kcf_run, only: run_t
  use e04kcf_noise, only: value_noise
  use e04kcf_conjugate_jacobian, only: longest_probe, shortest_probe
  use e04kcf_neglected, only: draw_normal, first_state, probes_needed
  implicit none
  private
  public :: measure_by_values, allowed_error

  ! The measurement is not valid if a test shows a larger relative error than this in the curvature.
  real(wp), parameter, public :: most_error = 0.005_wp
  ! A step is taken again if it was this many times the intended share of the residuals' own scale.
  real(wp), parameter :: too_long = 30
  ! |J v_k| may change by the share `steady` over a step. It changes by more at a flat minimum, and
  ! on a slope that levels off. Where noise calls for long steps, the share is `unsteady`.
  real(wp), parameter :: steady = 0.1_wp, unsteady = 0.5_wp
  ! A step that was fitted to the noise must have this share of the effect on r that J promised.
  ! Otherwise J was mostly noise, the step far too short, and the new J is mostly noise too.
  real(wp), parameter :: least_effect = 0.5_wp
  ! The differences hold for a Newton step that is up to this many times as long as their own steps,
  ! or as the distance over which J is steady. Noise in the curvature shortens it likewise.
  real(wp), parameter :: spanned_steps = 3
  ! Fewer cross terms than this are simply measured, since the probes take about five calls at best.
  integer, parameter :: fewest_pairs = 10

contains

  ! Measure V'S V. If it is `valid`, G and the root become those of the new J.
  recursive subroutine measure_by_values(fun, run, here, model, spare, spans, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: spare       ! the share of its diagonal that H must be able to lose
    real(wp), intent(out) :: spans(model%m)  ! how far the differences hold along each direction
    logical, intent(out) :: valid
    real(wp) :: t(model%m), rises(model%m), change, v(run%n), roots(run%n), g(run%n), least, error
    logical :: small
    integer :: k

    spans = 0
    least = shortest_probe(run, here)
    do k = 1, model%m
      v = direction(model, k)
      t(k) = max(ratio(least_share, relative_length(here, v)), least)
      valid = t(k) <= ratio(longest_probe, relative_length(here, v)) &
              .and. 2 * t(k) <= min(room_along(run%box, here, v), room_along(run%box, here, -v))
      if (.not. valid) return
    end do

    do k = 1, merge(model%m, 0, prefetch_room(run, 4) >= 2 * model%m)
      call prefetch_rise(fun, run, here, t(k) * direction(model, k))
      call prefetch_rise(fun, run, here, -t(k) * direction(model, k))
    end do
    valid = .true.
    roots = sqrt(model%diagonal)
    error = allowed_error(run, here)
    do k = 1, model%m
      call measure_diagonal(fun, run, here, model, k, roots, least, t(k), rises(k), change)
      valid = valid .and. change <= merge(unsteady, steady, error > most_error)
      spans(k) = spanned_steps * t(k) * (steady / max(change, error, steady))
    end do
    small = model%m == 0
    if (valid .and. .not. small) then
      g = gradient_with(run, run%squares%jacobian, run%squares%best%r)
      call probe_pairs(fun, run, here, model, g, spare, minval(t), small)
    end if
    if (.not. small) then
      do k = 2, model%m
        if (valid) call measure_pairs(fun, run, here, model, k, t, rises, valid)
      end do
      if (valid) call test_terms(fun, run, here, model, g, minval(t), valid)
    end if
    if (.not. valid) then
      run%squares%jacobian_x = nowhere
      return
    end if
    here%g = base_gradient(run)
    call note_gradient(run, here)
    call factor_jacobian(run%squares%m, run%n, run%squares%jacobian, run%squares%base%r, &
                         sqrt(2 * run%unit), model%root, model%rest)
  end subroutine measure_by_values

  ! Return the relative error that the curvature may have. A second difference holds four noises.
  pure real(wp) function allowed_error(run, here)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here

    allowed_error = max(most_error, ratio(4 * value_noise(here), shortest_probe(run, here)**2))
  end function allowed_error

  ! Find phi(x + step) - phi(x). The residuals there are left as the last ones.
  recursive subroutine rise_in_phi(fun, run, here, step, rise, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(run%n)
    real(wp), intent(out) :: rise
    logical, intent(out) :: usable

    call rise_at(fun, run, here, step, rise, usable)
    if (.not. usable) return
    rise = 2 * run%unit * sum(run%squares%best%r * (run%squares%last%r - run%squares%base%r))
  end subroutine rise_in_phi

  ! Measure the diagonal entry for v_k, by a call each way. J is corrected along that direction
  ! alone.
  recursive subroutine measure_diagonal(fun, run, here, model, k, roots, least, t, rise, change)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: roots(run%n)  ! the lengths of R's columns
    real(wp), intent(in) :: least       ! the shortest step that the noise allows
    real(wp), intent(inout) :: t
    real(wp), intent(out) :: rise       ! in phi, at t
    real(wp), intent(out) :: change     ! the share by which J v_k changes; vast if not known
    real(wp) :: v(run%n), dual(run%n), back, share
    logical :: valid, usable
    integer :: attempt

    change = vast
    v = direction(model, k)
    dual = dual_direction(model, k)
    do attempt = 1, 2
      call rise_in_phi(fun, run, here, t * v, rise, valid)
      if (valid) call subtract_linear(run%squares)
      if (valid) call add_to_jacobian(run%squares, ratio(dual, t))
      call rise_in_phi(fun, run, here, -t * v, back, usable)
      valid = valid .and. usable
      if (.not. valid) return
      call subtract_linear(run%squares)  ! which leaves the second difference
      call add_to_jacobian(run%squares, ratio(dual, -2 * t))
      share = ratio(sqrt(run%unit) * norm(run%squares%last%r), t * sum(roots * abs(v)))
      if (share <= too_long * least_share .or. t <= 2 * least .or. attempt == 2) exit
      t = max(t * (sqrt(too_long) * least_share / share), least)
    end do
    change = abs(dot(run%n, v, gradient_with(run, run%squares%jacobian, run%squares%last%r)))
    change = ratio(change, t)
    call set_entry(model, k, k, ratio(ratio(rise + back, t), t))
    if (.not. run%squares%conjugate) return
    call multiply_jacobian(run%squares, v, run%squares%last%r)
    if (sqrt(2 * run%unit) * norm(run%squares%last%r) < least_effect) change = vast
  end subroutine measure_diagonal

  ! Find whether the cross terms are too small to make a saddle, and set them to 0. neglected.f90
  ! has the test, in which E is their matrix beside the diagonal that is left. It is given up once
  ! it would take more calls than the cross terms themselves.
  recursive subroutine probe_pairs(fun, run, here, model, g, spare, length, small)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: g(run%n)    ! phi's gradient at the iterate
    real(wp), intent(in) :: spare, length
    logical, intent(out) :: small
    real(wp) :: left(model%m), z(model%m), t, rise, most
    integer(bits) :: state
    integer :: k, pairs

    do k = 1, model%m
      model%a(:k - 1, k) = 0
      left(k) = 1 + entry(model, k, k) - spare * max(1 + entry(model, k, k), 1.0_wp)
    end do
    small = .false.
    pairs = model%m * (model%m - 1) / 2
    if (pairs < fewest_pairs .or. any(left <= spare)) return
    state = first_state
    most = 0
    do k = 1, pairs
      call draw_normal(state, z)
      z = z / sqrt(left)
      t = min(length, room_along(run%box, here, unwhitened(model, z)))
      call unexplained_rise(fun, run, here, model, g, t * z, rise, small)
      if (.not. small) return
      most = max(most, ratio(ratio(2 * abs(rise), t), t))
      small = probes_needed(most) <= k
      if (small .or. probes_needed(most) > pairs) return
    end do
  end subroutine probe_pairs

  ! Measure the cross terms of direction k with those before it.
  recursive subroutine measure_pairs(fun, run, here, model, k, t, rises, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: t(model%m), rises(model%m)
    logical, intent(out) :: valid
    real(wp) :: step(run%n), rise
    logical :: usable
    integer :: l

    step = t(k) * direction(model, k)
    do l = 1, merge(k - 1, 0, prefetch_room(run, 1) >= k - 1)
      call prefetch_rise(fun, run, here, step + t(l) * direction(model, l))
    end do
    valid = .true.
    do l = 1, k - 1
      call rise_in_phi(fun, run, here, step + t(l) * direction(model, l), rise, usable)
      valid = valid .and. usable
      call set_entry(model, l, k, ratio(ratio(rise - rises(k) - rises(l), t(k)), t(l)))
    end do
  end subroutine measure_pairs

  ! Does phi do as J and S say, at a step that has no pattern? Not if it is noisy, or has a kink.
  recursive subroutine test_terms(fun, run, here, model, g, length, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: g(run%n)    ! phi's gradient at the iterate
    real(wp), intent(in) :: length
    logical, intent(out) :: valid
    real(wp) :: z(model%m), step(run%n), error, terms
    integer :: k

    do k = 1, model%m
      z(k) = either_way(k) * scatter(k) * (2 * length)
    end do
    if (run%squares%conjugate) z = z / sqrt(real(model%m, wp))  ! its steps are long already
    step = unwhitened(model, z)
    z = z * min(room_along(run%box, here, step), 1.0_wp)
    call unexplained_rise(fun, run, here, model, g, z, error, valid)
    if (.not. valid) return
    terms = 0
    do k = 1, model%m
      terms = terms + (1 + abs(entry(model, k, k))) * z(k)**2 / 2
    end do
    valid = abs(error) <= allowed_error(run, here) * terms
  end subroutine test_terms

  ! Find the rise in phi over the step V z, less what J and the entries of V'S V explain.
  recursive subroutine unexplained_rise(fun, run, here, model, g, z, rise, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: g(run%n)    ! phi's gradient at the iterate
    real(wp), intent(in) :: z(model%m)
    real(wp), intent(out) :: rise
    logical, intent(out) :: usable
    real(wp) :: step(run%n)
    integer :: k

    call rise_in_phi(fun, run, here, unwhitened(model, z), rise, usable)
    if (.not. usable) return
    step = run%squares%last%x - here%x
    rise = rise - dot(run%n, g, step)
    do k = 1, model%m
      rise = rise - z(k) * (entry(model, k, k) * z(k) / 2 + dot(k - 1, model%a(:k - 1, k), z))
    end do
  end subroutine unexplained_rise

end module e04kcf_residual_values
