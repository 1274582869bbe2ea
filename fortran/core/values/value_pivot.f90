! A weak pivot, from F's values alone. The error of an inverse Hessian is that of its entries over
! the least pivot. So a small pivot is measured again along its own direction v, with a step fitted
! to that line, and so are the slope along v and its cross terms with the later directions. An error
! e in the entries turns v by e, and then changes the pivot by e**2 only.
!
! As in hessian/weak_pivot.f90, H_ij has been divided by root_i root_j, and each direction
! multiplied by root.
module e04kcf_value_pivot
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_vectors, only: dot, norm
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: weak_level, pivot_direction, replace_in_column
  use e04kcf_run, only: running, run_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_noise, only: value_noise
  use e04kcf_iterate, only: iterate_t
  use e04kcf_section, only: section_t, take_nodes, slope_error, rough_nodes, fine_nodes
  use e04kcf_step_plan, only: expectation_t, most_share, longest_step, assumed_noise
  use e04kcf_bracket, only: measurement_t
  use e04kcf_step_search, only: search_step
  use e04kcf_cross_term, only: cross_term
  implicit none
  private
  public :: doubtful_level, pivot_from_values

  ! A pivot is measured again if it is within this many times the entries' error. One that only has
  ! to lead a step needs one digit, and one for the verdict needs five.
  real(wp), parameter :: rough_errors = 10, fine_errors = 1.0e5_wp
  ! A pivot above this is never measured again, since its own line is hardly better than the axes.
  real(wp), parameter :: highest_doubtful = 0.3_wp
  ! A pivot is trusted above this many times the curvature that the error in v could give it.
  real(wp), parameter :: turned_errors = 30

contains

  ! Return the scaled curvature up to which a pivot is measured again.
  pure real(wp) function doubtful_level(model)
    type(model_t), intent(in) :: model
    doubtful_level = min(merge(fine_errors, rough_errors, model%fine) * model%error, &
                         highest_doubtful)
  end function doubtful_level

  ! Replace column k of the Schur complement, and the entries of H behind it. What G lacks of the
  ! slope along v goes into the model's g_correction.
  recursive subroutine pivot_from_values(fun, run, here, model, k, root, scaled, doubt, trusted)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(inout) :: model
    integer, intent(in) :: k
    real(wp), intent(in) :: root(model%n), scaled(model%n)  ! the pivot's direction, times root
    real(wp), intent(inout) :: doubt    ! the error in the pivot
    logical, intent(out) :: trusted     ! the pivot is positive beyond doubt
    real(wp) :: v(model%n), u(model%n), length, other, pivot, slope, turned, least, cross, skew
    type(iterate_t) :: local            ! the iterate, with the noise that this line shows
    type(measurement_t) :: measured
    type(section_t) :: beside
    integer :: j, l

    j = model%free(k)
    trusted = model%a(k, k) > weak_level(model)
    if (k == 1 .or. model%indefinite .or. .not. (model%verified(j) .and. running(run))) return
    length = relative_length(here, scaled / root)
    v = scaled / root / length
    local = here
    call search_step(fun, run, local, v, merge(fine_nodes, rough_nodes, model%fine), &
                     expect_along_pivot(run, here, model, v, model%a(k, k) / length**2), measured)
    if (.not. measured%section%usable .or. .not. running(run)) return
    ! A line that only grazes a corner of the box has no room for a section.
    if (measured%section%cramped .and. abs(measured%section%h) < eps) return
    pivot = measured%section%bend * (length / measured%section%h)**2
    doubt = max(measured%error * abs(pivot), &
                4 * measured%section%noise * (length / measured%section%h)**2)
    if (doubt > model%error * sum(scaled**2) .or. abs(pivot - model%a(k, k)) > 1) then  ! no better
      doubt = model%error
      return
    end if
    ! Noise that only this line has revealed was in the entries too.
    turned = model%error * max(ratio(value_noise(local), value_noise(here)), 1.0_wp)
    least = huge(least)
    do l = 1, k - 1
      least = min(least, model%a(l, l)**2)
    end do
    turned = min(turned, 1.0_wp)**2 * sum(scaled**2) / least
    trusted = trusted .or. (measured%verified .and. pivot > turned_errors * turned)
    doubt = max(doubt, turned)

    slope = measured%section%slope
    if (abs(slope) <= slope_error(measured%section) .and. .not. measured%verified) slope = 0
    model%g_correction(j) = (slope / abs(measured%section%h) &
                             - dot(run%n, here%g + model%g_correction, v)) / v(j)
    call replace_in_column(model, k, k, root, pivot)
    do l = k + 1, model%m
      cross = 0                         ! at a minimum, a line with no curvature has no cross term
      if (measured%verified .and. model%verified(model%free(l))) then
        call pivot_direction(model, k, u, l)
        other = relative_length(here, u / root)
        u = u / root / other
        call take_nodes(fun, run, here, u, measured%section, merge(2, 1, model%fine), beside)
        call cross_term(fun, run, here, v, u, measured%section, beside, model%fine, cross, skew)
        if (skew >= 1) cycle
        cross = cross * length * other
      end if
      if (abs(cross - model%a(l, k)) < 1) call replace_in_column(model, l, k, root, cross)
    end do
  end subroutine pivot_from_values

  ! Return what is expected of F along a pivot's direction v. The rounding of x moves a node off the
  ! line, and F's slope and curvature across the line turn that into noise.
  pure function expect_along_pivot(run, here, model, v, depth) result(line)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: v(run%n), depth
    type(expectation_t) :: line
    real(wp) :: rounding(run%n), across

    rounding = merge(eps * abs(here%x), 0.0_wp, abs(v) > 0)
    across = sum(abs(model%diagonal) * v * v)
    line%depth = max(abs(depth), model%error * across)
    line%span = 1
    line%rounding = sum((abs(here%g) + abs(model%diagonal) * rounding) * rounding)
    line%rounding = assumed_noise(line%rounding, here%f, across)
    line%reach = min(most_share, longest_step(run%set%max_step, norm(v)))
    line%blind_reach = line%reach
  end function expect_along_pivot

end module e04kcf_value_pivot
