! Loops over vectors, in forms that a compiler can vectorise without changing a bit.
!
! It may not reorder a sum, so a long one is kept in partial sums, added in a written order. Nor can
! it vectorise a loop over a pointer, whose stride it does not know. So the loops of every iteration
! hand the pointers of `here`, `run` and `model` on, to routines like these.
!
! A loop over four parts is marked so that gfortran vectorises it, and does not unroll it first.
module e04kcf_vectors
  use e04kcf_numbers, only: wp, vast, minute, bits
  implicit none
  private
  public :: dot, sum_of_squares, add_multiple, sum_of_four, norm, largest, copy, clamp, is_between

  ! A sum of `long` terms or more is kept in `parts` partial sums, which fill two registers of four.
  ! In a shorter one, adding up the parts would cost more than they save.
  integer, parameter :: long = 16, parts = 8
  ! A sum of more squares than this is split in halves, so that its rounding error does not grow
  ! with its length.
  integer, parameter :: longest_whole = 256

contains

  pure real(wp) function dot(n, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), y(n)

    if (n < long) then
      dot = short_dot(n, x, y)
    else
      dot = long_dot(n, x, y)
    end if
  end function dot

  pure real(wp) function short_dot(n, x, y) result(total)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), y(n)
    integer :: i

    total = 0
    !GCC$ novector
    do i = 1, n
      total = total + x(i) * y(i)
    end do
  end function short_dot

  pure real(wp) function long_dot(n, x, y) result(total)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), y(n)
    real(wp) :: part(4, 2)
    integer :: i, k

    part = 0
    do i = 0, n - parts, parts
      !GCC$ unroll 2
      !GCC$ vector
      do k = 1, 4
        part(k, 1) = part(k, 1) + x(i + k) * y(i + k)
        part(k, 2) = part(k, 2) + x(i + k + 4) * y(i + k + 4)
      end do
    end do
    total = sum_of_four(part(:, 1) + part(:, 2)) + short_dot(n - i, x(i + 1:), y(i + 1:))
  end function long_dot

  pure recursive function sum_of_squares(n, x) result(total)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp) :: total

    if (n <= longest_whole) then
      total = dot(n, x, x)
    else
      total = sum_of_squares(n / 2, x) + sum_of_squares(n - n / 2, x(n / 2 + 1:))
    end if
  end function sum_of_squares

  ! y = y + a x
  pure subroutine add_multiple(n, a, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: a, x(n)
    real(wp), intent(inout) :: y(n)
    integer :: i

    !GCC$ vector
    do i = 1, n
      y(i) = y(i) + a * x(i)
    end do
  end subroutine add_multiple

  pure real(wp) function sum_of_four(x)
    real(wp), intent(in) :: x(4)

    sum_of_four = (x(1) + x(3)) + (x(2) + x(4))
  end function sum_of_four

  ! The Euclidean norm.
  pure real(wp) function norm(x)
    real(wp), intent(in) :: x(:)

    if (size(x) < long) then
      norm = sum(min(abs(x), vast)**2)
    else
      norm = long_squares(size(x), x)
    end if
    if (norm > minute**2 .and. norm < vast**2) then
      norm = sqrt(norm)
    else
      norm = extreme_norm(x)
    end if
  end function norm

  ! Return the sum of the squares, with each term held below overflow.
  pure real(wp) function long_squares(n, x) result(total)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    real(wp) :: part(4, 2)
    integer :: i, k

    part = 0
    do i = 0, n - parts, parts
      !GCC$ unroll 2
      !GCC$ vector
      do k = 1, 4
        part(k, 1) = part(k, 1) + min(abs(x(i + k)), vast)**2
        part(k, 2) = part(k, 2) + min(abs(x(i + k + 4)), vast)**2
      end do
    end do
    total = 0
    !GCC$ novector
    do k = i + 1, n
      total = total + min(abs(x(k)), vast)**2
    end do
    total = total + sum_of_four(part(:, 1) + part(:, 2))
  end function long_squares

  ! Return the norm of a vector whose squares would overflow or underflow.
  pure real(wp) function extreme_norm(x)
    real(wp), intent(in) :: x(:)
    real(wp) :: top

    top = maxval(abs(x))
    extreme_norm = 0
    if (top > 0) extreme_norm = top * sqrt(sum((x / top)**2))
  end function extreme_norm

  ! Return the largest magnitude in x, which is found by its bits. It is not finite if any element
  ! is not.
  pure real(wp) function largest(n, x)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n)
    integer(bits) :: top
    integer :: i

    top = 0
    do i = 1, n
      top = max(top, iand(transfer(x(i), top), huge(top)))
    end do
    largest = transfer(top, largest)
  end function largest

  pure subroutine copy(n, from, to)
    integer, intent(in) :: n
    real(wp), intent(in) :: from(n)
    real(wp), intent(out) :: to(n)

    to = from
  end subroutine copy

  ! Bring each element of x down to `high`, and then up to `low`.
  pure subroutine clamp(n, low, x, high, clamped)
    integer, intent(in) :: n
    real(wp), intent(in) :: low(n), x(n), high(n)
    real(wp), intent(out) :: clamped(n)

    clamped = max(low, min(x, high))
  end subroutine clamp

  ! Say whether low < x < high in every element.
  pure logical function is_between(n, low, x, high)
    integer, intent(in) :: n
    real(wp), intent(in) :: low(n), x(n), high(n)
    integer(bits) :: outside
    integer :: i

    outside = 0
    do i = 1, n
      if (min(x(i) - low(i), high(i) - x(i)) <= 0) outside = outside + 1
    end do
    is_between = outside == 0
  end function is_between

end module e04kcf_vectors
