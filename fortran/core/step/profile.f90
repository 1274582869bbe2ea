! A point of F's profile: with some variables held, Newton's method fits the others again. It takes
! its own Hessians, and so can reach the floor of a valley that the iterate's Hessian does not fit.
module e04kcf_profile
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_run, only: run_t, running, is_squares
  use e04kcf_iterate, only: iterate_t, iterate_vectors, attach_iterate, set_iterate
  use e04kcf_sizes, only: guess_sizes, note_start, update_sizes
  use e04kcf_noise, only: clearly
  use e04kcf_wall, only: wall_t
  use e04kcf_squares, only: nowhere
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_newton, only: newton_step
  use e04kcf_line_search, only: line_search
  use e04kcf_evaluation, only: add_gradient
  use e04kcf_advance, only: advance
  use e04kcf_vectors, only: norm
  implicit none
  private
  public :: fit_again, move_to, restore_model

  ! These say what a test of the profile has found.
  integer, parameter, public :: profile_falls = -1, profile_unclear = 0, profile_level = 1
  integer, parameter, public :: profile_rises = 2
  ! A fit takes at most this many Newton iterations. That is enough to undo a tenfold error in a
  ! variable, even down an exponential, and then to converge.
  integer, parameter :: most_iterations = 20

contains

  ! Minimise F from x, in the `free` variables alone, until it is down to the level or clearly will
  ! not get there. The others are held by a narrower box. The model is overwritten.
  recursive subroutine fit_again(fun, run, here, model, free, level, x, f, g, converged)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here  ! for its noise
    type(model_t), intent(inout) :: model
    logical, intent(in) :: free(run%n)
    real(wp), intent(in) :: level
    real(wp), intent(inout) :: x(run%n), f, g(run%n)  ! as from evaluate_value
    logical, intent(out) :: converged   ! what is left to gain is little beside F - level
    real(wp), target :: vectors(run%n, iterate_vectors)
    real(wp) :: lower(run%n), upper(run%n), p(run%n), gain
    type(iterate_t) :: there
    type(wall_t) :: wall
    logical :: found
    integer :: iteration

    converged = .true.
    if (.not. any(free) .or. f <= level) return
    wall = run%wall
    lower = run%box%lower
    upper = run%box%upper
    run%box%lower = merge(lower, x, free)
    run%box%upper = merge(upper, x, free)
    call attach_iterate(there, vectors)
    call set_iterate(there, x, f, g)
    call guess_sizes(run%box, there)
    call note_start(there)
    there%noise = here%noise
    do iteration = 1, most_iterations
      model%measured_at = -1
      call renew_hessian(fun, run, there, model)
      call newton_step(fun, run, there, model, p, gain)
      converged = gain <= (there%f - level) / clearly .and. .not. model%indefinite
      if (converged .or. .not. running(run)) then
        converged = converged .and. model%definite
        exit
      end if
      call line_search(fun, run, there, p, x, f, g, found)
      if (.not. found) exit
      call set_iterate(there, x, f, g)
      call update_sizes(there)
      converged = f <= level
      if (converged) exit
    end do
    x = there%x
    f = there%f
    g = there%g
    run%box%lower = lower
    run%box%upper = upper
    run%wall = wall
    model%measured_at = -1
    model%current = .false.
    if (is_squares(run)) run%squares%jacobian_x = nowhere
  end subroutine fit_again

  ! Make an iteration to a lower point of the profile, if max_step allows it.
  recursive subroutine move_to(fun, run, here, x, f, g, shape)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: x(run%n), f
    real(wp), intent(inout) :: g(run%n)
    integer, intent(out) :: shape       ! profile_falls, or else profile_unclear
    logical :: moved

    moved = norm(x - here%x) <= run%set%max_step
    if (moved) call add_gradient(fun, run, here, x, f, g, moved)
    if (moved) call advance(fun, run, here, x, f, g)
    shape = merge(profile_falls, profile_unclear, moved)
  end subroutine move_to

  ! Take the iterate's Hessian again, and factor it, if a fit has overwritten it.
  recursive subroutine restore_model(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp) :: p(run%n), gain

    if (any(model%current) .or. .not. running(run)) return
    call renew_hessian(fun, run, here, model)
    call newton_step(fun, run, here, model, p, gain)
  end subroutine restore_model

end module e04kcf_profile
