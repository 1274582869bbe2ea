! Is G the gradient of F? By the trapezoid rule,
!
!     F(x + s) - F(x) = (G(x) + G(x + s))'s / 2 + O(s**3).
!
! One probe screens all components at once. If it fails, each is tested on a ladder of steps. A
! wrong component shows the same error in slope on every rung; truncation and noise do not.
module e04kcf_gradient_check
  use e04kcf_numbers, only: wp, eps, ratio, scatter
  use e04kcf_codes, only: code_wrong_derivative
  use e04kcf_run, only: run_t, running, finish, gradient_given
  use e04kcf_box, only: project, inward_point, generic_step
  use e04kcf_evaluation, only: evaluate
  use e04kcf_scaling, only: probe_reach
  use e04kcf_noise, only: noise_margin, trapezoid_error
  implicit none
  private
  public :: screen_gradient, check_gradient, examine_components

  real(wp), parameter :: undecided = 0, agrees = 1, wrong = -1

  ! A smaller relative error in a component is not held against it.
  real(wp), parameter :: slope_tolerance = 1.0e-3_wp
  ! F may be single precision, and so fail to register a change below this share of itself.
  real(wp), parameter :: coarsest_rounding = 1.0e-6_wp
  ! The rungs are the variable's size times 10**(-k).
  integer, parameter :: first_rung = 5, longest_rung = 1, shortest_rung = 9

contains

  recursive subroutine screen_gradient(fun, run)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp) :: step(run%n), effect(run%n), x(run%n), f, g(run%n), least
    logical :: usable

    if (.not. (run%set%check .and. run%set%gradient == gradient_given .and. running(run))) return
    call generic_step(run, probe_reach(run), step)
    if (all(abs(step) <= 0)) return
    ! Shorten the steps of steep components, which would drown the others.
    effect = abs(run%g * step)
    least = max(minval(effect, mask=effect > 0), 1.0e-3_wp * maxval(effect))
    where (effect > least) step = step * sqrt(least / effect)
    call project(run, step, x)
    step = x - run%x
    call evaluate(fun, run, x, f, g, usable)
    if (usable) then
      if (abs(trapezoid_error(run, step, f, g)) &
          <= noise_margin(run) + 1.0e-7_wp * sum((abs(run%g) + abs(g)) * abs(step))) return
    end if
    call check_gradient(fun, run)
  end subroutine screen_gradient

  ! End the run if a component is wrong beyond doubt.
  recursive subroutine check_gradient(fun, run)
    external :: fun
    type(run_t), intent(inout) :: run

    if (.not. (run%set%check .and. run%set%gradient == gradient_given .and. running(run))) return
    call examine_components(fun, run)
    if (any(run%findings < undecided)) then
      call finish(run, code_wrong_derivative, culprit=minloc(run%findings, 1))
    end if
  end subroutine check_gradient

  ! Fill run%slopes with the slopes that F shows, and run%findings.
  recursive subroutine examine_components(fun, run)
    external :: fun
    type(run_t), intent(inout) :: run
    integer :: j

    run%slopes = run%g
    run%findings = undecided
    do j = 1, run%n
      if (running(run) .and. run%lower(j) < run%upper(j)) call examine(fun, run, j)
    end do
  end subroutine examine_components

  recursive subroutine examine(fun, run, j)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    real(wp) :: error(longest_rung:shortest_rung), x(run%n), f, g(run%n), longest, h, slope, doubt
    logical, dimension(longest_rung:shortest_rung) :: taken, telling, level
    logical :: usable, responds
    integer :: attempt, k

    longest = inward_point(run, j, run%size(j) * 10.0_wp**(-longest_rung)) - run%x(j)
    taken = .false.
    telling = .false.
    level = .false.
    responds = .false.
    error = 0
    x = run%x
    do attempt = 0, shortest_rung - longest_rung
      k = merge(first_rung - attempt, attempt + longest_rung, attempt <= first_rung - longest_rung)
      x(j) = run%x(j) + longest * scatter(k) * 10.0_wp**(longest_rung - k)
      x(j) = min(max(x(j), run%lower(j)), run%upper(j))
      h = x(j) - run%x(j)
      if (abs(h) <= 1000 * eps * abs(run%x(j))) cycle
      call evaluate(fun, run, x, f, g, usable)
      if (.not. running(run)) return
      if (.not. usable) cycle
      level(k) = abs(f - run%f) <= 0
      responds = responds .or. .not. level(k)
      if (level(k) .and. abs(run%g(j) * h) < coarsest_rounding * abs(run%f)) cycle
      slope = ratio(f - run%f, h)
      error(k) = slope - (run%g(j) + g(j)) / 2
      doubt = ratio(noise_margin(run), abs(h))
      taken(k) = doubt < slope_tolerance * max(abs(slope), abs(g(j))) &
                 .or. abs(error(k)) > 10 * doubt
      if (.not. taken(k)) cycle
      if (abs(error(k)) <= slope_tolerance * max(abs(slope), abs(run%g(j)))) then
        ! On a long rung curvature can swamp an error that the shorter ones all show.
        if (count(telling) < 2 .or. abs(error(k)) < minval(abs(error), mask=telling) / 4) then
          run%slopes(j) = run%g(j) + error(k)
          run%findings(j) = agrees
          return
        end if
      end if
      ! By the mean value theorem a right slope lies between the two gradients, or close.
      telling(k) = abs(error(k)) > 2 * abs(g(j) - run%g(j))
    end do

    ! An F that moves on some rungs and not at all on others has been rounded.
    if (responds) telling = telling .and. .not. level
    do k = shortest_rung - 1, longest_rung + 1, -1
      if (.not. all(telling(k - 1:k + 1))) cycle
      if (any(abs(error(k - 1:k + 1) - error(k)) > 0.1_wp * abs(error(k)))) cycle
      if (any(taken(:k) .and. abs(error(:k)) < abs(error(k)) / 4 .and. telling(:k))) cycle
      run%slopes(j) = run%g(j) + error(k)
      run%findings(j) = wrong
      if (k <= first_rung + 1) return
    end do
  end subroutine examine

end module e04kcf_gradient_check
