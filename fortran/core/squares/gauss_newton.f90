! The steps of a sum of squares, for as long as the model |r + J p|**2 leads well. They need no
! Hessian, and end at a zero, which ends the run, or where the adaptive method must go on:
!
!     settled or stalled    for a verdict
!     slow                  the residuals are large, so that the curvature which J'J lacks matters
!
! A differenced J costs n calls. So after a good step it is only updated, to fit that step, and it
! is differenced again once it promises little or has misled.
!
! Broyden (1965), A class of methods for solving nonlinear simultaneous equations.
module e04kcf_gauss_newton
  use e04kcf_zero, only: accept_zero, is_zero
  use e04kcf_squares, only: add_to_jacobian, copy_record, is_at, keep_residuals, nowhere, &
                            subtract_linear
  use e04kcf_advance, only: advance, is_stuck
  use e04kcf_residuals, only: base_gradient, probe_jacobian
  use e04kcf_noise, only: clearly, noise_margin
  use e04kcf_evaluation, only: difference, enter_point
  use e04kcf_vectors, only: dot, norm
  use e04kcf_model, only: model_t
  use e04kcf_sizes, only: far_off, felt, own_sizes, relative_length, wide_sizes
  use e04kcf_run, only: is_differenced, run_t, running
  use e04kcf_origin, only: try_origin
  use e04kcf_trial, only: is_exhausted
  use e04kcf_convergence, only: is_settled
  use e04kcf_iterate, only: iterate_t
  use e04kcf_arc, only: landing_t, try_arc
  use e04kcf_box, only: movable, off_bounds
  use e04kcf_numbers, only: ratio, vast, wp
  use e04kcf_region, only: region_t, resize, retreat, shrink
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_linear_model, only: renew_linear_model, require_linear_model, linearise
  use e04kcf_trust_step, only: trust_step
  use e04kcf_value_hessian, only: hessian_from_values
  use e04kcf_redundancy, only: accept_redundancy
  use e04kcf_roughness, only: miss_t, no_miss, persists, refine_differences
  implicit none
  private
  public :: first_jacobian, gauss_newton

  ! The first trust region allows each variable about this many sizes. A region of one size would
  ! send many to 0, where the rest of a model's term has no effect.
  real(wp), parameter :: first_radius = 2
  ! No difference step is longer than this many sizes, unless a Hessian verifies a longer one.
  real(wp), parameter :: longest_difference = 1.0e-4_wp
  ! A step is good if it gains good_share of its promise. It is slow if it gains less than
  ! slow_share of F.
  real(wp), parameter :: good_share = 0.5_wp, slow_share = 0.1_wp
  ! Steps that leave this share of F or more are converging only linearly, as to a singular zero.
  real(wp), parameter :: linear_rate = 1.0e-4_wp
  ! J is differenced again unless the updated one promises this share of the last fall, or of what
  ! is left of F. It is empirical.
  real(wp), parameter :: worthwhile = 0.3_wp
  ! J'J is a poor model if it lacks the share much_neglected of the curvature, which is then the
  ! rate of convergence. It is given up after `patience` slow steps in a row, and as many more as a
  ! Hessian would cost.
  real(wp), parameter :: much_neglected = 0.3_wp
  integer, parameter :: patience = 6
  ! A step that is settled, but that F can still show, brings x nearer to the minimum before the
  ! verdict measures J. That is worth a J of its own, unless J costs this many calls or more.
  integer, parameter :: fewest_spared = 5

contains

  ! Find J and G at the start. If a size proves far off, so that a difference is too long, meets a
  ! wall or is lost in rounding, F's curvature along each axis puts the sizes right.
  recursive subroutine first_jacobian(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: effect(run%n)           ! of one size on r, beside r
    integer :: j

    if (.not. running(run)) return
    if (is_differenced(run)) then
      here%g = 0
      here%sizes%depths = vast**2       ! so that no rise is yet taken for a wall
      here%sizes%steps = longest_difference
    end if
    call linearise(fun, run, here)
    here%sizes%depths = 0
    if (here%f <= 0 .or. .not. running(run)) return
    do j = 1, run%n
      effect(j) = ratio(norm(run%squares%jacobian(:, j)) * here%sizes%now(j), &
                        sqrt(here%f / run%unit))
    end do
    if (.not. any(movable(run%box) .and. (felt * effect > 1 &
                  .or. (effect < felt .and. far_off * here%sizes%now < 1)))) return
    if (is_differenced(run)) then
      here%g = 0
      call hessian_from_values(fun, run, here, model, lines_only=.true.)
      run%squares%jacobian_x = nowhere
    else
      call renew_hessian(fun, run, here, model)
    end if
  end subroutine first_jacobian

  recursive subroutine gauss_newton(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), dimension(run%n) :: unit, s, hs, x
    real(wp) :: gain, last_gain, fell, length, widest
    type(region_t) :: region
    type(landing_t) :: landing
    type(miss_t) :: miss, last_miss
    logical :: current, was_current, refined, done, last, moved
    integer :: slow

    call require_linear_model(fun, run, here, model)
    widest = first_radius * sqrt(real(run%n, wp))
    region%radius = widest
    slow = 0
    last_miss = no_miss
    fell = 0
    last_gain = 0
    was_current = .true.
    refined = run%squares%conjugate
    done = .false.
    do while (running(run) .and. .not. (done .or. is_stuck(run)))
      if (slow > patience + run%n / 2) exit
      call try_origin(fun, run, here, moved)
      if (moved) call linearise(fun, run, here)
      if (moved .and. running(run)) call renew_linear_model(run, here, model)
      unit = wide_sizes(here)
      call trust_step(run, here, model, region, unit, s, hs, gain, x)
      s = x - here%x
      length = norm(s / unit)
      current = is_at(run%squares%jacobian_x, here%x)
      done = is_done(run, here, model, s, gain, was_current .and. here%f > linear_rate * fell)
      if (.not. current .and. (done .or. gain < worthwhile * min(fell, here%f))) then
        call require_linear_model(fun, run, here, model)
        done = .false.
        cycle
      end if
      last = .false.
      if (current) last = is_last(run, here, model, s, x, gain, last_gain, done)
      if (done .and. .not. last) exit

      call try_arc(fun, run, here, model, unit, s, hs, x, landing)
      fell = merge(here%f - landing%f, 0.0_wp, landing%usable)
      if (done .and. fell < good_share * gain) exit
      if (current .and. landing%usable .and. fell < good_share * gain) then
        miss = miss_t(length, gain - fell)
        if (run%squares%conjugate) then  ! only the verdict's differences can be any better
          done = fell <= 0 .and. persists(run, here, last_miss, miss)
          if (done) exit
        else if (.not. refined) then
          call refine_differences(run, here, model, s, gain, last_miss, miss)
          current = is_at(run%squares%jacobian_x, here%x)
          refined = run%squares%conjugate  ! which is tried only once
          if (refined) region%radius = widest
        end if
        last_miss = merge(miss, no_miss, current)
      end if
      if (fell > 0) last_miss = no_miss
      was_current = current .or. fell <= 0
      if (fell > 0) then
        if (current) slow = merge(slow + 1, 0, abs(landing%neglected) > much_neglected &
                                               .and. fell < slow_share * here%f)
        done = done .or. (last .and. fell > good_share * gain)
        call move(fun, run, here, model, unit, x, landing, &
                  done .or. fell > max(good_share * gain, slow_share * here%f))
        if (done) then
          run%squares%jacobian_x = here%x  ! the updated J will do for the verdict's directions
          exit
        end if
        last_gain = gain
      end if

      if (.not. current) then
        if (fell <= 0) call require_linear_model(fun, run, here, model)
      else if (.not. landing%usable) then
        call retreat(region, length)
        done = is_exhausted(here, region, s)
      else if (fell > 0) then
        call resize(region, length, ratio(fell, gain))
      else
        call shrink(region, length, -fell, dot(run%n, here%g, s), -2 * fell - dot(run%n, here%g, s))
        done = is_exhausted(here, region, s)
      end if
    end do
    call accept_zero(fun, run, here, model)
    if (done .and. running(run)) call accept_redundancy(fun, run, here, model)
    model%fine_wanted = done .or. run%squares%conjugate
  end subroutine gauss_newton

  ! Say whether the step s is not worth a trial. One that is aimed at a zero always is worth it,
  ! until the zero is reached. After differences along the axes the verdict takes the last step,
  ! since its own are better.
  logical function is_done(run, here, model, s, gain, linear)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: s(run%n), gain
    logical, intent(in) :: linear       ! the last step had a current J, yet left much of F
    real(wp) :: margins

    if (gain <= 0 .or. all(abs(s) <= 0)) then
      is_done = .true.
    else if (2 * gain > here%f) then
      is_done = linear .and. is_settled(run%set, here, s, gain)
      if (.not. is_done .and. relative_length(here, s) <= run%set%xtol) then
        is_done = is_zero(run, here, model)
      end if
    else
      margins = merge(clearly, 1.0_wp, is_differenced(run) .and. .not. run%squares%conjugate)
      is_done = gain <= margins * noise_margin(here) .or. is_settled(run%set, here, s, gain)
    end if
  end function is_done

  ! Say whether the step s to x is the last before the verdict, and worth its one call. That is so
  ! if it is `settled` already, or if the next will be, at the rate of the last two. The verdict
  ! differences J along its own directions, and so J need not be differenced at x first. But those
  ! directions leave out a variable on a bound.
  logical function is_last(run, here, model, s, x, gain, last_gain, settled)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: s(run%n), x(run%n), gain, last_gain
    logical, intent(in) :: settled
    real(wp) :: rate

    is_last = is_differenced(run) .and. .not. run%squares%conjugate &
              .and. gain > clearly * noise_margin(here) .and. gain < slow_share * here%f &
              .and. all(off_bounds(run%box, x) .eqv. movable(run%box))
    if (is_last) is_last = all(abs(s) <= longest_difference * own_sizes(here, model))
    if (settled .or. .not. is_last) return
    rate = min(ratio(gain, last_gain), 1.0_wp)
    is_last = rate * gain <= clearly * noise_margin(here) &
              .or. (run%n >= fewest_spared &
                    .and. is_settled(run%set, here, sqrt(rate) * s, rate * gain))
  end function is_last

  ! Advance to x, with a new model, unless the host's Jacobian cannot be used there.
  recursive subroutine move(fun, run, here, model, unit, x, landing, update)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(run%n), x(run%n)
    type(landing_t), intent(inout) :: landing
    logical, intent(in) :: update       ! a differenced J need only be updated
    real(wp) :: g(run%n), scaled(run%n)

    g = here%g
    if (is_differenced(run) .and. .not. (run%squares%conjugate .or. (update .and. run%n > 1))) then
      call difference(fun, run, here, run%squares%central, x, landing%f, g, landing%usable)
    else
      if (is_differenced(run)) then
        scaled = (x - here%x) / unit
        call copy_record(run%squares%best, run%squares%last)
        call subtract_linear(run%squares)
        call add_to_jacobian(run%squares, ratio(ratio(scaled / norm(scaled), norm(scaled)), unit))
        run%squares%jacobian_x = nowhere
      else
        call probe_jacobian(fun, run, here, x, landing%usable)
      end if
      if (landing%usable) then
        call keep_residuals(run%squares, x)
        g = base_gradient(run)
        call enter_point(run, x, landing%f, g)
      end if
    end if
    if (.not. landing%usable) return
    call advance(fun, run, here, x, landing%f, g)
    if (running(run)) call renew_linear_model(run, here, model)
  end subroutine move

end module e04kcf_gauss_newton
