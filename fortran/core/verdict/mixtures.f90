! Search mixtures of the pivots' directions, since terms like x y z vanish along every one. Nor is
! it enough to mix the weak ones: as in x**2 y, a curvature that is slight but plain here may turn
! negative a little way along another direction. Stiff directions would drown such a fall, so the
! first mixture has them all, and each later one has fewer.
!
! Only a lower point counts here. A rise along a mixture says nothing of its parts.
module e04kcf_mixtures
  use e04kcf_numbers, only: wp, ratio, scatter
  use e04kcf_vectors, only: norm
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_direction
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_box, only: at_upper, at_lower
  use e04kcf_inquiry, only: inquiry_t, is_open
  use e04kcf_ray, only: ray_t, course_t, full_length, plan_ray, probe_both_ways, well_away
  implicit none
  private
  public :: search_mixtures

  ! There are this many mixtures. Each takes the directions' signs from another bit of their
  ! numbers, so that any two of eight appear both with like signs and with unlike.
  integer, parameter :: mixtures = 4
  ! From one mixture to the next, the greatest curvature that a member may have falls by this
  ! factor.
  real(wp), parameter :: softer = 100

contains

  recursive subroutine search_mixtures(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: v(run%n), mixed(run%n, mixtures), stiffness(model%m), share
    logical :: taken(model%m, mixtures)
    type(ray_t) :: ray
    type(course_t) :: ways(2)
    integer :: pivots, i, k

    stiffness = 0                       ! the root of the curvature over a ray's full length
    do k = 1, model%strong
      call pivot_direction(model, k, v)
      stiffness(k) = model%a(k, k) * ratio(norm(full_length(here, v)), norm(v))
    end do
    do i = 1, mixtures
      taken(:, i) = stiffness <= maxval(stiffness) / sqrt(softer)**(i - 1)
    end do
    mixed = 0
    do k = 1, model%m
      call pivot_direction(model, k, v)
      v = full_length(here, v)
      do i = 1, mixtures
        share = merge(scatter(mixtures * k + i), 0.0_wp, taken(k, i))
        if (btest(2 * k, i - 1)) share = -share
        if (at_upper(run%box, here, model%free(k))) share = -abs(share)
        if (at_lower(run%box, here, model%free(k))) share = abs(share)
        mixed(:, i) = mixed(:, i) + share * v
      end do
    end do
    do i = 1, mixtures
      if (count(taken(:, i)) < 2 .or. .not. is_open(run, inquiry)) return
      v = full_length(here, mixed(:, i))
      ! Steps in the strong pivots would undo their part in the mixture.
      pivots = merge(0, model%strong, any(taken(:model%strong, i)))
      ray = plan_ray(here, model, inquiry, v, pivots, 0.0_wp)
      ray%onward = well_away
      call probe_both_ways(fun, run, here, model, v, ray, inquiry, ways)
    end do
  end subroutine search_mixtures

end module e04kcf_mixtures
