! The product inside the blocked Cholesky factorisation, A = A - L L' over one panel of columns.
! Blocks of L are packed so that they stay in cache, and each 4 by 4 tile is summed in registers.
! MATMUL would be slower, and would round differently from one processor to the next.
!
! Goto and van de Geijn (2008), Anatomy of high-performance matrix multiplication.
module e04kcf_panel
  use e04kcf_numbers, only: wp
  implicit none
  private
  public :: subtract_panel

  ! A panel has at most widest_panel columns. The finished columns are packed `depth` at a time, in
  ! strips of `strip` rows. The two packed blocks then take 128 KB, which a second-level cache
  ! holds.
  integer, parameter, public :: widest_panel = 128
  integer, parameter :: depth = 64, strip = 128

contains

  ! A(i, j) = A(i, j) - sum over k = from..first - 1 of A(i, k) A(j, k), for j = first..last <= i.
  subroutine subtract_panel(n, m, from, first, last, a)
    integer, intent(in) :: n, m, from, first, last
    real(wp), intent(inout) :: a(n, n)
    real(wp) :: rows(4, depth, 0:strip / 4 - 1), columns(4, depth, 0:widest_panel / 4 - 1)
    real(wp) :: tile(4, 4)
    integer :: batch, count, top, i, j, k

    do batch = from, first - 1, depth
      count = min(depth, first - batch)
      call gather(n, count, first, last, a(1, batch), columns)
      do top = first, m, strip
        call gather(n, count, top, min(top + strip - 1, m), a(1, batch), rows)
        do j = first, last, 4
          do i = max(top, j), min(top + strip - 1, m), 4
            call multiply_bands(count, rows(1, 1, (i - top) / 4), columns(1, 1, (j - first) / 4), &
                                tile)
            if (i > j .and. i + 3 <= m .and. j + 3 <= last) then
              a(i:i + 3, j:j + 3) = a(i:i + 3, j:j + 3) - tile
              cycle
            end if
            do k = j, min(j + 3, last)
              a(max(i, k):min(i + 3, m), k) = a(max(i, k):min(i + 3, m), k) &
                                              - tile(max(i, k) - i + 1:min(4, m - i + 1), k - j + 1)
            end do
          end do
        end do
      end do
    end do
  end subroutine subtract_panel

  ! tile = left right', with the sixteen sums held in registers.
  pure subroutine multiply_bands(count, left, right, tile)
    integer, intent(in) :: count
    real(wp), intent(in) :: left(4, count), right(4, count)
    real(wp), intent(out) :: tile(4, 4)
    real(wp), dimension(4) :: one, two, three, four
    integer :: i, k

    one = 0
    two = 0
    three = 0
    four = 0
    do k = 1, count
      !GCC$ unroll 2
      !GCC$ vector
      do i = 1, 4
        one(i) = one(i) + left(i, k) * right(1, k)
        two(i) = two(i) + left(i, k) * right(2, k)
        three(i) = three(i) + left(i, k) * right(3, k)
        four(i) = four(i) + left(i, k) * right(4, k)
      end do
    end do
    tile(:, 1) = one
    tile(:, 2) = two
    tile(:, 3) = three
    tile(:, 4) = four
  end subroutine multiply_bands

  ! Copy rows top..bottom of `count` columns in bands of four, the last one padded with zeros.
  pure subroutine gather(n, count, top, bottom, a, bands)
    integer, intent(in) :: n, count, top, bottom
    real(wp), intent(in) :: a(n, count)
    real(wp), intent(out) :: bands(4, depth, (bottom - top) / 4 + 1)
    integer :: whole, band, i, k

    whole = (bottom - top + 1) / 4
    do k = 1, count
      do band = 1, whole
        i = top + 4 * (band - 1)
        bands(:, k, band) = a(i:i + 3, k)
      end do
      if (whole == size(bands, 3)) cycle
      bands(:, k, whole + 1) = 0
      bands(:bottom - top + 1 - 4 * whole, k, whole + 1) = a(top + 4 * whole:bottom, k)
    end do
  end subroutine gather

end module e04kcf_panel
