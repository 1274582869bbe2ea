! A point of a profile, from the fit's Hessian: the least F on x + U z, for axes U that were
! conjugate at the minimum. In z the Hessian is still near I, so a quasi-Newton step is minus the
! gradient, and a few of them are enough. BFGS updates U itself, in the product form of Brodlie,
! Gourlay and Greenstadt (1973).
!
! A point at which F is within `window` of the value sought may end an interval. Its F is found to
! within fatol, and it is confirmed as a minimum. Any other only aims the next, and is found to a
! share of its miss.
!
! Nothing here copes with a bound, a wall or a saddle. F is then NaN, and the solver takes over.
module e04kcf_descent
  use e04kcf_numbers, only: wp, not_a_number, ratio
  use e04kcf_products, only: times
  use e04kcf_box, only: set_box, room_along, project
  use e04kcf_settings, only: settings_t
  use e04kcf_run, only: run_t, run_vectors, attach_run
  use e04kcf_iterate, only: iterate_vectors, attach_iterate, set_iterate
  use e04kcf_callback, only: host_words
  use e04kcf_centre, only: centre_t, evaluate_at
  use e04kcf_stencil, only: stencil_t, plan_stencil, measure_slopes, renew_axes
  implicit none
  private
  public :: descend

  ! A point that only aims the next is done once its gain is below this share of its miss, which is
  ! its distance from the F sought. That gain is then taken off, so the error is a fraction of this
  ! again.
  real(wp), parameter :: rough_share = 0.01_wp
  ! A descent is given up after this many steps. The solver, which measures the Hessian, would then
  ! have been the cheaper way.
  integer, parameter :: most_steps = 20
  ! A step must gain this share of its promise. If not, the Hessian is far out, and a shorter step
  ! might still land in another valley.
  real(wp), parameter :: least_kept = 0.1_wp

contains

  recursive subroutine descend(fun, iuser, settings, n, m, lower, upper, errordef, noise, sought, &
                               window, x, axes, f, confirmed, calls)
    external :: fun
    integer, intent(inout), target :: iuser(host_words)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n, m
    real(wp), intent(in) :: lower(n), upper(n), errordef
    real(wp), intent(in) :: noise, sought, window  ! all in F
    real(wp), intent(inout) :: x(n), axes(n, m)
    real(wp), intent(out) :: f          ! at x, after a last step that is only predicted
    logical, intent(out) :: confirmed
    integer, intent(out) :: calls
    real(wp), allocatable, target :: of_run(:, :), of_here(:, :), of_stencil(:, :)
    logical, target :: sides(n, 2)
    integer, target :: findings(n)
    real(wp), target :: no_ruser(1)
    real(wp) :: g(n)
    type(run_t) :: run
    type(centre_t) :: centre
    type(stencil_t) :: stencil
    logical :: found

    allocate (of_run(n, run_vectors), of_here(n, iterate_vectors), of_stencil(m, 2))
    no_ruser = 0
    call attach_run(run, settings, iuser, no_ruser, of_run, sides, findings)
    call set_box(run%box, lower, upper, settings%infinite_x, x)
    call attach_iterate(centre%here, of_here)
    if (settings%max_calls > 0) run%counts%most_calls = settings%max_calls
    centre%rise = 2 * errordef
    stencil%slopes => of_stencil(:, 1)
    stencil%forward => of_stencil(:, 2)
    call plan_stencil(stencil, ratio(noise, centre%rise), ratio(settings%fatol, centre%rise))

    confirmed = .false.
    call evaluate_at(fun, run, x, f, g, found)
    if (found) then
      call set_iterate(centre%here, x, f, g)
      call take_steps(fun, run, centre, stencil, sought, window, axes, found, confirmed)
    end if
    f = not_a_number()
    if (found) then
      call project(run%box, centre%here, -times(axes, stencil%slopes), x)
      f = centre%here%f - gain(centre, stencil)
    end if
    calls = run%counts%calls
  end subroutine descend

  recursive subroutine take_steps(fun, run, centre, stencil, sought, window, axes, found, confirmed)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    type(stencil_t), intent(inout) :: stencil
    real(wp), intent(in) :: sought, window
    real(wp), intent(inout) :: axes(:, :)
    logical, intent(out) :: found, confirmed
    real(wp) :: before(size(axes, 2)), miss
    integer :: steps

    confirmed = .false.
    do steps = 0, most_steps
      call measure_slopes(fun, run, centre, axes, stencil, found)
      if (.not. found) return
      miss = abs(centre%here%f - gain(centre, stencil) - sought)
      if (miss <= window .and. gain(centre, stencil) <= run%set%fatol) then
        call renew_axes(fun, run, centre, axes, stencil, found)
        confirmed = found .and. gain(centre, stencil) <= run%set%fatol
      else if (steps > 0) then
        call update_axes(-before, stencil%slopes - before, axes, stencil%slopes, found)
      end if
      if (found) found = room_along(run%box, centre%here, -times(axes, stencil%slopes)) > 1
      if (confirmed .or. .not. found) return
      if (miss > window) then
        if (gain(centre, stencil) <= max(rough_share * miss, run%set%fatol)) return
      end if
      before = stencil%slopes
      call step_centre(fun, run, centre, axes, stencil, found)
      if (.not. found) return
    end do
    found = .false.
  end subroutine take_steps

  ! Return the fall in F that the quasi-Newton step promises.
  pure real(wp) function gain(centre, stencil)
    type(centre_t), intent(in) :: centre
    type(stencil_t), intent(in) :: stencil
    gain = centre%rise * sum(stencil%slopes**2) / 2
  end function gain

  ! Move the centre by the quasi-Newton step, if F falls much as it should.
  recursive subroutine step_centre(fun, run, centre, axes, stencil, moved)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    real(wp), intent(in) :: axes(:, :)
    type(stencil_t), intent(in) :: stencil
    logical, intent(out) :: moved
    real(wp) :: x(run%n), g(run%n), f

    call project(run%box, centre%here, -times(axes, stencil%slopes), x)
    call evaluate_at(fun, run, x, f, g, moved)
    if (moved) moved = centre%here%f - f > least_kept * gain(centre, stencil)
    if (moved) call set_iterate(centre%here, x, f, g)
  end subroutine step_centre

  ! U becomes U (I + s w'), after a step s that has changed the slopes by y.
  pure subroutine update_axes(s, y, axes, slopes, convex)
    real(wp), intent(in) :: s(:), y(:)
    real(wp), intent(inout) :: axes(:, :), slopes(:)
    logical, intent(out) :: convex
    real(wp) :: w(size(s)), step(size(axes, 1)), bend
    integer :: k

    bend = sum(s * y)
    convex = bend > epsilon(bend) * (sum(s**2) + sum(y**2))
    if (.not. convex) return
    w = s / (sqrt(bend) * sqrt(sum(s**2))) - y / bend
    step = times(axes, s)
    do k = 1, size(s)
      axes(:, k) = axes(:, k) + w(k) * step
    end do
    slopes = slopes + w * sum(s * slopes)
  end subroutine update_axes

end module e04kcf_descent
