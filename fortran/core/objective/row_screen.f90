! Which rows of a given Jacobian may be wrong? One short step s screens them all, by
!
!     r_i(x + s) - r_i(x) = (J s)_i,
!
! which holds for J somewhere along the step. J at the far end is asked for only if that at the near
! end will not do. gradient_check.f90 then examines the worst rows.
module e04kcf_row_screen
  use e04kcf_callback, only: call_value
  use e04kcf_noise, only: clearly
  use e04kcf_numbers, only: eps, ratio, wp
  use e04kcf_box, only: generic_step, project
  use e04kcf_iterate, only: iterate_t
  use e04kcf_residuals, only: probe_jacobian, require_jacobian
  use e04kcf_run, only: run_t
  use e04kcf_squares, only: residual_terms
  implicit none
  private
  public :: screen_rows, row_noise

  ! This is the length of the screening step, in sizes. Over it curvature mostly stays below the
  ! tolerance, and so does rounding.
  real(wp), parameter :: screen_reach = 2.0e-7_wp
  ! A row is suspect if it misses by more than this share of the sum of the step's effects on its
  ! residual.
  real(wp), parameter :: row_tolerance = 1.0e-5_wp

contains

  ! Find the rows that fail by most. The list is filled up with zeros if fewer fail.
  recursive subroutine screen_rows(fun, run, here, rows)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(out) :: rows(:)
    real(wp) :: x(run%n), s(run%n), f
    logical :: usable

    rows = 0
    call require_jacobian(fun, run, here)
    call generic_step(run%box, here, screen_reach * here%sizes%now, s)
    if (all(abs(s) <= 0)) return
    call project(run%box, here, s, x)
    s = x - here%x
    call call_value(fun, run, x, f, usable)
    if (.not. usable) return
    call find_suspects(run, here, s, run%squares%jacobian, rows)
    if (all(rows == 0)) return
    call probe_jacobian(fun, run, here, x, usable)
    if (usable) call find_suspects(run, here, s, run%squares%probed, rows)
  end subroutine screen_rows

  ! List the worst rows, after a call at the step s. The Jacobian at its far end is taken to be
  ! `far`.
  subroutine find_suspects(run, here, s, far, rows)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: s(run%n), far(run%squares%m, run%n)
    integer, intent(out) :: rows(:)
    real(wp) :: worst(size(rows)), change, slope, terms, bend, excess
    integer :: i, k

    rows = 0
    worst = 1
    do i = 1, run%squares%m
      change = run%squares%last%r(i) - run%squares%base%r(i)
      slope = sum(run%squares%jacobian(i, :) * s)
      terms = residual_terms(run%squares, i, s)
      bend = abs(sum(far(i, :) * s) - slope)
      excess = ratio(abs(change - slope), &
                     bend + row_tolerance * terms + clearly * row_noise(run, here, i))
      k = minloc(worst, 1)
      if (excess <= worst(k)) cycle
      worst(k) = excess
      rows(k) = i
    end do
  end subroutine find_suspects

  ! Return the rounding error of residual i, which goes by the size of its terms.
  pure real(wp) function row_noise(run, here, i)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: i

    row_noise = eps * (abs(run%squares%base%r(i)) + residual_terms(run%squares, i, here%x))
  end function row_noise

end module e04kcf_row_screen
