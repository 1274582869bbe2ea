! The minimum whose covariance is being measured, and F around it. Values are taken as
!
!     y(s) = (F(x + s) - F(x)) / (2 errordef),
!
! whose inverse Hessian is the covariance. Along a direction one standard error long, y = t**2 / 2.
module e04kcf_centre
  use e04kcf_numbers, only: wp, eps, mere_rounding, is_finite, ratio
  use e04kcf_box, only: project
  use e04kcf_settings, only: gradient_given
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: call_objective, prefetch_room, prefetch, in_range, ask_both, ask_value
  use e04kcf_evaluation, only: enter_point
  implicit none
  private
  public :: centre_t, has_gradient, value_rounding, evaluate_at, evaluate_around

  type centre_t
    type(iterate_t) :: here             ! in the objective's own units
    real(wp) :: rise                    ! 2 errordef
    real(wp), pointer :: scale(:)       ! each variable's error with the others fixed, roughly
    real(wp) :: noise                   ! the least noise in y that any line has shown
    real(wp), pointer :: gradients(:, :, :)  ! of y, at the nodes of the last two lines kept
  end type centre_t

  ! This is the relative error sought in each curvature. A standard error then has half of it, which
  ! leaves a digit to spare on four.
  real(wp), parameter, public :: aim = 1.0e-5_wp
  ! A y beyond this is over 100 standard errors out, or behind a wall, and says nothing of x.
  real(wp), parameter :: remote = 1.0e4_wp

contains

  pure logical function has_gradient(run)
    type(run_t), intent(in) :: run
    has_gradient = run%set%gradient == gradient_given
  end function has_gradient

  ! Return the error in y that the rounding of F itself causes.
  pure real(wp) function value_rounding(centre)
    type(centre_t), intent(in) :: centre
    value_rounding = ratio(eps * abs(centre%here%f) / 4, centre%rise)
  end function value_rounding

  ! Get F at x, and G if it is given. The run keeps the lowest point.
  recursive subroutine evaluate_at(fun, run, x, f, g, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(run%n)
    real(wp), intent(out) :: f, g(run%n)
    logical, intent(out) :: usable

    g = 0
    call call_objective(fun, run, request(run), x, f, g)
    if (.not. has_gradient(run)) g = 0
    usable = is_finite(f) .and. all(is_finite(g))
    if (usable) usable = in_range(run, max(abs(f), maxval(abs(g))))
    if (usable) call enter_point(run, x, f, g)
  end subroutine evaluate_at

  ! Get y at each of some steps, which the host may evaluate together. It is 0 where it is not
  ! usable.
  recursive subroutine evaluate_around(fun, run, centre, steps, y, usable, gradients)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(in) :: centre
    real(wp), intent(in) :: steps(:, :)  ! one to a column
    real(wp), intent(out) :: y(:)
    logical, intent(out) :: usable(:)
    real(wp), intent(out), optional :: gradients(:, :)
    real(wp) :: x(run%n), g(run%n), f
    integer :: i, k, prefetched

    prefetched = 0
    do k = 1, size(y)
      if (k > prefetched) then
        prefetched = min(k - 1 + prefetch_room(run, 1), size(y))
        do i = k, prefetched
          call project(run%box, centre%here, steps(:, i), x)
          call prefetch(fun, run, request(run), x)
        end do
      end if
      call project(run%box, centre%here, steps(:, k), x)
      call evaluate_at(fun, run, x, f, g, usable(k))
      if (usable(k)) usable(k) = abs(f - centre%here%f) &
                                 <= remote * centre%rise + mere_rounding * abs(centre%here%f)
      y(k) = ratio(merge(f, centre%here%f, usable(k)) - centre%here%f, centre%rise)
      if (present(gradients)) gradients(:, k) = ratio(merge(g, 0.0_wp, usable(k)), centre%rise)
    end do
  end subroutine evaluate_around

  pure integer function request(run)
    type(run_t), intent(in) :: run
    request = merge(ask_both, ask_value, has_gradient(run))
  end function request

end module e04kcf_centre
