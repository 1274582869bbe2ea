! The routines that f2py wraps. `fun`, `begin` and `host` come from host.c.

! Solve from each column of x in turn, until all are done or the host stops.
recursive subroutine e04kcf_py_solve(fun, begin, host, m, n, fits, rows, integers, reals, lower, &
                                     upper, x, g, iw, w, lw, f, codes)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_stopped
  use e04kcf_settings, only: settings_t
  use e04kcf_callback, only: host_words
  use e04kcf_workspace, only: count_words
  use e04kcf_dispatch, only: dispatch
  use e04kcf_packed_settings, only: unpack_settings, packed_integers, packed_reals
  implicit none
  external :: fun, begin
  integer, intent(inout) :: host(host_words)
  integer, intent(in) :: m              ! residuals, or 0
  integer, intent(in) :: n, fits, lw
  integer, intent(in) :: rows           ! of the reals and the bounds: one for all, or one each
  integer, intent(in) :: integers(packed_integers)
  real(wp), intent(in) :: reals(packed_reals, rows), lower(n, rows), upper(n, rows)
  real(wp), intent(inout) :: x(n, fits), g(n, fits), w(lw, fits), f(fits)
  integer, intent(inout) :: iw(n + count_words, fits), codes(fits)
  type(settings_t) :: settings
  real(wp) :: unused(1)                 ! the host has the objective's RUSER
  integer :: k, row

  unused = 0
  do k = 1, fits
    row = min(k, rows)
    settings = unpack_settings(integers, reals(:, row))
    settings%residuals = m
    call begin(host, k)
    call dispatch(fun, host, unused, settings, n, lower(:, row), upper(:, row), x(:, k), f(k), &
                  g(:, k), iw(:, k), w(:, k), codes(k))
    if (codes(k) == code_stopped) exit
  end do
end subroutine e04kcf_py_solve

! Run E04KCF on Python's objective, and return its message in place of printing it.
recursive subroutine e04kcf_py_legacy(fun, begin, host, n, ibound, bl, bu, x, f, g, &
                                      iw, liw, w, lw, code, text)
  use e04kcf_numbers, only: wp
  use e04kcf_callback, only: host_words
  use e04kcf_easy, only: easy_solve
  use e04kcf_messages, only: line_length
  implicit none
  external :: fun, begin
  integer, intent(inout) :: host(host_words)
  integer, intent(in) :: n, ibound, liw, lw
  real(wp), intent(inout) :: bl(*), bu(*), x(*), f, g(*), w(*)
  integer, intent(inout) :: iw(*)
  integer, intent(out) :: code
  integer, intent(out) :: text(line_length)  ! the message's character codes
  character(len=line_length) :: line
  real(wp) :: unused(1)
  integer :: i

  unused = 0
  call begin(host, 1)
  call easy_solve(fun, host, unused, .true., n, ibound, bl, bu, x, f, g, iw, liw, w, lw, code, line)
  text = (/ (iachar(line(i:i)), i = 1, line_length) /)
end subroutine e04kcf_py_legacy

! Measure the covariance at a minimum.
recursive subroutine e04kcf_py_covariance(fun, begin, host, n, integers, reals, lower, upper, &
                                          errordef, code, states, h, x, axes, kinds, figures)
  use e04kcf_numbers, only: wp
  use e04kcf_codes, only: code_success
  use e04kcf_callback, only: host_words
  use e04kcf_covariance, only: measure_covariance, figure_words
  use e04kcf_packed_settings, only: unpack_settings, packed_integers, packed_reals
  implicit none
  external :: fun, begin
  integer, intent(inout) :: host(host_words)
  integer, intent(in) :: n, integers(packed_integers)
  real(wp), intent(in) :: reals(packed_reals), lower(n), upper(n), errordef
  integer, intent(in) :: code, states(n)  ! as the run left them, with h and x
  real(wp), intent(in) :: h(n, n)
  real(wp), intent(inout) :: x(n)
  real(wp), intent(out) :: axes(n, n), figures(figure_words)
  integer, intent(out) :: kinds(n)

  call begin(host, 1)
  call measure_covariance(fun, host, unpack_settings(integers, reals), n, lower, upper, errordef, &
                          code == code_success, states > 0, h, x, axes, kinds, figures)
end subroutine e04kcf_py_covariance

! Find a point of a profile. `levels` are errordef, F's noise, the F sought and the window about it.
recursive subroutine e04kcf_py_descend(fun, begin, host, n, m, integers, reals, lower, upper, &
                                       levels, x, axes, f, confirmed, calls)
  use e04kcf_numbers, only: wp
  use e04kcf_callback, only: host_words
  use e04kcf_descent, only: descend
  use e04kcf_packed_settings, only: unpack_settings, packed_integers, packed_reals
  implicit none
  external :: fun, begin
  integer, intent(inout) :: host(host_words)
  integer, intent(in) :: n, m, integers(packed_integers)
  real(wp), intent(in) :: reals(packed_reals), lower(n), upper(n), levels(4)
  real(wp), intent(inout) :: x(n), axes(n, m)
  real(wp), intent(out) :: f
  integer, intent(out) :: confirmed, calls
  logical :: is_minimum

  call begin(host, 1)
  call descend(fun, host, unpack_settings(integers, reals), n, m, lower, upper, levels(1), &
               levels(2), levels(3), levels(4), x, axes, f, is_minimum, calls)
  confirmed = merge(1, 0, is_minimum)
end subroutine e04kcf_py_descend

! These two offer the factorisations on their own, for the tests and the benchmarks.
subroutine e04kcf_py_cholesky(n, a, failed)
  use e04kcf_numbers, only: wp
  implicit none
  integer, intent(in) :: n
  real(wp), intent(inout) :: a(n, n)
  integer, intent(out) :: failed
  external :: e04kcf_large_cholesky

  call e04kcf_large_cholesky(n, n, a, failed)
end subroutine e04kcf_py_cholesky

subroutine e04kcf_py_modified_cholesky(n, a, order, added)
  use e04kcf_numbers, only: wp, eps
  use e04kcf_modified_cholesky, only: begin_elimination, next_column, eliminate
  implicit none
  integer, intent(in) :: n
  real(wp), intent(inout) :: a(n, n)
  integer, intent(out) :: order(n)      ! counted from 0
  real(wp), intent(out) :: added(n)
  real(wp) :: remaining(n), beta_squared
  integer :: j

  order = (/ (j, j = 0, n - 1) /)
  call begin_elimination(n, n, a, remaining, beta_squared)
  do j = 1, n
    call next_column(n, n, j, a, remaining, order)
    call eliminate(n, n, j, a, remaining, beta_squared, eps * beta_squared, added(j))
  end do
end subroutine e04kcf_py_modified_cholesky
