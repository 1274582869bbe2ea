! The limited-memory BFGS step p = -inverse(B) G. B is never formed. It is what BFGS updates by the
! last few steps s, and the changes y in G over them, would make of a multiple of diag(1 / unit**2):
! the one with the newest pair's curvature |y unit|**2 / s'y. Each update is
!
!     inverse(B) = (I - s y' / s'y) inverse(B) (I - y s' / s'y) + s s' / s'y.
!
! All vectors are scaled by the unit and then to length 1, so that nothing can overflow.
!
! Nocedal (1980), Updating quasi-Newton matrices with limited storage.
module e04kcf_memory
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_vectors, only: dot, norm
  implicit none
  private
  public :: remember, recall_step, preference

  ! This many pairs (s, y) are kept. More gain little before a Hessian takes over. It is empirical.
  integer, parameter, public :: slots = 16
  ! A pair is passed over if its cosine is below this, which takes a condition number of 4e12.
  real(wp), parameter :: least_cosine = 1.0e-6_wp
  ! No step is longer than this many units, which is far beyond any first trial of a search.
  real(wp), parameter :: most_units = 1.0e6_wp

contains

  ! Store a pair. The newest takes the place of the oldest.
  pure subroutine remember(n, pairs, count, s, y)
    integer, intent(in) :: n
    real(wp), intent(inout) :: pairs(n, 2, slots)
    integer, intent(inout) :: count     ! the number of pairs so far
    real(wp), intent(in) :: s(n), y(n)

    pairs(:, 1, mod(count, slots) + 1) = s
    pairs(:, 2, mod(count, slots) + 1) = y
    count = count + 1
  end subroutine remember

  ! Find the step p. Variables whose unit is 0 are left out. If no pair shows positive curvature, p
  ! is the steepest descent, one unit long.
  pure subroutine recall_step(n, pairs, count, unit, g, p, curvature)
    integer, intent(in) :: n, count
    real(wp), intent(in) :: pairs(n, 2, slots), unit(n), g(n)
    real(wp), intent(out) :: p(n)
    real(wp), intent(out) :: curvature  ! over one unit; 0 if there is none to go by
    real(wp) :: s(n, min(count, slots)), y(n, min(count, slots)), inverse(n)
    real(wp) :: cosine(slots), stiffness(slots), share(slots), slope, length
    integer :: age, k

    inverse = merge(ratio(1.0_wp, unit), 0.0_wp, unit > 0)
    p = -g * unit
    call normalise(n, p, slope)
    curvature = 0
    do age = 1, size(s, 2)
      k = mod(count - age, slots) + 1
      s(:, age) = pairs(:, 1, k) * inverse
      y(:, age) = pairs(:, 2, k) * unit
      call normalise(n, s(:, age), length)
      call normalise(n, y(:, age), stiffness(age))
      stiffness(age) = ratio(stiffness(age), length)
      cosine(age) = dot(n, s(:, age), y(:, age))
      if (cosine(age) <= least_cosine) cycle
      if (curvature <= 0) curvature = stiffness(age) / cosine(age)
      share(age) = dot(n, s(:, age), p) / cosine(age)
      p = p - share(age) * y(:, age)
    end do
    do age = size(s, 2), 1, -1
      if (cosine(age) <= least_cosine) cycle
      p = p + s(:, age) * (share(age) * min(ratio(curvature, stiffness(age)), 1 / eps) &
                           - dot(n, y(:, age), p) / cosine(age))
    end do
    call normalise(n, p, length)
    if (curvature > 0) p = p * min(ratio(slope, ratio(curvature, length)), most_units)
    p = p * unit
  end subroutine recall_step

  ! Return how much better `unit` suits a pair than `other` does. That is the logarithm of the ratio
  ! of their cosines between s / unit and y unit, over the variables that moved. Such a cosine is 1
  ! if H is a multiple of diag(1 / unit**2).
  pure real(wp) function preference(unit, other, s, y)
    real(wp), intent(in) :: unit(:), other(:), s(:), y(:)
    real(wp) :: moved(size(s)), lengths(4)

    moved = merge(y, 0.0_wp, abs(s) > 0)
    lengths = (/ norm(s / other), norm(s / unit), norm(moved * other), norm(moved * unit) /)
    lengths = log(max(lengths, tiny(eps)))
    preference = (lengths(1) - lengths(2)) + (lengths(3) - lengths(4))
  end function preference

  pure subroutine normalise(n, v, length)
    integer, intent(in) :: n
    real(wp), intent(inout) :: v(n)
    real(wp), intent(out) :: length

    length = norm(v)
    v = v * ratio(1.0_wp, length)
  end subroutine normalise

end module e04kcf_memory
