! The steps before the first Hessian: limited-memory BFGS, along the projected path. They cost about
! one call each, where a Hessian costs c probes. So they get c calls, and a run that needed the
! Hessian has at most paid for it twice. Beyond that they go on, c / 2 calls at a time, while at
! their last rate they would settle within c more. An easy problem then pays only for the verdict's
! Hessian, and any other takes its first at a better place.
!
! Such steps lie in the span of the gradients, so x does not move along a direction that F ignores.
!
! Nocedal and Wright (2006), Numerical Optimization. The rule for when to stop is our own.
module e04kcf_secant_start
  use e04kcf_numbers, only: wp, minute, ratio
  use e04kcf_vectors, only: dot
  use e04kcf_model, only: model_t
  use e04kcf_memory, only: remember, recall_step, preference, slots
  use e04kcf_box, only: unheld
  use e04kcf_run, only: running, run_t, is_differenced
  use e04kcf_sizes, only: relative_length, value_scale, term_scale
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sparsity, only: hessian_cost
  use e04kcf_pattern_guess, only: guess_pattern
  use e04kcf_advance, only: advance, is_stuck
  use e04kcf_convergence, only: near, small_gain
  use e04kcf_line_search, only: line_search
  implicit none
  private
  public :: secant_start

  ! These steps are taken only with this many free variables or more. With fewer, a Hessian costs no
  ! more than the steps need in order to learn anything, or than a pattern saves.
  integer, parameter :: fewest_free = 8
  ! The Hessian's pattern, and so c, is guessed after so many steps. By then x has left the zeros of
  ! its start, which hide entries.
  integer, parameter :: blind_steps = 3
  ! The line search ends once the slope is down to this share. Another trial costs as much as
  ! another step, so it asks for less than classic's does. It is empirical.
  real(wp), parameter :: flat_enough = 0.5_wp
  ! While no curvature is known, the first trial is this many sizes long. The search grows from
  ! there into the nearest dip, whereas a trial of a whole size can land in another basin.
  real(wp), parameter :: blind_length = 0.1_wp
  ! The secant step misses the flat directions, and so may be only this share of Newton's. A few
  ! steps too many cost far less than a second Hessian.
  real(wp), parameter :: shortfall = 0.03_wp
  ! The steps go on only while each c / 2 calls leave at most this share of what `propose` says is
  ! left. That is then at most twice what they gained.
  real(wp), parameter :: most_left = 2.0_wp / 3

contains

  ! Take the steps. There are none without a gradient, where the first Hessian has been taken
  ! already for the sake of G, nor with a given Hessian.
  recursive subroutine secant_start(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model  ! only its pattern is set
    real(wp) :: pairs(run%n, 2, slots), f, left, least_left, earlier_left, for_sizes
    real(wp), dimension(run%n) :: alike, p, x, g
    logical :: found, paying
    integer :: steps, first, halves, last_halves, cost

    if (is_differenced(run) .or. run%set%hessian_given) return
    ! Starting values differ because their units do, or by chance. The pairs tell which.
    alike = maxval(here%sizes%typical)
    for_sizes = 0
    first = run%counts%points
    least_left = huge(1.0_wp)
    earlier_left = least_left
    last_halves = 0
    steps = 0
    do while (running(run) .and. count(unheld(run%box, here)) >= fewest_free)
      if (steps == blind_steps) call guess_pattern(fun, run, here, model)
      call propose(run, here, pairs, steps, merge(here%sizes%typical, alike, for_sizes >= 0), p, &
                   left)
      least_left = min(least_left, left)
      cost = hessian_cost(run%box, here, model)
      halves = 2 * (run%counts%points - first) / cost  ! the calls so far, in halves of c
      if (halves > last_halves .and. steps >= blind_steps) then
        paying = last_halves > 0 .and. least_left <= most_left * earlier_left
        if (halves > 1 .and. .not. paying) exit
        last_halves = halves
        earlier_left = least_left
      end if
      if (left <= 0 .or. is_stuck(run)) exit
      call line_search(fun, run, here, p, x, f, g, found, flat_enough)
      if (.not. found) exit
      call remember(run%n, pairs, steps, x - here%x, g - here%g)
      for_sizes = for_sizes + preference(here%sizes%typical, alike, x - here%x, g - here%g)
      call advance(fun, run, here, x, f, g)
    end do
    if (steps < blind_steps .and. count(unheld(run%box, here)) >= fewest_free) then
      call guess_pattern(fun, run, here, model)
    end if
  end subroutine secant_start

  ! Find the next step p, and how much is `left`: the logarithm of how many times too long p is for
  ! the iterate to be settled.
  subroutine propose(run, here, pairs, steps, unit, p, left)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: pairs(run%n, 2, slots), unit(run%n)
    integer, intent(in) :: steps
    real(wp), intent(out) :: p(run%n), left
    real(wp) :: likely(run%n), curvature, gain, tau

    call recall_step(run%n, pairs, steps, merge(unit, 0.0_wp, unheld(run%box, here)), here%g, p, &
                     curvature)
    where (here%x <= run%box%lower) p = max(p, 0.0_wp)
    where (here%x >= run%box%upper) p = min(p, 0.0_wp)
    gain = -dot(run%n, here%g, p) / 2
    left = merge(-log(minute), 0.0_wp, gain > 0)
    if (curvature <= 0) p = p * ratio(blind_length, relative_length(here, p))
    if (gain <= 0 .or. curvature <= 0) return
    ! These are the sizes as a Hessian would leave them: see learn_sizes.
    likely = min(here%sizes%now, abs(here%x) + unit * sqrt(ratio(value_scale(here), curvature)))
    tau = near(run%set, here)
    left = max(maxval(ratio(abs(p), likely)) / tau, &
               sqrt(ratio(gain, term_scale(here)) / max(small_gain, tau**2)))
    left = min(left, sqrt(ratio(gain, here%noise%least_indifference)))
    left = log(max(left / shortfall, minute))
  end subroutine propose

end module e04kcf_secant_start
