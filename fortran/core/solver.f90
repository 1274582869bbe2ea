! The core's one entry: lay out a run, start it, hand it to a method, and return its outcome.
module e04kcf_solver
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_success, code_limit, code_no_progress, code_stopped, code_diverged, &
                          curvature_unknown
  use e04kcf_run, only: settings_t, run_t, running, finish, method_classic, method_adaptive, &
                        method_check_only
  use e04kcf_callback, only: call_report, host_words
  use e04kcf_box, only: set_box
  use e04kcf_evaluation, only: evaluate_start
  use e04kcf_model, only: model_t, most_groups
  use e04kcf_scaling, only: guess_sizes
  use e04kcf_noise, only: assume_noise
  use e04kcf_gradient_check, only: screen_gradient, examine_components
  use e04kcf_confirmation, only: check_hessian
  use e04kcf_classic, only: classic
  use e04kcf_adaptive, only: adaptive
  use e04kcf_workspace, only: matrix_start, workspace_length, write_diagnostics
  implicit none
  private
  public :: solve

  ! Points for each variable, Hessian probes apart, that a run may use if no limit is set.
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
    integer, intent(out) :: iw(n + 2)
    real(wp), intent(out) :: w(workspace_length(n))
    integer, intent(out) :: code

    call solve_in(fun, iuser, ruser, settings, n, lower, upper, x, f, g, &
                  iw, w(:matrix_start(n) - 1), w(matrix_start(n):), code)
  end subroutine solve

  ! The same, with W split into the diagnostics and the matrix.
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
    integer, intent(out) :: iw(n + 2), code
    real(wp), intent(out), target :: matrix(n, n)
    real(wp), target :: reals(n, 15)
    logical, target :: flags(n, 4)
    integer, target :: places(n), owners(n, most_groups)
    type(run_t) :: run
    type(model_t) :: model

    run%set = settings
    run%n = n
    run%iuser => iuser
    run%ruser => ruser
    reals = 0
    flags = .false.
    run%x => reals(:, 1)
    run%g => reals(:, 2)
    run%lower => reals(:, 3)
    run%upper => reals(:, 4)
    run%best_x => reals(:, 5)
    run%best_g => reals(:, 6)
    run%size => reals(:, 7)
    run%typical => reals(:, 8)
    run%least_size => reals(:, 9)
    run%most_size => reals(:, 10)
    run%slopes => reals(:, 11)
    run%findings => reals(:, 12)
    run%first_x => reals(:, 15)
    run%open_below => flags(:, 1)
    run%open_above => flags(:, 2)
    model%n = run%n
    model%a => matrix
    model%diagonal => reals(:, 13)
    model%added => reals(:, 14)
    model%known => flags(:, 3)
    model%fresh => flags(:, 4)
    model%free => places
    model%owner => owners

    if (settings%max_calls <= 0) then
      run%set%max_calls = huge(0)
      run%points_left = n * adaptive_points
      if (settings%method == method_classic) run%points_left = n * classic_points
    end if
    run%x = x
    call set_box(run, lower, upper)
    call guess_sizes(run)
    call assume_noise(run)
    call evaluate_start(fun, run)
    call call_report(fun, run)
    call run_method(fun, run, model)
    call settle_on_best(run)
    x = run%x
    f = run%f / run%unit
    g = run%g / run%unit
    code = run%code
    call write_diagnostics(run, model, iw, front)
  end subroutine solve_in

  recursive subroutine run_method(fun, run, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model

    if (.not. running(run)) return
    if (run%set%method == method_check_only) then
      call examine_components(fun, run)
      call finish(run, code_success)
    end if
    call screen_gradient(fun, run)
    call check_hessian(fun, run, model)
    if (run%set%method == method_classic) call classic(fun, run, model)
    if (run%set%method == method_adaptive) call adaptive(fun, run, model)
  end subroutine run_method

  ! A run that was cut short returns the lowest point evaluated, be it only a probe. A verdict
  ! belongs to the point that it was made at, which is lowest to within rounding.
  subroutine settle_on_best(run)
    type(run_t), intent(inout) :: run

    if (all(run%code /= (/ code_stopped, code_limit, code_no_progress, code_diverged /))) return
    if (run%best_f >= huge(1.0_wp)) return
    if (run%best_f >= run%f) return
    run%x = run%best_x
    run%f = run%best_f
    run%g = run%best_g
    run%curvature = curvature_unknown
  end subroutine settle_on_best

end module e04kcf_solver
