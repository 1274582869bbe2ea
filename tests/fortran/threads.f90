! The same solves on one thread and on four. Prints the threads used, the results that differ,
! and the largest error.
program threads
  use omp_lib, only: omp_get_num_threads
  use e04kcf_interfaces, only: e04kzf
  implicit none
  integer, parameter :: dp = kind(1.0d0), n = 6, fits = 2000
  real(dp) :: centres(n, fits), serial(n, fits), parallel(n, fits)
  integer :: k, used
  external :: bowl

  centres = reshape([(sin(real(k, dp)), k = 1, n * fits)], shape(centres))
  do k = 1, fits
    call fit(centres(:, k), serial(:, k))
  end do
  used = 0
  !$omp parallel do num_threads(4) reduction(max: used)
  do k = 1, fits
    used = omp_get_num_threads()
    call fit(centres(:, k), parallel(:, k))
  end do
  print *, used, count(serial /= parallel), maxval(abs(parallel - centres))

contains

  recursive subroutine fit(centre, x)
    real(dp), intent(inout) :: centre(n)
    real(dp), intent(out) :: x(n)
    real(dp) :: bl(n), bu(n), f, g(n), w(n * (n + 7))
    integer :: iw(n + 2), calls(1), ifail

    x = 2
    calls = 0
    ifail = 0
    call e04kzf(n, 1, bowl, bl, bu, x, f, g, iw, size(iw), w, size(w), calls, centre, ifail)
  end subroutine fit

end program threads
