! For native.py: a program that calls E04KCF for each fit, with an objective of native.c.
!
! It reads the objective's name, the number of fits and n; the bounds; then each fit's start and row
! of data. It prints the CPU seconds of the solves, their calls, and each fit's F.
module fit_in_hand
  implicit none
  private

  integer, parameter, public :: dp = kind(1.0d0), row_length = 65
  real(dp), public :: row(row_length)
  logical, public :: is_peak
  integer, public :: calls = 0
end module fit_in_hand

subroutine funct2(n, xc, fc, gc)
  use, intrinsic :: iso_c_binding, only: c_int, c_double
  use fit_in_hand, only: dp, row, is_peak, calls
  implicit none
  integer, intent(in) :: n
  real(dp), intent(in) :: xc(n)
  real(dp), intent(out) :: fc, gc(n)
  abstract interface
    subroutine objective(n, x, f, g, iuser, row) bind(c)
      import :: c_int, c_double
      implicit none
      integer(c_int), intent(in) :: n, iuser
      real(c_double), intent(in) :: x(n), row(*)
      real(c_double), intent(out) :: f, g(n)
    end subroutine objective
  end interface
  procedure(objective), bind(c) :: peak, rosenbrock

  calls = calls + 1
  if (is_peak) then
    call peak(n, xc, fc, gc, 0, row)
  else
    call rosenbrock(n, xc, fc, gc, 0, row)
  end if
end subroutine funct2

program native
  use fit_in_hand, only: dp, row_length, row, is_peak, calls
  implicit none
  real(dp), allocatable :: lower(:), upper(:), x(:, :), rows(:, :), f(:), g(:), w(:)
  integer, allocatable :: iw(:)
  character(len=10) :: name
  real(dp) :: began, ended
  integer :: fits, n, k, ifail

  read *, name, fits, n
  allocate (lower(n), upper(n), x(n, fits), rows(row_length, fits), f(fits), g(n))
  allocate (w(max(n * (n + 7), 10)), iw(n + 2))
  read *, lower, upper, (x(:, k), rows(:, k), k = 1, fits)
  is_peak = name == "peak"
  call cpu_time(began)
  do k = 1, fits
    row = rows(:, k)
    ifail = 1
    call e04kcf(n, 0, lower, upper, x(:, k), f(k), g, iw, size(iw), w, size(w), ifail)
  end do
  call cpu_time(ended)
  print *, ended - began, calls, f
end program native
