! What E04FDF and E04FYF share. Their least W holds all that the core needs, and ends with the
! singular values and vectors of the Jacobian.
module e04kcf_least_squares
  use e04kcf_numbers, only: wp, bits, vast
  use e04kcf_singular, only: singular_values
  use e04kcf_codes, only: code_success, code_bad_input, code_no_progress, code_diverged, &
                          reason_bad_value
  use e04kcf_settings, only: settings_t, method_adaptive, gradient_central
  use e04kcf_workspace, only: count_words, w_reason, w_culprit, workspace_length
  use e04kcf_linear_model, only: factor_jacobian
  use e04kcf_dispatch, only: dispatch
  use e04kcf_messages, only: line_length, terms_t, explain
  use e04kcf_arguments, only: check_n, check_length, check_values, ibound_none
  use e04kcf_quasi_newton, only: limit_values
  implicit none
  private
  public :: check_squares, least_squares

  integer, parameter :: code_no_svd = 4

contains

  subroutine check_squares(m, n, x, lw, line)
    integer, intent(in) :: m, n, lw
    real(wp), intent(in) :: x(*)
    character(len=line_length), intent(out) :: line
    integer(bits) :: least

    call check_n(n, line)
    call check_length("M", m, "N = ", n, line)
    if (line /= "") return
    least = n * (7 + n + 2 * int(m, bits) + (n - 1) / 2) + 3 * int(m, bits) + merge(1, 0, n == 1)
    if (least > huge(lw)) then
      line = "M and N need a W that is longer than an INTEGER can count."
    else if (n == 1) then
      call check_length("LW", lw, "9 + 5*M = ", int(least), line)
    else
      call check_length("LW", lw, "N*(7 + N + 2*M + (N - 1)/2) + 3*M = ", int(least), line)
    end if
    call check_values(n, ibound_none, x, x, x, line)
  end subroutine check_squares

  ! Run the core on arguments that have been checked. `fun` puts the residuals in place of the
  ! gradient.
  recursive subroutine least_squares(fun, iuser, ruser, hosted, m, n, x, f, w, code, line)
    external :: fun
    integer, intent(inout) :: iuser(*)
    logical, intent(in) :: hosted
    integer, intent(in) :: m, n
    real(wp), intent(inout) :: ruser(*), x(n), f, w(*)
    integer, intent(out) :: code
    character(len=line_length), intent(inout) :: line
    type(settings_t) :: settings
    type(terms_t) :: terms
    real(wp) :: lower(n), upper(n), g(n)
    integer :: iw(n + count_words), reason
    logical :: converged

    settings%hosted = hosted
    settings%method = method_adaptive
    settings%gradient = gradient_central
    settings%residuals = m
    settings%last_call = .true.
    settings%axes_wanted = .true.       ! for E04YCF
    call limit_values("LSFUN1", n, settings, terms)
    lower = -vast
    upper = vast
    call dispatch(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)

    reason = nint(w(w_reason))
    if (code == code_diverged) then
      code = code_no_progress
      line = "X grows without limit as FSUMSQ falls. Check LSFUN1 and the scaling."
    else if (reason == reason_bad_value) then
      line = "LSFUN1 gave an FVEC whose sum of squares is not finite at the start."
    else if (code > code_success) then
      call explain(terms, code, reason, nint(w(w_culprit)), line)
    end if
    call decompose(m, n, w, converged)
    if (converged) return
    code = code_no_svd
    line = "The singular values of the Jacobian at X did not converge."
  end subroutine least_squares

  ! Find the singular values and vectors of the Jacobian that the core has left. Its triangle R goes
  ! in the front of W, which is done with, and has the same singular values and vectors.
  subroutine decompose(m, n, w, converged)
    integer, intent(in) :: m, n
    real(wp), intent(inout) :: w(*)
    logical, intent(out) :: converged
    real(wp) :: unused(n)
    integer :: jacobian, ns, i, j

    jacobian = workspace_length(n) + m + 1
    call factor_jacobian(m, n, w(jacobian), w(jacobian), 1.0_wp, w, unused)
    do j = 1, n
      do i = j + 1, n
        w(j + (i - 1) * n) = w(i + (j - 1) * n)
        w(i + (j - 1) * n) = 0
      end do
    end do
    ns = 6 * n + 2 * m + m * n + 1 + max(1, n * (n - 1) / 2)
    call singular_values(n, w, w(ns), w(ns + n), converged)
  end subroutine decompose

end module e04kcf_least_squares
