! The ways into one copy of the core: see dispatch.f90.

recursive subroutine e04kcf_solve_entry(fun, iuser, ruser, settings, n, lower, upper, x, f, g, &
                                        iw, w, code)
  use e04kcf_numbers, only: wp
  use e04kcf_settings, only: settings_t
  use e04kcf_solver, only: solve
  implicit none
  external :: fun
  type(settings_t), intent(in) :: settings
  integer, intent(in) :: n
  real(wp), intent(in) :: lower(n), upper(n)
  real(wp), intent(inout) :: ruser(*), x(n)
  integer, intent(inout) :: iuser(*)
  real(wp), intent(out) :: f, g(n), w(*)
  integer, intent(out) :: iw(*), code

  call solve(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
end subroutine e04kcf_solve_entry

subroutine e04kcf_cholesky_entry(n, m, a, failed)
  use e04kcf_numbers, only: wp
  use e04kcf_cholesky, only: cholesky
  implicit none
  integer, intent(in) :: n, m
  real(wp), intent(inout) :: a(n, n)
  integer, intent(out) :: failed

  call cholesky(n, m, a, failed)
end subroutine e04kcf_cholesky_entry
