! The mixed derivative u'Hv, from sections of F along u and v and from F at the sums of their nodes:
!
!     C(a, b) = (F(x + a u + b v) - F(x + a u) - F(x + b v) + F(x)) / (a b) = u'Hv + O(a, b).
!
! Two pairs of nodes in the same proportion give two values, which are extrapolated to a = b = 0.
module e04kcf_cross_term
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_box, only: room_along
  use e04kcf_run, only: run_t
  use e04kcf_wall, only: is_wall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_node, only: rise_at, prefetch_rise
  use e04kcf_section, only: section_t
  implicit none
  private
  public :: cross_term, prefetch_cross

  ! The numerator of C holds the errors of this many values of F.
  real(wp), parameter :: product_noises = 4

contains

  ! Measure u'Hv. A pair of nodes whose sum is outside the box, or behind a wall, gives way to the
  ! next pair.
  recursive subroutine cross_term(fun, run, here, u, v, first, second, fine, cross, skew)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: u(run%n), v(run%n)
    type(section_t), intent(in) :: first, second  ! along u, and along v
    logical, intent(in) :: fine         ! two pairs are wanted
    real(wp), intent(out) :: cross
    real(wp), intent(out) :: skew       ! C's first-order error, relative to the bends; 1 if unknown
    real(wp) :: step(run%n), a(2), c(2), rise, own, area, noise
    logical :: usable
    integer :: k, taken

    noise = product_noises * max(first%noise, second%noise)
    taken = 0
    do k = 1, min(first%nodes, second%nodes)
      if (.not. is_pair(run, here, u, v, first, second, k)) cycle
      step = first%t(k) * u + second%t(k) * v
      call rise_at(fun, run, here, step, rise, usable)
      own = abs(first%rise(k)) + abs(second%rise(k)) + abs(first%bend) + abs(second%bend) + noise
      if (usable) usable = .not. is_wall(here, rise, own)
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

  ! Prefetch the points that cross_term is sure to ask for.
  recursive subroutine prefetch_cross(fun, run, here, u, v, first, second, fine)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: u(run%n), v(run%n)
    type(section_t), intent(in) :: first, second
    logical, intent(in) :: fine
    integer :: k, taken

    taken = 0
    do k = 1, min(first%nodes, second%nodes)
      if (.not. is_pair(run, here, u, v, first, second, k)) cycle
      call prefetch_rise(fun, run, here, first%t(k) * u + second%t(k) * v)
      taken = taken + 1
      if (taken == 2 .or. .not. fine) exit
    end do
  end subroutine prefetch_cross

  ! Say whether the two nodes in place k are in the same proportion as the first two, and their sum
  ! is in the box.
  pure logical function is_pair(run, here, u, v, first, second, k)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: u(run%n), v(run%n)
    type(section_t), intent(in) :: first, second
    integer, intent(in) :: k

    is_pair = (mod(k, 2) == 1 .or. (first%central .eqv. second%central)) &
              .and. abs(first%t(k)) > 0 .and. abs(second%t(k)) > 0
    if (is_pair .and. any(abs(u) > 0 .and. abs(v) > 0)) then
      is_pair = room_along(run%box, here, first%t(k) * u + second%t(k) * v) >= 1
    end if
  end function is_pair

end module e04kcf_cross_term
