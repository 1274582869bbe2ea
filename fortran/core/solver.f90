! The core's one entry: lay out a run, start it, hand it to a method, and return its outcome.
! docs/algorithm.md follows a run step by step, and defines the terms that the comments use.
!
! Routines take the objective `fun`, which Fortran 95 cannot store, and then these, in this order.
! An intent of inout says what a routine may do:
!
!     run      the problem, the counts and the outcome     call the objective, or end the run
!     here     the iterate, with its sizes and noise       revise its G, its sizes and its noise
!     model    the Hessian and its factor                  measure, update or factor it
!
! Every iteration goes through `advance`, which moves x and counts the move. Only two other places
! move the iterate: settle_on_lowest below, when the run is over; and verdict/far_floor.f90, which
! takes over a point that `advance` has reached with a copy of the iterate. step/profile.f90 moves
! an iterate of its own.
module e04kcf_solver
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_checks, only: checking, require
  use e04kcf_model, only: model_t, attach_model, most_groups
  use e04kcf_codes, only: code_success, code_limit, code_no_progress, code_stopped, code_diverged, &
                          curvature_unknown
  use e04kcf_box, only: set_box
  use e04kcf_settings, only: settings_t, method_classic, method_adaptive, method_check_only, &
                             gradient_central
  use e04kcf_run, only: counts_t, running, finish, has_started, run_vectors, run_t, attach_run, &
                        is_differenced, is_squares
  use e04kcf_sizes, only: guess_sizes, note_start
  use e04kcf_noise, only: heed_fatol
  use e04kcf_invariants, only: assert_iterate
  use e04kcf_workspace, only: count_words, matrix_start, workspace_length, write_diagnostics
  use e04kcf_iterate, only: iterate_vectors, iterate_t, attach_iterate, set_iterate
  use e04kcf_callback, only: call_report, host_words
  use e04kcf_monitor, only: monitor_outcome
  use e04kcf_last_call, only: keep_last_call, make_last_call
  use e04kcf_start, only: evaluate_start
  use e04kcf_gradient_check, only: screen_gradient, examine_components
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_hessian_check, only: check_hessian
  use e04kcf_advance, only: review_period
  use e04kcf_signal, only: signal_period
  use e04kcf_classic, only: classic
  use e04kcf_adaptive, only: adaptive
  use e04kcf_squares, only: attach_squares, squares_length, squares_vectors
  use e04kcf_gauss_newton, only: first_jacobian
  use e04kcf_final_jacobian, only: leave_residuals
  implicit none
  private
  public :: solve

  ! If no limit is set, a run may evaluate this many points for each variable, besides the probes of
  ! its Hessians. The classic method's limit is E04KCF's. The adaptive method takes many more steps
  ! for each Hessian, and so gets more.
  integer, parameter :: classic_points = 200, adaptive_points = 2000

contains

  ! Minimise fun within lower <= x <= upper, which are not NaN and not crossed.
  recursive subroutine solve(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
    external :: fun
    integer, intent(inout) :: iuser(*)  ! handed on to fun, as ruser is
    real(wp), intent(inout) :: ruser(*)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n
    real(wp), intent(in) :: lower(n), upper(n)
    real(wp), intent(inout) :: x(n)     ! the start, and then the point returned
    real(wp), intent(out) :: f, g(n)    ! F and G there
    integer, intent(out) :: iw(n + count_words)  ! the diagnostics: see state/workspace.f90
    real(wp), intent(out) :: w(workspace_length(n) + squares_length(settings, n))
    integer, intent(out) :: code        ! how the run ended: see state/codes.f90

    call solve_in(fun, iuser, ruser, settings, n, lower, upper, x, f, g, &
                  iw, w(:matrix_start(n) - 1), w(matrix_start(n):workspace_length(n)), &
                  w(workspace_length(n) + 1:), code)
  end subroutine solve

  ! Do the work of `solve`, with W split into the diagnostics, the matrix and the rest. Every vector
  ! of length n is a local array.
  recursive subroutine solve_in(fun, iuser, ruser, settings, n, lower, upper, x, f, g, &
                                iw, front, matrix, rest, code)
    external :: fun
    type(settings_t), intent(in) :: settings
    integer, intent(inout), target :: iuser(merge(host_words, 1, settings%hosted))
    real(wp), intent(inout), target :: ruser(1)
    integer, intent(in) :: n
    real(wp), intent(in) :: lower(n), upper(n)
    real(wp), intent(inout) :: x(n)
    real(wp), intent(out) :: f, g(n), front(matrix_start(n) - 1)
    integer, intent(out) :: iw(n + count_words), code
    real(wp), intent(out), target :: matrix(n, n), rest(squares_length(settings, n))
    real(wp), target :: of_run(n, run_vectors), of_here(n, iterate_vectors)
    real(wp), target :: of_squares(n, squares_vectors)
    real(wp), dimension(n), target :: diagonal, added, g_correction
    logical, target :: sides(n, 2), known(n), current(n), verified(n), broken(n)
    integer, target :: findings(n), free(n), owner(n, most_groups)
    type(run_t) :: run
    type(iterate_t) :: here
    type(model_t) :: model
    logical :: kept                     ! one call has been kept back for the end

    call attach_run(run, settings, iuser, ruser, of_run, sides, findings)
    call attach_iterate(here, of_here)
    call attach_model(model, matrix, diagonal, added, g_correction, known, current, verified, &
                      broken, free, owner)

    if (size(rest) > 0) call attach_squares(run%squares, model, settings, of_squares, rest)
    here%x = x
    call set_box(run%box, lower, upper, settings%infinite_x, here%x, settings%far_bounds)
    call set_budget(settings, n, run%counts)
    kept = .false.
    if (settings%last_call .or. is_squares(run)) call keep_last_call(run%counts, kept)
    call run_method(fun, run, here, model)
    call settle_on_lowest(run, here)
    if (is_squares(run)) then
      call leave_residuals(fun, run, here, model, kept .and. .not. settings%last_call)
    end if
    if (kept .and. settings%last_call) then
      call make_last_call(fun, run, here)
      call settle_on_lowest(run, here)  ! if that has stopped the run
    end if
    if (settings%monitored) call monitor_outcome(fun, run, here)
    if (checking) then
      call require(.not. running(run), "a run that returns has ended")
      if (has_started(run)) call assert_iterate(run, here)
    end if

    x = here%x
    f = here%f / run%unit
    g = here%g / run%unit
    code = run%outcome%code
    call write_diagnostics(run, here, model, settings%monitored .and. code == code_limit, &
                           iw, front)
  end subroutine solve_in

  ! Set the run's limit: on all calls, or else on the points that are not Hessian probes.
  subroutine set_budget(settings, n, counts)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n
    type(counts_t), intent(inout) :: counts

    if (settings%max_calls > 0) then
      counts%most_calls = settings%max_calls
    else if (settings%max_points > 0) then
      counts%points_left = settings%max_points
    else
      counts%points_left = n * merge(classic_points, adaptive_points, &
                                     settings%method == method_classic)
      if (settings%gradient == gradient_central) counts%review = review_period(n)
      if (settings%spread > 0) counts%signal_review = signal_period(n)
    end if
  end subroutine set_budget

  ! Evaluate the start, check any derivatives that are given, and run the chosen method.
  recursive subroutine run_method(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model

    call guess_sizes(run%box, here)
    call evaluate_start(fun, run, here)
    call note_start(here)
    call heed_fatol(here, ratio(run%set%fatol, 1 / run%unit))
    here%noise%least_step = run%set%least_step
    if (is_squares(run)) then
      call first_jacobian(fun, run, here, model)
    else if (is_differenced(run) .and. running(run)) then  ! for G; the method reuses it
      call renew_hessian(fun, run, here, model)
    end if
    call call_report(fun, run, here)
    if (.not. running(run)) return

    if (run%set%method == method_check_only) then
      if (.not. is_differenced(run)) call examine_components(fun, run, here)
      call finish(run, code_success)
      return
    end if
    call screen_gradient(fun, run, here)
    call check_hessian(fun, run, here, model)
    if (run%set%stop_after_checks) then
      call finish(run, code_success)
    else if (run%set%method == method_adaptive) then
      call adaptive(fun, run, here, model)
    else
      call classic(fun, run, here, model)
    end if
  end subroutine run_method

  ! A run that was cut short returns the lowest point evaluated, be it only a probe. A verdict
  ! belongs to the point that it was made at, which is lowest to within rounding.
  subroutine settle_on_lowest(run, here)
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    integer, parameter :: cut_short(4) = (/ code_stopped, code_limit, code_no_progress, &
                                            code_diverged /)

    if (all(run%outcome%code /= cut_short) .or. .not. has_started(run)) return
    if (run%lowest%f >= here%f) return
    call set_iterate(here, run%lowest%x, run%lowest%f, run%lowest%g)
    run%outcome%curvature = curvature_unknown
  end subroutine settle_on_lowest

end module e04kcf_solver
