! The core's one entry: lay out a run, start it, hand it to a method, and return its outcome.
!
! A run's state has six owners, which routines take in this order and with the intent that says
! which of them they may change:
!
!     problem    the box and the settings; constant
!     ledger     the counts, the outcome and the lowest point; changed by any call of the objective
!     here       the iterate
!     sizes      the scales of x and F
!     noise      the error in F and G
!     model      the Hessian and its factor
module e04kcf_solver
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_checks, only: checking, require
  use e04kcf_model, only: model_t, attach_model, most_groups
  use e04kcf_codes, only: code_success, code_limit, code_no_progress, code_stopped, code_diverged, &
                          curvature_unknown
  use e04kcf_point, only: point_t, attach_point, set_point
  use e04kcf_box, only: attach_box, set_box
  use e04kcf_problem, only: settings_t, problem_t, method_classic, method_adaptive, &
                            method_check_only, is_differenced
  use e04kcf_ledger, only: ledger_t, counts_t, attach_ledger, running, finish, has_started
  use e04kcf_sizes, only: sizes_t, attach_sizes, guess_sizes, note_start
  use e04kcf_noise, only: noise_t, heed_fatol
  use e04kcf_invariants, only: assert_iterate
  use e04kcf_workspace, only: count_words, matrix_start, workspace_length, write_diagnostics
  use e04kcf_callback, only: call_report, host_words
  use e04kcf_review, only: review_outcome
  use e04kcf_last_call, only: keep_last_call, make_last_call
  use e04kcf_start, only: evaluate_start
  use e04kcf_gradient_check, only: screen_gradient, examine_components
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_hessian_check, only: check_hessian
  use e04kcf_classic, only: classic
  use e04kcf_adaptive, only: adaptive
  implicit none
  private
  public :: solve

  ! Points for each variable, Hessian probes apart, that a run may use if no limit is set. The
  ! classic method's limit is documented for E04KCF. The adaptive one takes many more steps for
  ! each Hessian.
  integer, parameter :: classic_points = 200, adaptive_points = 2000

contains

  ! Minimise fun within lower <= x <= upper, which are not NaN and not crossed.
  recursive subroutine solve(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
    external :: fun
    integer, intent(inout) :: iuser(*)  ! handed on to fun
    real(wp), intent(inout) :: ruser(*)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n
    real(wp), intent(in) :: lower(n), upper(n)
    real(wp), intent(inout) :: x(n)
    real(wp), intent(out) :: f, g(n)
    integer, intent(out) :: iw(n + count_words)
    real(wp), intent(out) :: w(workspace_length(n))
    integer, intent(out) :: code

    call solve_in(fun, iuser, ruser, settings, n, lower, upper, x, f, g, &
                  iw, w(:matrix_start(n) - 1), w(matrix_start(n):), code)
  end subroutine solve

  ! The same, with W split into the diagnostics and the matrix. Every vector is local.
  recursive subroutine solve_in(fun, iuser, ruser, settings, n, lower, upper, x, f, g, &
                                iw, front, matrix, code)
    external :: fun
    type(settings_t), intent(in) :: settings
    integer, intent(inout), target :: iuser(merge(host_words, 1, settings%hosted))
    real(wp), intent(inout), target :: ruser(1)
    integer, intent(in) :: n
    real(wp), intent(in) :: lower(n), upper(n)
    real(wp), intent(inout) :: x(n)
    real(wp), intent(out) :: f, g(n), front(matrix_start(n) - 1)
    integer, intent(out) :: iw(n + count_words), code
    real(wp), intent(out), target :: matrix(n, n)
    real(wp), dimension(n), target :: box_lower, box_upper, lowest_x, lowest_g, slopes
    real(wp), dimension(n), target :: here_x, here_g, now, least, most, typical, start_x
    real(wp), dimension(n), target :: steps, depths, anchor, blocked, diagonal, added, tilt, scales
    logical, dimension(n), target :: open_below, open_above, known, fresh, sound, broken
    integer, target :: findings(n), free(n), owner(n, most_groups)
    type(problem_t) :: problem
    type(ledger_t) :: ledger
    type(point_t) :: here
    type(sizes_t) :: sizes
    type(noise_t) :: noise
    type(model_t) :: model
    logical :: last_call

    problem%n = n
    problem%set = settings
    call attach_box(problem%box, box_lower, box_upper, open_below, open_above)
    call attach_ledger(ledger, iuser, ruser, lowest_x, lowest_g, blocked, slopes, findings)
    call attach_point(here, here_x, here_g)
    call attach_sizes(sizes, now, least, most, typical, start_x, steps, depths, anchor)
    call attach_model(model, matrix, diagonal, added, tilt, scales, known, fresh, sound, broken, &
                      free, owner)

    here_x = x
    call set_box(problem%box, lower, upper, settings%horizon, here_x, settings%far_bounds)
    call set_budget(problem, ledger%counts)
    last_call = .false.
    if (settings%last_call) call keep_last_call(ledger%counts, last_call)
    call run_method(fun, problem, ledger, here, sizes, noise, model)
    call settle_on_lowest(ledger, here)
    if (last_call) then
      call make_last_call(fun, problem, ledger, here)
      call settle_on_lowest(ledger, here)  ! if that has stopped the run
    end if
    if (settings%reviews) call review_outcome(fun, problem, ledger, here)
    if (checking) then
      call require(.not. running(ledger), "a run that returns has ended")
      if (has_started(ledger)) call assert_iterate(problem%box, ledger, here)
    end if

    x = here%x
    f = here%f / ledger%unit
    g = here%g / ledger%unit
    code = ledger%outcome%code
    call write_diagnostics(problem%box, ledger, here, model, &
                           settings%reviews .and. code == code_limit, iw, front)
  end subroutine solve_in

  subroutine set_budget(problem, counts)
    type(problem_t), intent(in) :: problem
    type(counts_t), intent(inout) :: counts

    if (problem%set%max_calls > 0) then
      counts%most_calls = problem%set%max_calls
    else if (problem%set%max_points > 0) then
      counts%points_left = problem%set%max_points
    else if (problem%set%method == method_classic) then
      counts%points_left = problem%n * classic_points
    else
      counts%points_left = problem%n * adaptive_points
    end if
  end subroutine set_budget

  recursive subroutine run_method(fun, problem, ledger, here, sizes, noise, model)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model

    call guess_sizes(problem%box, here, sizes)
    call evaluate_start(fun, problem, ledger, here, sizes)
    call note_start(here, sizes)
    call heed_fatol(noise, ratio(problem%set%fatol, 1 / ledger%unit))
    noise%least_step = problem%set%least_step
    if (is_differenced(problem) .and. running(ledger)) then  ! for G; the method reuses it
      call renew_hessian(fun, problem, ledger, here, sizes, noise, model)
    end if
    call call_report(fun, problem, ledger, here)
    if (.not. running(ledger)) return

    if (problem%set%method == method_check_only) then
      call examine_components(fun, problem, ledger, here, sizes, noise)
      call finish(ledger%outcome, code_success)
      return
    end if
    call screen_gradient(fun, problem, ledger, here, sizes, noise)
    call check_hessian(fun, problem, ledger, here, sizes, noise, model)
    if (problem%set%stop_after_checks) then
      call finish(ledger%outcome, code_success)
    else if (problem%set%method == method_adaptive) then
      call adaptive(fun, problem, ledger, here, sizes, noise, model)
    else
      call classic(fun, problem, ledger, here, sizes, noise, model)
    end if
  end subroutine run_method

  ! A run that was cut short returns the lowest point evaluated, be it only a probe. A verdict
  ! belongs to the point that it was made at, which is lowest to within rounding.
  subroutine settle_on_lowest(ledger, here)
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here
    integer, parameter :: cut_short(4) = (/ code_stopped, code_limit, code_no_progress, &
                                            code_diverged /)

    if (all(ledger%outcome%code /= cut_short) .or. .not. has_started(ledger)) return
    if (ledger%lowest%f >= here%f) return
    call set_point(here, ledger%lowest%x, ledger%lowest%f, ledger%lowest%g)
    ledger%outcome%curvature = curvature_unknown
  end subroutine settle_on_lowest

end module e04kcf_solver
