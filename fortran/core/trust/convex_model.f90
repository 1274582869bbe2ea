! Make a newly measured Hessian that is not definite into a model to take steps with.
!
! Negative curvature sends every step to the region's edge. Far from a saddle a definite model leads
! better, and H + E is at hand.
!
! Along a level direction v there is neither slope nor curvature, and a step's part along it is one
! error divided by another. So the model gets curvature there, in the region's own metric:
!
!     H + c u u',     u = (v / unit**2) / |v / unit|**2.
!
! For any c > 0, its minimiser is the nearest of those that H alone has.
module e04kcf_convex_model
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_vectors, only: norm, dot
  use e04kcf_model, only: model_t, add_outer, absorb_modification
  use e04kcf_factor, only: solve_factored
  use e04kcf_pivots, only: pivot_direction, weak_level
  use e04kcf_sizes, only: relative_length, wide_sizes
  use e04kcf_iterate, only: iterate_t
  use e04kcf_curvature, only: indefinite_levels
  use e04kcf_region, only: region_t, narrowing
  implicit none
  private
  public :: make_convex

  ! The iterate is close to a saddle if H is indefinite and the modified Newton step is this many
  ! times shorter than the radius, and than one size. Empirical.
  real(wp), parameter :: saddle_ratio = 10
  ! A direction is level only if a step loses less than this share of its gain by keeping off it.
  real(wp), parameter :: most_loss = 0.01_wp

contains

  ! Make the model convex. It and p are as newton_step left them. Close to a saddle H stays as it
  ! is, since a definite model would hardly move.
  subroutine make_convex(here, model, region, p)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    type(region_t), intent(in) :: region
    real(wp), intent(in) :: p(here%n)
    real(wp) :: unit(here%n)

    if (model%indefinite) then
      if (relative_length(here, p) <= min(region%radius, 1.0_wp) / saddle_ratio) return
    end if
    if (.not. model%definite) unit = wide_sizes(here) * narrowing(here, model)
    call absorb_modification(model)
    if (.not. model%definite) call anchor_level_directions(here, model, unit)
  end subroutine make_convex

  ! Give curvature c to each level direction v. c is what v would have if H's entries did not
  ! cancel. A step then loses what the slope would gain over one unit along v, and what it costs to
  ! take the part along v out of the step p in the strong directions.
  subroutine anchor_level_directions(here, model, unit)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: unit(model%n)
    real(wp), dimension(model%n) :: root, p, v, u, nothing
    real(wp) :: gain, terms, slope, along, loss
    integer :: k

    root = sqrt(abs(model%diagonal))
    call solve_factored(model, model%strong, here%g, p, gain)
    nothing = 0
    do k = model%strong + 1, model%m
      call pivot_direction(model, k, v)
      terms = norm(root * v)
      if (model%a(k, k) > sqrt(indefinite_levels * weak_level(model)) * terms) cycle
      slope = abs(dot(model%n, here%g, v))
      u = ratio(ratio(v / unit, norm(v / unit)), norm(v / unit)) / unit
      along = abs(dot(model%n, u, p))
      loss = max(along, ratio(1.0_wp, norm(v / unit))) * slope + (along * model%a(k, k))**2 / 2
      if (loss > most_loss * gain) cycle
      call add_outer(model, terms * u, nothing)
      model%factored = .false.
    end do
  end subroutine anchor_level_directions

end module e04kcf_convex_model
