! The polynomial of degree 6 that is nearest, in least squares, to values y at 13 nodes z:
!
!     y(z) = a_0 + a_1 z + ... + a_6 z**6 + residual.
!
! The residual has 6 degrees of freedom, and its size is carried over to each coefficient as a
! standard error. It holds whatever the polynomial misses, be that noise or higher terms.
!
! Forsythe (1957): the fit is made in polynomials that are orthonormal over the nodes.
module e04kcf_polynomial
  use e04kcf_numbers, only: wp, eps
  use e04kcf_vectors, only: norm
  implicit none
  private
  public :: design_t, polynomial_t, design_for, fit_polynomial

  integer, parameter, public :: degree = 6, nodes = 2 * degree + 1

  ! What depends on the nodes alone. Column k is the orthonormal polynomial of that degree.
  type design_t
    real(wp) :: values(nodes, 0:degree)
    real(wp) :: powers(0:degree, 0:degree)  ! its coefficients
  end type design_t

  type polynomial_t
    real(wp) :: a(0:degree), error(0:degree)
    real(wp) :: noise                   ! the standard deviation of one value
  end type polynomial_t

contains

  ! Return the orthonormal polynomials over the nodes z. The nodes must be of order 1, and more than
  ! `degree` of them must differ.
  pure function design_for(z) result(design)
    real(wp), intent(in) :: z(nodes)
    type(design_t) :: design
    real(wp) :: values(nodes), powers(0:degree), share
    integer :: k, l

    values = 1
    powers = 0
    powers(0) = 1
    do k = 0, degree
      do l = 0, k - 1
        share = sum(values * design%values(:, l))
        values = values - share * design%values(:, l)
        powers = powers - share * design%powers(:, l)
      end do
      design%values(:, k) = values / norm(values)
      design%powers(:, k) = powers / norm(values)
      values = z * design%values(:, k)
      powers = eoshift(design%powers(:, k), -1)
    end do
  end function design_for

  pure function fit_polynomial(design, y, rounding) result(p)
    type(design_t), intent(in) :: design
    real(wp), intent(in) :: y(nodes)
    real(wp), intent(in) :: rounding    ! the least noise that the values can have
    type(polynomial_t) :: p
    real(wp) :: residual(nodes), share
    integer :: k

    residual = y
    p%a = 0
    do k = 0, degree
      share = sum(residual * design%values(:, k))
      residual = residual - share * design%values(:, k)
      p%a = p%a + share * design%powers(:, k)
    end do
    p%noise = max(norm(residual) / sqrt(real(degree, wp)), rounding, eps * maxval(abs(y)))
    p%error = p%noise * sqrt(sum(design%powers**2, 2))
  end function fit_polynomial

end module e04kcf_polynomial
