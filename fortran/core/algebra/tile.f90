! tile = left right', with the sixteen sums held in registers: the innermost loop of panel.f90.
! It stands alone so that a build can compile it for more than one kind of processor.
subroutine e04kcf_tile(count, left, right, tile)
  implicit none
  integer, parameter :: wp = kind(1.0d0)
  integer, intent(in) :: count
  real(wp), intent(in) :: left(4, count), right(4, count)
  real(wp), intent(out) :: tile(4, 4)
  real(wp) :: sums(4, 4)
  integer :: j, k

  sums = 0
  do k = 1, count
    do j = 1, 4
      sums(:, j) = sums(:, j) + left(:, k) * right(j, k)
    end do
  end do
  tile = sums
end subroutine e04kcf_tile
