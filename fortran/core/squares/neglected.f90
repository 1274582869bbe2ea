! Is the curvature that J'J neglects too small to make a saddle? A few random probes can show that,
! where measuring all of it takes n**2 / 2 calls, or n Jacobians.
!
! In the coordinates of residual_hessian.f90, a saddle needs an eigenvalue of -1 or below in a
! symmetric matrix E. Let z be a vector of standard normal numbers, and u its part along that
! eigenvector, which is standard normal too and independent of the rest. Then
!
!     P(|z'E z| <= t) <= P(u**2 <= 2 t) <= sqrt(1 - exp(-8 t / pi)),
!     P(|E**k z| <= t) <= P(|u| <= t) <= t.
!
! The first holds because u**2 must fall in some interval of length 2 t, and its density is highest
! at 0. The bound on that chance is Polya's.
module e04kcf_neglected
  use e04kcf_numbers, only: wp, bits
  implicit none
  private
  public :: probes_needed, draw_normal

  ! Any one test of a given number of probes lets a saddle through with at most this chance.
  real(wp), parameter, public :: saddle_risk = 1.0e-6_wp
  ! The random numbers begin from this state in every verdict, so that a run can be repeated.
  integer(bits), parameter, public :: first_state = 123456789_bits

  real(wp), parameter :: pi = 3.141592653589793_wp
  ! Beyond this value of |z'E z|, more probes would be needed than any Hessian has entries.
  real(wp), parameter :: hopeless = 10

contains

  ! Return how many probes rule out a saddle, if none of them finds |z'E z| above t.
  pure real(wp) function probes_needed(t)
    real(wp), intent(in) :: t

    probes_needed = 2 * log(saddle_risk) &
                    / log(1 - exp(-8 * min(max(t, saddle_risk), hopeless) / pi))
  end function probes_needed

  ! Fill z with standard normal numbers, by Box and Muller's transform.
  pure subroutine draw_normal(state, z)
    integer(bits), intent(inout) :: state
    real(wp), intent(out) :: z(:)
    real(wp) :: radius, turn
    integer :: k

    do k = 1, size(z)
      call draw_uniform(state, radius)
      call draw_uniform(state, turn)
      z(k) = sqrt(-2 * log(radius)) * cos(2 * pi * turn)
    end do
  end subroutine draw_normal

  ! Draw a number between 0 and 1, by Lehmer's generator with a prime modulus.
  pure subroutine draw_uniform(state, u)
    integer(bits), intent(inout) :: state
    real(wp), intent(out) :: u
    integer(bits), parameter :: multiplier = 48271_bits, modulus = 2147483647_bits

    state = mod(multiplier * state, modulus)
    u = real(state, wp) / real(modulus, wp)
  end subroutine draw_uniform

end module e04kcf_neglected
