! Solve in the smallest workspace for N = 1 to 30, with guard cells around every array.
! Prints N, IFAIL, the guards that changed, the error in X, and the calls by both counts.
program guards
  use e04kcf_interfaces, only: e04kzf
  implicit none
  integer, parameter :: dp = kind(1.0d0), pad = 64, mark = -777
  real(dp), allocatable :: w(:), vectors(:, :), centre(:)
  integer, allocatable :: iw(:)
  integer :: n, lw, j, ifail, calls(1), changed
  real(dp) :: f
  external :: bowl

  do n = 1, 30
    lw = max(n * (n + 7), 10)
    allocate (w(-pad:lw + pad), iw(-pad:n + 2 + pad), vectors(-pad:n + pad, 4))
    w = mark
    iw = mark
    vectors = mark
    centre = [(sin(real(j, dp)), j = 1, n)]
    vectors(1:n, 3) = 2
    calls = 0
    ifail = 0
    call e04kzf(n, 1, bowl, vectors(1:n, 1), vectors(1:n, 2), vectors(1:n, 3), f, vectors(1:n, 4), &
                iw(1:n + 2), n + 2, w(1:lw), lw, calls, centre, ifail)
    changed = count(w(:0) /= mark) + count(w(lw + 1:) /= mark) &
              + count(iw(:0) /= mark) + count(iw(n + 3:) /= mark) &
              + count(vectors(:0, :) /= mark) + count(vectors(n + 1:, :) /= mark)
    print *, n, ifail, changed, maxval(abs(vectors(1:n, 3) - centre)), calls, iw(n + 2)
    deallocate (w, iw, vectors, centre)
  end do
end program guards
