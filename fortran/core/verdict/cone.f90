! Negative curvature that the bounds allow. Where H is indefinite over variables that sit on their
! bounds, its pivots' directions may all leave the box. So for each such variable j,
!
!     minimise v'Hv   subject to   v_j = 1 inward, and v_i inward for each other i on a bound,
!
! by coordinate descent in the scaled variables. v is searched unless its curvature is strong.
module e04kcf_cone
  use e04kcf_numbers, only: wp
  use e04kcf_vectors, only: dot
  use e04kcf_model, only: model_t, multiply, entry
  use e04kcf_pivots, only: weak_level
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: at_lower, at_upper
  use e04kcf_curvature, only: equilibrate
  use e04kcf_inquiry, only: inquiry_t, is_open
  use e04kcf_line_test, only: search_line
  implicit none
  private
  public :: search_cone

  ! Coordinate descent makes at most this many sweeps. It needs only the sign of v'Hv, and costs no
  ! call.
  integer, parameter :: sweeps = 50
  ! In the scaled variables, no other variable moves more than this many times as far as variable j.
  ! That keeps the descent bounded where H is indefinite.
  real(wp), parameter :: widest = 100

contains

  recursive subroutine search_cone(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: root(run%n), v(run%n), hv(run%n), new
    integer :: start, sweep, i, j, k, l

    call equilibrate(here, model, root)
    do start = 1, model%m
      if (.not. is_open(run, inquiry)) return
      j = model%free(start)
      if (.not. (at_lower(run%box, here, j) .or. at_upper(run%box, here, j))) cycle
      v = 0
      v(j) = merge(1, -1, at_lower(run%box, here, j)) / root(j)
      call multiply(model, v, hv)
      do sweep = 1, sweeps
        do k = 1, model%m
          i = model%free(k)
          if (i == j) cycle
          new = v(i) - hv(i) / root(i) / max(model%diagonal(i) / root(i), root(i) / widest)
          new = max(new, merge(0.0_wp, -widest / root(i), at_lower(run%box, here, i)))
          new = min(new, merge(0.0_wp, widest / root(i), at_upper(run%box, here, i)))
          if (abs(new - v(i)) <= 0) cycle
          do l = 1, run%n
            hv(l) = hv(l) + entry(model, l, i) * (new - v(i))
          end do
          v(i) = new
        end do
        if (dot(run%n, v, hv) < -weak_level(model) * sum((v * root)**2)) exit
      end do
      if (dot(run%n, v, hv) <= weak_level(model) * sum((v * root)**2)) then
        call search_line(fun, run, here, model, v, 0, 0.0_wp, inquiry)
      end if
    end do
  end subroutine search_cone

end module e04kcf_cone
