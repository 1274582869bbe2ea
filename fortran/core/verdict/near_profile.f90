! What F does along lines whose floor the rays could not follow. The variable that leads such a line
! is held a little way to each side, and the others are fitted again. That gives two points of F's
! profile, which
!
!     falls       if either is lower than x: the run then goes on from there;
!     rises       if both are clearly higher, and by much the same;
!     is level    if neither is higher, even at the greater of two distances.
module e04kcf_near_profile
  use e04kcf_numbers, only: wp, either_way, span
  use e04kcf_model, only: model_t
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_noise, only: clearly, noise_margin
  use e04kcf_box, only: project, room_along
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_profile, only: fit_again, move_to, profile_falls, profile_level, profile_rises, &
                            profile_unclear
  use e04kcf_ray, only: full_length
  implicit none
  private
  public :: test_near_profile

  ! The held variables move by these shares of a ray's length. The first is near enough to enclose x
  ! closely. The second is for a minimum so flat that F has not yet clearly risen at the first.
  real(wp), parameter :: distances(2) = (/ 0.01_wp, 0.1_wp /)
  ! The two rises may differ by this factor. A parabola's lowest point is then below x by at most a
  ! thirtieth of the smaller one.
  real(wp), parameter :: lopsided = 2
  ! A profile is level if it is within this many margins of F at the iterate. One is for the noise,
  ! and one for what the fit has left.
  real(wp), parameter :: level_margins = 2

contains

  ! Find the shape of the profile of the held variables, which move together.
  recursive subroutine test_near_profile(fun, run, here, model, held, margin, shape, chord)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: held(run%n)
    real(wp), intent(in) :: margin      ! a smaller change in F is no change
    integer, intent(out) :: shape
    real(wp), intent(out) :: chord(run%n)  ! the step to the last point of the profile
    real(wp) :: step(run%n), x(run%n), f, g(run%n), rises(2)
    logical :: inside(2), found
    integer :: k, side

    shape = profile_unclear
    chord = 0
    do k = 1, size(distances)
      step = either_way(span(1, run%n)) * max(here%sizes%now, here%sizes%typical)
      step = distances(k) * full_length(here, merge(step, 0.0_wp, held))
      rises = 0
      do side = 1, 2
        step = -step
        inside(side) = room_along(run%box, here, step) >= 1
        if (.not. inside(side)) cycle
        call project(run%box, here, step, x)
        call evaluate_value(fun, run, here, x, f, g, found)
        if (.not. found) return
        call fit_again(fun, run, here, model, .not. held, here%f + margin, x, f, g, found)
        if (f < here%f - margin) then
          call move_to(fun, run, here, x, f, g, shape)
          return
        end if
        if (.not. found) return
        rises(side) = f - here%f
        chord = x - here%x
      end do
      if (.not. any(inside)) return
      if (all(rises > clearly * max(margin, noise_margin(here)) .or. .not. inside)) then
        if (maxval(rises) <= lopsided * minval(rises, mask=inside)) shape = profile_rises
        return
      end if
    end do
    if (all(rises <= level_margins * margin)) shape = profile_level
  end subroutine test_near_profile

end module e04kcf_near_profile
