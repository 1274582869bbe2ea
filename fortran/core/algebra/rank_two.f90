! The Cholesky factor of L L' + u u' - v v', in one pass over L. Column k goes through a plane
! rotation with u, and then a hyperbolic one with v. Both are in their forms without square roots,
! so that no column has to wait for the root of the last. With l the column, and t = s = 1 at first:
!
!     w = u_k / l_k      r = l + (w / t) u      u = u - w l      t' = t + w**2
!     y = v_k / l_k      z = y t / t'           v = v - z r      s' = s - y z
!
! and the new column is (r - (y / s') v) sqrt(t s' / (t' s)). For stability, that v is the new one.
!
! Gill, Golub, Murray and Saunders (1974), Methods for modifying matrix factorizations.
module e04kcf_rank_two
  use e04kcf_numbers, only: wp, eps, vast, minute
  implicit none
  private
  public :: rank_two

  ! A downdate that leaves this share of a pivot has left only rounding error.
  real(wp), parameter :: cancelled = 8 * eps
  ! The update is given up if w or y would be above this, since something could then overflow.
  real(wp), parameter :: largest_w = 1.0e-100_wp * vast

contains

  ! Update L over the rows first..m. If `done` is false, L is lost: the sum is not positive
  ! definite, or its terms are too far apart in size.
  pure subroutine rank_two(n, first, m, a, u, v, done)
    integer, intent(in) :: n, first, m
    real(wp), intent(inout) :: a(n, n), u(m), v(m)
    logical, intent(out) :: done
    real(wp) :: t, s, over_t, over_s, over_pivot, w, y, z, of_u, of_v, kept, root, r
    integer :: i, k

    done = .false.
    t = 1
    s = 1
    over_t = 1
    over_s = 1
    do k = first, m
      if (max(abs(u(k)), abs(v(k))) >= largest_w * a(k, k) .or. a(k, k) > vast) return
      over_pivot = 1 / a(k, k)
      w = u(k) * over_pivot
      y = v(k) * over_pivot
      of_u = w * over_t
      over_t = 1 / (t + w**2)
      kept = t * over_t
      t = t + w**2
      z = y * kept
      if (s - y * z <= max(cancelled * s, minute)) return
      s = s - y * z
      root = sqrt((kept * over_s) * s)
      over_s = 1 / s
      of_v = y * over_s
      a(k, k) = (a(k, k) + of_u * u(k)) * root
      if (a(k, k) < minute) return
      !GCC$ vector
      do i = k + 1, m
        r = a(i, k) + of_u * u(i)
        u(i) = u(i) - w * a(i, k)
        v(i) = v(i) - z * r
        a(i, k) = (r - of_v * v(i)) * root
      end do
    end do
    done = .true.
  end subroutine rank_two

end module e04kcf_rank_two
