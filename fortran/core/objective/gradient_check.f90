! Is G the gradient of F? By the trapezoid rule,
!
!     F(x + s) - F(x) = (G(x) + G(x + s))'s / 2 + O(s**3).
!
! One probe screens all components at once. If it fails, each is tested at several steps h, with
!
!     error(h) = (F(x + h e_j) - F(x)) / h - (G_j(x) + G_j(x + h e_j)) / 2.
!
! A wrong component shows the same error on every step. Truncation goes as h**2, and noise as 1 / h.
module e04kcf_gradient_check
  use e04kcf_numbers, only: wp, ratio, scatter
  use e04kcf_codes, only: code_wrong_derivative, finding_wrong, finding_undecided, finding_agrees
  use e04kcf_box, only: project, inward_point, generic_step
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: running, finish, run_t, is_squares
  use e04kcf_sizes, only: finest_probe
  use e04kcf_noise, only: note_precision, noise_margin, probe_reach, note_noise
  use e04kcf_iterate, only: iterate_t, trapezoid_error
  use e04kcf_evaluation, only: evaluate
  use e04kcf_row_screen, only: row_noise, screen_rows
  implicit none
  private
  public :: screen_gradient, check_gradient, examine_components

  ! A component of G whose relative error is below this counts as right.
  real(wp), parameter, public :: slope_tolerance = 1.0e-3_wp
  ! The screen shortens the steps of steep components towards the gentlest one's effect on F, or
  ! towards this share of the largest effect if that is more.
  real(wp), parameter :: least_effect = 1.0e-3_wp
  ! The screen passes if its trapezoid error is below this share of the sum of the components'
  ! effects on F. That is a tenth of slope_tolerance in a component with the least effect.
  real(wp), parameter :: screen_tolerance = 1.0e-7_wp

  ! Step k is the variable's size times step_ratio**(-k). The first tried is near eps**(1/3), where
  ! a right component agrees best; then the longer ones, then the shorter.
  real(wp), parameter, public :: step_ratio = 10
  integer, parameter :: first_k = 5, longest_k = 1, shortest_k = 9
  ! Errors within this share of each other are the same. Neither truncation nor noise is so steady.
  real(wp), parameter, public :: same_error = 0.1_wp
  ! An error this many times smaller than another speaks against that one being in G.
  real(wp), parameter :: much_smaller = 4
  ! An error of this many times the noise in the slope is real, however noisy the step.
  real(wp), parameter :: sure_doubts = 10
  ! F may be single precision, and so fail to register a change below this share of itself.
  real(wp), parameter :: coarsest_rounding = 1.0e-6_wp
  ! This many suspect rows of a Jacobian are examined, since noise or a kink may be all that the
  ! worst one has.
  integer, parameter :: most_suspects = 3

contains

  pure logical function is_checked(run)
    type(run_t), intent(in) :: run
    is_checked = run%set%check_gradient .and. run%set%gradient == gradient_given .and. running(run)
  end function is_checked

  ! Test all of G by one probe, and go on to check_gradient if that fails.
  recursive subroutine screen_gradient(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp) :: step(run%n), effect(run%n), x(run%n), f, g(run%n), least, allowed
    logical :: usable

    if (.not. is_checked(run)) return
    if (is_squares(run)) then
      call check_rows(fun, run, here)
      return
    end if
    call generic_step(run%box, here, probe_reach(here) * here%sizes%now, step)
    if (all(abs(step) <= 0)) return
    effect = abs(here%g * step)
    least = max(minval(effect, mask=effect > 0), least_effect * maxval(effect))
    where (effect > least) step = step * sqrt(least / effect)
    call project(run%box, here, step, x)
    step = x - here%x
    call evaluate(fun, run, here, x, f, g, usable)
    if (usable) then
      call note_precision(here, (/ f /), g)
      allowed = noise_margin(here) + screen_tolerance * sum((abs(here%g) + abs(g)) * abs(step))
      if (abs(trapezoid_error(here, step, f, g)) <= allowed) return
    end if
    call check_gradient(fun, run, here)
  end subroutine screen_gradient

  ! End the run if a component is wrong beyond doubt.
  recursive subroutine check_gradient(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here

    if (.not. is_checked(run)) return
    if (is_squares(run)) call check_rows(fun, run, here)
    if (running(run)) call check_components(fun, run, here)
  end subroutine check_gradient

  ! A row of the Jacobian is the gradient of its residual. So each that the screen suspects is
  ! checked as a gradient is, with that residual for F. The row stays set if it is wrong.
  recursive subroutine check_rows(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), target :: g(run%n)
    real(wp) :: lowest
    type(iterate_t) :: one
    integer :: rows(most_suspects), k

    call screen_rows(fun, run, here, rows)
    lowest = run%lowest%f
    run%lowest%f = -huge(1.0_wp)        ! so that no residual passes for a lower F
    one = here
    one%g => g
    do k = 1, most_suspects
      if (rows(k) == 0 .or. .not. running(run)) cycle
      run%squares%row = rows(k)
      one%f = run%unit * run%squares%base%r(rows(k))
      g = run%unit * run%squares%jacobian(rows(k), :)
      call note_noise(one, run%unit * row_noise(run, here, rows(k)))
      call check_components(fun, run, one)
    end do
    if (run%outcome%code /= code_wrong_derivative) run%squares%row = 0
    run%lowest%f = lowest
  end subroutine check_rows

  recursive subroutine check_components(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer :: j

    call examine_components(fun, run, here)
    do j = 1, run%n
      if (run%outcome%findings(j) /= finding_wrong) cycle
      call finish(run, code_wrong_derivative, culprit=j)
    end do
  end subroutine check_components

  ! Fill the outcome's slopes, as F shows them, and its findings.
  recursive subroutine examine_components(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer :: j

    run%outcome%slopes = here%g
    run%outcome%findings = finding_undecided
    do j = 1, run%n
      if (.not. running(run) .or. run%box%lower(j) >= run%box%upper(j)) cycle
      call examine(fun, run, here, j)
    end do
  end subroutine examine_components

  ! Component j agrees if one step's error is within the tolerance. It is wrong if three telling
  ! steps in a row show the same error, and no longer one shows a much smaller.
  recursive subroutine examine(fun, run, here, j)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp) :: error(longest_k:shortest_k), x(run%n), f, g(run%n)
    real(wp) :: longest, h, slope, doubt
    logical :: telling(longest_k:shortest_k)        ! neither noise nor curvature explains the error
    logical :: level(longest_k:shortest_k)          ! F did not change at all
    logical :: usable, responds
    integer :: attempt, k

    longest = inward_point(run%box, here, j, here%sizes%now(j) * step_ratio**(-longest_k)) &
              - here%x(j)
    telling = .false.
    level = .false.
    responds = .false.
    error = 0
    x = here%x
    do attempt = 0, shortest_k - longest_k
      k = merge(first_k - attempt, attempt + longest_k, attempt <= first_k - longest_k)
      x(j) = here%x(j) + longest * scatter(k) * step_ratio**(longest_k - k)
      x(j) = min(max(x(j), run%box%lower(j)), run%box%upper(j))
      h = x(j) - here%x(j)
      if (abs(h) <= finest_probe * abs(here%x(j))) cycle
      call evaluate(fun, run, here, x, f, g, usable)
      if (.not. running(run)) return
      if (.not. usable) cycle
      level(k) = abs(f - here%f) <= 0
      responds = responds .or. .not. level(k)
      if (level(k) .and. abs(here%g(j) * h) < coarsest_rounding * abs(here%f)) cycle
      slope = ratio(f - here%f, h)
      error(k) = slope - (here%g(j) + g(j)) / 2
      doubt = ratio(noise_margin(here), abs(h))
      if (doubt >= slope_tolerance * max(abs(slope), abs(g(j))) &
          .and. abs(error(k)) <= sure_doubts * doubt) cycle
      if (abs(error(k)) <= slope_tolerance * max(abs(slope), abs(here%g(j)))) then
        ! On a long step curvature can swamp an error that the shorter ones all show.
        if (count(telling) < 2 &
            .or. abs(error(k)) < minval(abs(error), mask=telling) / much_smaller) then
          run%outcome%slopes(j) = here%g(j) + error(k)
          run%outcome%findings(j) = finding_agrees
          return
        end if
      end if
      ! By the mean value theorem a right slope lies between the two gradients, or close.
      telling(k) = abs(error(k)) > 2 * abs(g(j) - here%g(j))
    end do

    ! An F that moves on some steps and not at all on others has been rounded.
    if (responds) telling = telling .and. .not. level
    do k = shortest_k - 1, longest_k + 1, -1
      if (.not. all(telling(k - 1:k + 1))) cycle
      if (any(abs(error(k - 1:k + 1) - error(k)) > same_error * abs(error(k)))) cycle
      if (any(telling(:k) .and. abs(error(:k)) < abs(error(k)) / much_smaller)) cycle
      run%outcome%slopes(j) = here%g(j) + error(k)
      run%outcome%findings(j) = finding_wrong
      if (k <= first_k + 1) return     ! else go on, for a slope with less noise in it
    end do
  end subroutine examine

end module e04kcf_gradient_check
