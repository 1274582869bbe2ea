! A wall: an edge inside the box, beyond which F is not finite, or jumps to a penalty. A value from
! behind it says nothing of F's slope or curvature.
!
! A run is jammed when ever shorter steps go on meeting a wall, with accepted ones between them.
module e04kcf_wall
  use e04kcf_numbers, only: wp
  use e04kcf_sizes, only: relative_length, progress, shallowest
  use e04kcf_noise, only: noise_margin
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: wall_t, is_wall, meets_wall, note_wall, leave_wall, is_jammed, is_against

  ! The last step that met a wall.
  type wall_t
    real(wp), pointer :: step(:)
    real(wp) :: length = 0              ! that step's length, in sizes
    ! the same from the iterate before, until this one is shorter
    real(wp) :: earlier = 0
    real(wp) :: top = 0                 ! a finite F above this is behind the wall
    integer :: iteration = -1           ! the iteration in which the step was tried
    ! iterates in a row that met the wall nearer than the last did
    integer :: closer = 0
  end type wall_t

  ! A rise in F counts as a jump only if it is this many times what the slopes explain.
  real(wp), parameter :: unexplained = 1000
  ! A jump must also be this share of F's own scale, which a penalty exceeds and noise does not.
  real(wp), parameter :: least_penalty = 0.01_wp
  ! The run is jammed once this many iterates in a row have come closer to a wall. One overshoot is
  ! common, and two may be chance.
  integer, parameter :: jammed = 2

contains

  ! Say whether a rise in F is a jump, given how much of it the slopes explain.
  pure logical function is_wall(here, rise, explained)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: rise        ! above F at the iterate
    real(wp), intent(in) :: explained

    is_wall = rise / unexplained > explained
    if (.not. is_wall) return
    is_wall = rise > least_penalty * max(abs(here%f), progress(here), shallowest(here))
  end function is_wall

  ! Say whether x, where F and G are f and g, is behind a wall. The slopes at both ends explain a
  ! rise, and so does the curvature.
  pure logical function meets_wall(here, x, f, g)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(here%n), f, g(here%n)

    meets_wall = .false.
    if (f - here%f <= least_penalty * abs(here%f)) return
    meets_wall = is_wall(here, f - here%f, &
                         noise_margin(here) + sum((abs(here%g) + abs(g)) * abs(x - here%x)) &
                         + sum(here%sizes%depths * ((x - here%x) / here%sizes%now)**2))
  end function meets_wall

  ! Record that the step to x has met a wall. If F is `usable` there, it is f.
  subroutine note_wall(wall, here, iteration, x, f, usable)
    type(wall_t), intent(inout) :: wall
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: iteration
    real(wp), intent(in) :: x(here%n), f
    logical, intent(in) :: usable
    real(wp) :: length

    length = relative_length(here, x - here%x)
    if (iteration > wall%iteration) then
      if (wall%earlier > 0) wall%closer = 0
      wall%earlier = wall%length
    end if
    if (length < wall%earlier) then
      wall%closer = wall%closer + 1
      wall%earlier = 0
    end if
    wall%step = x - here%x
    wall%length = length
    wall%top = merge((here%f + f) / 2, huge(1.0_wp), usable)
    wall%iteration = iteration
  end subroutine note_wall

  subroutine leave_wall(wall)
    type(wall_t), intent(inout) :: wall
    wall%closer = 0
  end subroutine leave_wall

  pure logical function is_jammed(wall)
    type(wall_t), intent(in) :: wall
    is_jammed = wall%closer >= jammed
  end function is_jammed

  ! Say whether the run is jammed, or a step from the present iterate has met a wall.
  pure logical function is_against(wall, iteration)
    type(wall_t), intent(in) :: wall
    integer, intent(in) :: iteration
    is_against = wall%iteration == iteration .or. is_jammed(wall)
  end function is_against

end module e04kcf_wall
