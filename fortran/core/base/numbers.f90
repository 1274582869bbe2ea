! The real kind, and arithmetic that raises no floating-point exception.
module e04kcf_numbers
  implicit none
  private
  public :: wp, eps, mere_rounding, x_rounding, vast, minute, bits
  public :: is_finite, is_nan, is_single, not_a_number, ratio, scatter, signed_scatter
  public :: either_way, along, span, positions

  integer, parameter :: wp = kind(1.0d0)
  real(wp), parameter :: eps = epsilon(1.0_wp)
  ! A relative difference up to this can be explained by the roundings of a calculation of ordinary
  ! length.
  real(wp), parameter :: mere_rounding = 100 * eps
  ! This is the relative error in x that the first few operations on it make.
  real(wp), parameter :: x_rounding = 4 * eps
  ! These are the largest and the smallest magnitudes whose squares can still be summed.
  real(wp), parameter :: vast = 1.0e140_wp, minute = 1.0e-140_wp

  ! NaN and infinity are told by their bits, since comparing a NaN traps.
  integer, parameter :: bits = selected_int_kind(18)
  integer(bits), parameter :: infinity_bits = 2047_bits * 2_bits**52, quiet_bit = 2_bits**51

contains

  elemental logical function is_finite(x)
    real(wp), intent(in) :: x
    is_finite = iand(transfer(x, 0_bits), huge(0_bits)) < infinity_bits
  end function is_finite

  elemental logical function is_nan(x)
    real(wp), intent(in) :: x
    is_nan = iand(transfer(x, 0_bits), huge(0_bits)) > infinity_bits
  end function is_nan

  ! Say whether x has no more digits than single precision holds. A double has so few by chance once
  ! in 2**29.
  elemental logical function is_single(x)
    real(wp), intent(in) :: x
    is_single = ibits(transfer(x, 0_bits), 0, digits(x) - digits(1.0)) == 0
  end function is_single

  pure real(wp) function not_a_number()
    not_a_number = transfer(infinity_bits + quiet_bit, 1.0_wp)
  end function not_a_number

  ! Return a / b, which saturates at 1e280 where the quotient would overflow. 0 / 0 is 0.
  elemental real(wp) function ratio(a, b)
    real(wp), intent(in) :: a, b
    if (abs(a) * minute**2 < abs(b)) then
      ratio = a / b
    else if (abs(a) > 0) then
      ratio = sign(vast**2, a) * sign(1.0_wp, b)
    else
      ratio = 0
    end if
  end function ratio

  ! Return the vector that is h in variable j, and 0 in all the others.
  pure function along(n, j, h) result(step)
    integer, intent(in) :: n, j
    real(wp), intent(in) :: h
    real(wp) :: step(n)

    step = 0
    step(j) = h
  end function along

  ! Return the integers from first to last. As an argument, an array constructor would go on the
  ! heap.
  pure function span(first, last) result(list)
    integer, intent(in) :: first, last
    integer :: list(last - first + 1), j

    do j = first, last
      list(j - first + 1) = j
    end do
  end function span

  ! Return the places at which the mask is true. PACK would put its result on the heap.
  pure function positions(mask) result(list)
    logical, intent(in) :: mask(:)
    integer :: list(count(mask)), j, k

    k = 0
    do j = 1, size(mask)
      if (.not. mask(j)) cycle
      k = k + 1
      list(k) = j
    end do
  end function positions

  ! Return term j of a sequence in [1/2, 1) with no pattern that a problem is likely to share. It is
  ! 1/2 + frac(a j + b j**2) / 2, which is evenly spread because a and b are irrational.
  elemental real(wp) function scatter(j)
    integer, intent(in) :: j
    real(wp), parameter :: a = 0.6180339887498949_wp  ! (sqrt(5) - 1) / 2
    real(wp), parameter :: b = 0.4142135623730951_wp  ! sqrt(2) - 1
    real(wp) :: turns

    turns = real(j, wp) * (a + b * real(j, wp))
    scatter = (1 + (turns - aint(turns))) / 2
  end function scatter

  ! Return scatter(j), moved to [-1/4, 1/4).
  elemental real(wp) function signed_scatter(j)
    integer, intent(in) :: j
    real(wp), parameter :: middle = 0.75_wp

    signed_scatter = scatter(j) - middle
  end function signed_scatter

  ! Return +1 or -1, with no pattern, by a later digit of scatter(j).
  elemental real(wp) function either_way(j)
    integer, intent(in) :: j
    integer, parameter :: later_digit = 16

    either_way = 1 - 2 * mod(int(later_digit * scatter(j)), 2)
  end function either_way

end module e04kcf_numbers
