! F along a line x + t v, from its values at three or four nodes t = h u:
!
!     with room both ways          u = 1, -1, theta, -theta
!     beside a bound or a wall     u = 1, 2.2, theta, 1.6,     with h of either sign
!
! x and the first two nodes fix a parabola. What it misses at the others is the misfit: truncation
! if h is too long, and noise if not. The slope and the bend, which is F'' h**2, are those of the
! polynomial through the nodes, less the terms that noise can explain.
module e04kcf_section
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_box, only: room_along
  use e04kcf_run, only: run_t
  use e04kcf_wall, only: is_wall
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: prefetch_room
  use e04kcf_node, only: rise_at, prefetch_rise
  implicit none
  private
  public :: section_t, nodes_t, plan_nodes, take_section, take_nodes, fit_section
  public :: is_misfit, truncation, noise_error, bend_error, slope_error

  ! A rough section, which only has to lead a step, has three nodes. A fine one, for a verdict, has
  ! four.
  integer, parameter, public :: rough_nodes = 3, fine_nodes = 4

  type section_t
    logical :: usable = .false.
    logical :: central = .false.
    logical :: cramped = .false.        ! the box has cut h
    integer :: nodes = 0
    real(wp) :: h = 0
    real(wp) :: t(fine_nodes) = 0, rise(fine_nodes) = 0  ! the nodes, and F there less F(x)
    real(wp) :: slope = 0, bend = 0     ! F' |h| and F'' h**2
    real(wp) :: cubic = 0, quartic = 0  ! the higher coefficients in u; 0 if within the noise
    real(wp) :: misfit = 0
    real(wp) :: residue = 0             ! what even a cubic misses, as an error in one value
    real(wp) :: noise = 0               ! in one value
  end type section_t

  ! The nodes of a section, taken before it so that many sections can share a batch of calls.
  type nodes_t
    real(wp) :: h = 0                   ! the step that they were planned for; 0 if there are none
    real(wp) :: t(fine_nodes) = 0, rise(fine_nodes) = 0
    logical :: usable(fine_nodes) = .false.
  end type nodes_t

  ! theta is irrational, so that values rounded to a few levels cannot fit a parabola by chance.
  real(wp), parameter :: theta = 0.4472135954999579_wp  ! 1 / sqrt(5)
  real(wp), parameter :: both_ways(fine_nodes) = (/ 1.0_wp, -1.0_wp, theta, -theta /)
  real(wp), parameter :: one_way(fine_nodes) = (/ 1.0_wp, 2.2_wp, theta, 1.6_wp /)

  ! Noise can cause a misfit of at most this many noises, which is the sum of the values' weights in
  ! it.
  real(wp), parameter :: misfit_noises = 4
  ! Noise can put this many noises into the bend of a central section, and about this many into that
  ! of a one-sided one.
  real(wp), parameter :: central_noises = 4, one_sided_noises = 16
  ! The noise is known only to within this factor.
  real(wp), parameter :: significant = 3
  ! If F bends on the scale L, the cubic and the quartic are about bend (h / L) / 6 and
  ! bend (h / L)**2 / 24.
  real(wp), parameter :: third_factorial = 6, fourth_factorial = 24

contains

  ! Return the nodes that take_section will ask for, unless it meets a wall.
  pure function plan_nodes(run, here, v, h) result(planned)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(run%n), h
    type(nodes_t) :: planned
    real(wp) :: room(2)

    room = (/ room_along(run%box, here, v), room_along(run%box, here, -v) /)
    planned%h = h
    planned%t = h * both_ways
    if (any(room <= h)) planned%t = one_sided(h, room, maxloc(room, 1)) * one_way
  end function plan_nodes

  ! Return the step to one side, cut so that every node is in the box.
  pure real(wp) function one_sided(h, room, side)
    real(wp), intent(in) :: h, room(2)
    integer, intent(in) :: side
    one_sided = both_ways(side) * min(h, room(side) / maxval(one_way))
  end function one_sided

  ! Evaluate F at the nodes of a section. fit_section then works out its slope and its bend.
  recursive subroutine take_section(fun, run, here, v, h, nodes, section, ahead)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(run%n), h
    integer, intent(in) :: nodes
    type(section_t), intent(out) :: section
    type(nodes_t), intent(in), optional :: ahead  ! nodes along v that need no call
    real(wp) :: room(2), u(fine_nodes)
    logical :: clear(2)
    integer :: k, side, first

    room = (/ room_along(run%box, here, v), room_along(run%box, here, -v) /)
    section%nodes = nodes
    section%h = h
    section%central = all(room > h)
    side = maxloc(room, 1)
    first = 1
    if (section%central) then
      if (.not. present(ahead) .and. prefetch_room(run, 2) > 0) then
        call prefetch_rise(fun, run, here, h * v)
        call prefetch_rise(fun, run, here, -h * v)
      end if
      do k = 1, 2
        call take_node(fun, run, here, v, h * both_ways(k), section, k, clear(k), ahead)
      end do
      side = minloc(section%rise(1:2), 1, mask=clear)
      if (side == 0) return
      section%central = all(clear) &
                        .and. .not. is_wall(here, section%rise(3 - side), abs(section%rise(side)))
      if (section%central) first = 3
    end if
    u = both_ways
    if (.not. section%central) then
      u = one_way
      section%cramped = maxval(u) * h > room(side)
      section%h = one_sided(h, room, side)
    end if
    do k = first, nodes
      call take_node(fun, run, here, v, section%h * u(k), section, k, section%usable, ahead)
      if (.not. section%usable) return
    end do
  end subroutine take_section

  ! Evaluate F at only the first nodes along v, for cross terms with another section. They copy its
  ! steps, and turn round if the box is in the way.
  recursive subroutine take_nodes(fun, run, here, v, other, nodes, section)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(run%n)
    type(section_t), intent(in) :: other
    integer, intent(in) :: nodes
    type(section_t), intent(out) :: section
    integer :: k

    section%central = other%central
    section%h = other%h
    section%bend = other%bend
    section%noise = other%noise
    if (room_along(run%box, here, other%t(1) * v) < 1) section%h = -other%h
    do k = 1, nodes
      if (room_along(run%box, here, other%t(k) * (section%h / other%h) * v) < 1) return
      call take_node(fun, run, here, v, other%t(k) * (section%h / other%h), section, k, &
                     section%usable)
      if (.not. section%usable) return
      section%nodes = k
    end do
  end subroutine take_nodes

  ! Evaluate F at node k. Along an axis, t is corrected to where x has really gone, so that the
  ! rounding of x costs nothing.
  recursive subroutine take_node(fun, run, here, v, t, section, k, usable, ahead)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(run%n), t
    type(section_t), intent(inout) :: section
    integer, intent(in) :: k
    logical, intent(out) :: usable
    type(nodes_t), intent(in), optional :: ahead
    integer :: j

    section%t(k) = t
    if (count(abs(v) > 0) == 1) then
      j = maxloc(abs(v), 1)
      section%t(k) = ((here%x(j) + t * v(j)) - here%x(j)) / v(j)
    end if
    if (present(ahead)) then
      section%rise(k) = ahead%rise(k)
      usable = ahead%usable(k)
      if (abs(ahead%t(k) - t) <= 0) return
    end if
    call rise_at(fun, run, here, t * v, section%rise(k), usable)
  end subroutine take_node

  ! Find the slope, the bend and the misfit from the polynomial through the nodes. It is in Newton's
  ! form, c1 u + c2 u (u - u1) + c3 u (u - u1) (u - u2) + ... In a box that is only a few roundings
  ! wide the nodes coincide, and one chord is all there is.
  pure subroutine fit_section(section, noise)
    type(section_t), intent(inout) :: section
    real(wp), intent(in) :: noise       ! in F
    real(wp) :: u(fine_nodes), c(fine_nodes), missed(fine_nodes)
    integer :: k, nodes

    nodes = section%nodes
    section%noise = noise + eps * maxval(abs(section%rise))
    u = ratio(section%t, abs(section%h))
    c = ratio(section%rise, u)
    do k = 1, nodes
      if (abs(u(k)) > 0 .and. all(abs(u(k) - u(:k - 1)) > 0)) cycle
      section%slope = c(maxloc(abs(u), 1))
      return
    end do
    do k = 1, nodes - 1
      c(k + 1:nodes) = (c(k + 1:nodes) - c(k)) / (u(k + 1:nodes) - u(k))
      if (k == 2) missed = abs(c * u * (u - u(1)) * (u - u(2)))
    end do
    section%misfit = maxval(missed(3:nodes))
    section%residue = abs(c(4) * u(4) * product(u(4) - u(1:3))) / misfit_noises
    if (section%residue <= significant * section%noise) c(4) = 0
    if (section%misfit <= misfit_noises * section%noise) c(3:) = 0
    section%slope = c(1) - u(1) * (c(2) - u(2) * (c(3) - u(3) * c(4)))
    section%bend = 2 * (c(2) - c(3) * (u(1) + u(2)) + c(4) * (u(1) * u(2) + (u(1) + u(2)) * u(3)))
    section%cubic = c(3) - c(4) * sum(u(1:3))
    section%quartic = c(4)
  end subroutine fit_section

  ! Say whether a misfit is more than noise of this size can explain.
  pure logical function is_misfit(misfit, noise)
    real(wp), intent(in) :: misfit, noise
    is_misfit = misfit > significant * misfit_noises * noise
  end function is_misfit

  ! Return the most that noise can put into the slope or the bend.
  pure real(wp) function blur(section)
    type(section_t), intent(in) :: section
    blur = merge(central_noises, one_sided_noises, section%central) * section%noise
  end function blur

  ! Return (h / L)**2, but at most 1. L is the distance over which a bend of this size changes by
  ! itself.
  pure real(wp) function truncation(section, bend)
    type(section_t), intent(in) :: section
    real(wp), intent(in) :: bend

    truncation = min(max(min(ratio(third_factorial * abs(section%cubic), bend), 1.0_wp)**2, &
                         ratio(fourth_factorial * abs(section%quartic), bend)), 1.0_wp)
  end function truncation

  ! Return the bend's relative error from noise, but at most 1.
  pure real(wp) function noise_error(section)
    type(section_t), intent(in) :: section

    noise_error = 1
    if (abs(section%bend) <= 0) return
    noise_error = min(ratio(blur(section), abs(section%bend)), 1.0_wp)
  end function noise_error

  ! Return the bend's relative error from noise and from truncation, which is (h / L)**2 / 12 in a
  ! second difference.
  pure real(wp) function bend_error(section)
    type(section_t), intent(in) :: section

    bend_error = truncation(section, abs(section%bend))
    if (bend_error < 1) bend_error = 2 * bend_error / fourth_factorial
    bend_error = min(bend_error + noise_error(section), 1.0_wp)
  end function bend_error

  ! Return the largest slope that may be only noise, or the first term that the polynomial leaves
  ! out.
  pure real(wp) function slope_error(section)
    type(section_t), intent(in) :: section
    slope_error = blur(section) + section%misfit * sqrt(truncation(section, abs(section%bend)))
  end function slope_error

end module e04kcf_section
