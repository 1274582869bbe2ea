! The mixed derivative u'Hv, from sections of F along u and v and from F at the sums of their nodes:
!
!     C(a, b) = (F(x + a u + b v) - F(x + a u) - F(x + b v) + F(x)) / (a b) = u'Hv + O(a, b).
!
! Two pairs of nodes in the same proportion give two values, which are extrapolated to a = b = 0.
module e04kcf_cross_term
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_point, only: point_t
  use e04kcf_box, only: room_along
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t
  use e04kcf_sizes, only: sizes_t
  use e04kcf_wall, only: is_wall
  use e04kcf_section, only: section_t, rise_at
  implicit none
  private
  public :: cross_term

  ! The product holds the errors of so many values.
  real(wp), parameter :: product_noises = 4

contains

  ! A pair of nodes whose sum is outside the box, or behind a wall, gives way to the next.
  recursive subroutine cross_term(fun, problem, ledger, here, sizes, u, v, first, second, fine, &
                                  cross, skew)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    real(wp), intent(in) :: u(problem%n), v(problem%n)
    type(section_t), intent(in) :: first, second  ! along u, and along v
    logical, intent(in) :: fine         ! two pairs are wanted
    real(wp), intent(out) :: cross
    real(wp), intent(out) :: skew       ! the first order, beside the bends; 1 if it is unknown
    real(wp) :: step(problem%n), a(2), c(2), rise, own, area, noise
    logical :: usable
    integer :: k, taken

    noise = product_noises * max(first%noise, second%noise)
    taken = 0
    do k = 1, min(first%nodes, second%nodes)
      if (mod(k, 2) == 0 .and. (first%central .neqv. second%central)) cycle
      if (abs(first%t(k)) <= 0 .or. abs(second%t(k)) <= 0) cycle
      step = first%t(k) * u + second%t(k) * v
      if (any(abs(u) > 0 .and. abs(v) > 0)) then
        if (room_along(problem%box, here, step) < 1) cycle
      end if
      call rise_at(fun, problem, ledger, here, step, rise, usable)
      own = abs(first%rise(k)) + abs(second%rise(k)) + abs(first%bend) + abs(second%bend) + noise
      if (usable) usable = .not. is_wall(here, sizes, rise, own)
      if (.not. usable) cycle
      rise = rise - first%rise(k) - second%rise(k)
      if (abs(rise) <= noise .and. min(abs(first%bend), abs(second%bend)) <= noise) rise = 0
      taken = taken + 1
      a(taken) = first%t(k)
      c(taken) = ratio(ratio(rise, first%t(k)), second%t(k))
      if (taken == 2 .or. .not. fine) exit
    end do
    cross = 0
    skew = merge(0, 1, taken == merge(2, 1, fine))
    if (taken > 0) cross = c(1)
    if (taken < 2) return
    cross = c(1) + (c(1) - c(2)) * ratio(a(1), a(2) - a(1))
    area = abs(first%h * second%h)
    skew = ratio(max(abs(cross - c(1)) * area - noise, 0.0_wp), &
                 sqrt(abs(first%bend)) * sqrt(abs(second%bend)) + abs(cross) * area)
  end subroutine cross_term

end module e04kcf_cross_term
