! Every call of the objective, and the limit on their number.
!
! The objective is fun(n, x, f, g, iuser, ruser). Fortran 90 cannot store a procedure, so `fun` is
! handed down as an argument. A plain objective is the user's own routine: it sets f and g, and owns
! iuser. Otherwise `fun` is a host: our own code, which stands between the core and the user's
! callbacks. binding/host.c is Python's, and legacy/relay.f90 is that of the routines which have
! several callbacks. A run is then called hosted. A host finds a request in iuser, and may end the
! run through it, so one procedure serves for all that it offers.
!
! A host may want to prefetch the points that are coming, so as to evaluate them together. Each is
! then asked for as usual, in the same order, so prefetching changes nothing in the run. A point is
! prefetched only if it is sure to be asked for, and so the host makes no call that is not counted.
module e04kcf_callback
  use e04kcf_numbers, only: wp, is_finite, not_a_number, vast
  use e04kcf_checks, only: checking
  use e04kcf_codes, only: code_limit, code_stopped
  use e04kcf_box, only: projected_gradient_norm
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: running, finish, spend_point, run_t, is_squares
  use e04kcf_invariants, only: assert_in_box
  use e04kcf_iterate, only: iterate_t
  use e04kcf_vectors, only: largest, sum_of_squares
  use e04kcf_squares, only: nowhere
  use e04kcf_sizes, only: size_at
  implicit none
  private
  public :: call_objective, call_value, call_hessian, call_report, in_range, bounded
  public :: prefetch_room, prefetch, send, call_residuals, complex_steps

  ! These are the requests that a host may find in iuser.
  integer, parameter, public :: ask_both = 0
  integer, parameter, public :: ask_value = 1      ! f = F(x)
  integer, parameter, public :: ask_imaginary = 2  ! f = Im F(x + i g)
  integer, parameter, public :: ask_hessian = 3    ! g(n, n) = H(x); on entry it begins with G(x)
  integer, parameter :: ask_report = 4             ! note x, f, g and |projected g| = g(n + 1)
  integer, parameter :: ask_prefetch = 5           ! expect the request f, with this x and g
  integer, parameter, public :: ask_monitor = 6     ! see monitor.f90
  ! A sum of squares makes these two requests, in place of the first three. With complex steps,
  ! ask_jacobian wants the imaginary parts of r, and on entry g begins with the n steps.
  integer, parameter, public :: ask_residuals = 7
  integer, parameter, public :: ask_jacobian = 8   ! g(m, n) = J(x)

  ! These are the places in a host's iuser.
  integer, parameter, public :: word_request = 1, word_stop = 2, word_iterations = 3, word_calls = 4
  integer, parameter, public :: host_words = 4

  ! A value beyond this, in the run's unit, is treated like infinity. That leaves room for the
  ! products formed with it.
  real(wp), parameter, public :: largest_value = 2.0_wp**600
  ! This is the length of the complex step, in sizes. It errs by h**2 and nothing cancels, so any h
  ! far below rounding level will do.
  real(wp), parameter :: complex_reach = 1.0e-20_wp
  ! At most this many points are prefetched at once, with at most this many coordinates in all,
  ! which take 2 MB in the host.
  integer, parameter :: most_prefetched = 512, most_coordinates = 2**18

contains

  ! Make one counted call, in the objective's own units. f is NaN if the run has ended instead.
  recursive subroutine call_objective(fun, run, request, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: request
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f
    real(wp), intent(inout) :: g(run%n)

    f = not_a_number()
    if (run%counts%calls >= run%counts%most_calls) call finish(run, code_limit)
    if (.not. running(run)) return
    run%counts%calls = run%counts%calls + 1
    if (is_squares(run)) then
      call call_residuals(fun, run, x, f)
    else
      call send(fun, run, request, x, f, g)
    end if
    if (.not. running(run)) f = not_a_number()
  end subroutine call_objective

  ! Get the residuals at x, which are kept as the last ones, and their sum of squares f. f is not
  ! finite if any residual is not, or is too large to square.
  recursive subroutine call_residuals(fun, run, x, f)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(inout) :: f

    run%squares%last%x = nowhere
    call send(fun, run, ask_residuals, x, f, run%squares%last%r)
    if (.not. running(run)) return
    run%squares%last%x = x
    f = largest(run%squares%m, run%squares%last%r)
    if (.not. is_finite(f)) return
    if (f > vast) then
      f = not_a_number()
    else if (run%squares%row > 0) then
      f = run%squares%last%r(run%squares%row)
    else
      f = sum_of_squares(run%squares%m, run%squares%last%r)
    end if
    run%squares%last%f = f
  end subroutine call_residuals

  ! Get F alone, in the run's unit. If it is not `usable` it is 0, and the run may have ended.
  recursive subroutine call_value(fun, run, x, f, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f
    logical, intent(out) :: usable
    real(wp) :: unused(run%n)

    unused = 0
    if (run%set%gradient == gradient_given) call spend_point(run)  ! else it is only a node
    call call_objective(fun, run, ask_value, x, f, unused)
    usable = is_finite(f)
    if (usable) usable = in_range(run, abs(f))
    f = merge(f, 0.0_wp, usable) * run%unit
  end subroutine call_value

  ! Return how many probes may be prefetched now, if each may lead to `calls_each` calls. They must
  ! all fit within the limit on calls even then.
  pure integer function prefetch_room(run, calls_each)
    type(run_t), intent(in) :: run
    integer, intent(in) :: calls_each

    prefetch_room = 0
    if (.not. (run%set%prefetching .and. running(run))) return
    prefetch_room = min((run%counts%most_calls - run%counts%calls) / calls_each, most_prefetched, &
                        most_coordinates / run%n)
  end function prefetch_room

  ! Tell the host of a request that is coming.
  recursive subroutine prefetch(fun, run, request, x, imaginary)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: request
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(in), optional :: imaginary(run%n)
    real(wp) :: f, g(run%n)

    if (.not. running(run)) return
    f = request
    if (present(imaginary)) g = imaginary
    call send(fun, run, ask_prefetch, x, f, g)
  end subroutine prefetch

  ! Say whether a finite magnitude, in the objective's own units, is below largest_value in the
  ! run's.
  pure logical function in_range(run, magnitude)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: magnitude
    in_range = magnitude * min(run%unit, 1.0_wp) < largest_value / max(run%unit, 1.0_wp)
  end function in_range

  ! Return a derivative, held within the same range as the values.
  elemental real(wp) function bounded(h)
    real(wp), intent(in) :: h
    bounded = min(max(h, -largest_value), largest_value)
  end function bounded

  pure function complex_steps(here, x) result(h)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: x(here%n)
    real(wp) :: h(here%n)
    integer :: j

    do j = 1, here%n
      h(j) = complex_reach * size_at(here, j, x(j))
    end do
  end function complex_steps

  ! Get the host's Hessian, in the objective's own units.
  recursive subroutine call_hessian(fun, run, here, h)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(inout) :: h(run%n * run%n)
    real(wp) :: f

    f = 0
    h(1:run%n) = here%g / run%unit
    call send(fun, run, ask_hessian, here%x, f, h)
  end subroutine call_hessian

  ! Show the iterate to a host that wants it.
  recursive subroutine call_report(fun, run, here)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    real(wp) :: f, g(run%n + 1)

    if (.not. (run%set%reports .and. running(run))) return
    f = here%f / run%unit
    g = (/ here%g / run%unit, projected_gradient_norm(run%box, here, run%unit) /)
    run%iuser(word_iterations) = run%counts%iterations
    run%iuser(word_calls) = run%counts%calls
    call send(fun, run, ask_report, here%x, f, g)
  end subroutine call_report

  ! Call `fun`. It gets copies of n and x, so that an objective which writes to them does no harm.
  recursive subroutine send(fun, run, request, x, f, g)
    external :: fun
    type(run_t), intent(inout) :: run
    integer, intent(in) :: request
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(inout) :: f, g(*)
    real(wp) :: x_copy(run%n)
    integer :: n

    if (checking) call assert_in_box(run%box, x)
    n = run%n
    x_copy = x
    if (run%set%hosted) run%iuser(word_request) = request
    call fun(n, x_copy, f, g, run%iuser, run%ruser)
    if (run%set%hosted) then
      if (run%iuser(word_stop) /= 0) call finish(run, code_stopped)
    end if
  end subroutine send

end module e04kcf_callback
