! Find a step at which F's values along a line do give its slope and its curvature: begin with the
! planned one, and take sections until one is neither too long nor too short.
!
! A misfit that shorter steps do not explain may be noise. It is then sought again away from x,
! since noise is everywhere, unlike a narrow feature, a kink or a jump. If it is found, the search
! begins again.
!
! Gill, Murray, Saunders and Wright (1983), Computing forward-difference intervals for numerical
! optimization.
module e04kcf_step_search
  use e04kcf_numbers, only: wp, minute, ratio
  use e04kcf_run, only: running, run_t
  use e04kcf_noise, only: value_noise, note_noise, note_precision, unseen_noise
  use e04kcf_iterate, only: iterate_t
  use e04kcf_noise_estimate, only: samples, noise_along
  use e04kcf_section, only: section_t, nodes_t, take_section, fit_section
  use e04kcf_step_plan, only: expectation_t, planned_step, least_share, finest_step
  use e04kcf_bracket, only: bracket_t, measurement_t, add_section, may_be_noise, conclude, &
                            most_leaps, explains, harmless, suspect
  implicit none
  private
  public :: search_step, first_step

  ! A search takes at most this many sections. They are enough to leap from the smallest size to 1,
  ! and then to close the bracket.
  integer, parameter :: most_sections = 5 * most_leaps

contains

  ! Measure F's slope and curvature along v, which is one size long.
  recursive subroutine search_step(fun, run, here, v, nodes, expected, measured, ahead)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: v(run%n)
    integer, intent(in) :: nodes
    type(expectation_t), intent(in) :: expected
    type(measurement_t), intent(out) :: measured
    type(nodes_t), intent(in), optional :: ahead  ! the first section's nodes, if taken already
    type(section_t) :: new
    type(bracket_t) :: found, empty
    type(expectation_t) :: line
    real(wp) :: h, first, finest, t, seen
    logical :: telling
    integer :: attempt

    line = expected
    finest = finest_along(here, v)
    first = first_step(here, line, v)
    h = first
    do attempt = 1, most_sections
      if (attempt == 1 .and. present(ahead)) then
        h = ahead%h
        call take_section(fun, run, here, v, h, nodes, new, ahead)
      else
        call take_section(fun, run, here, v, h, nodes, new)
      end if
      if (.not. running(run)) exit
      if (new%usable) call learn_noise(here, line, new)
      call add_section(found, line, here%f, value_noise(here), new, h)
      if (h > 0 .and. h < finest) h = merge(finest, 0.0_wp, abs(new%h) > 2 * finest)

      if (h <= 0 .and. may_be_noise(found)) then
        call suspect(found, new, t)
        t = sign(min(abs(t), line%blind_reach / samples), t)
        call noise_along(fun, run, here, t * v, seen, telling)
        if (seen > 2 * new%noise) then
          call note_noise(here, min(seen, explains * new%misfit))
          line = expected
          found = empty
          h = max(opening(here, line), first)
        end if
      end if
      if (h <= 0) exit
    end do
    call conclude(found, expected, line, measured)
  end subroutine search_step

  pure real(wp) function first_step(here, line, v)
    type(iterate_t), intent(in) :: here
    type(expectation_t), intent(in) :: line
    real(wp), intent(in) :: v(here%n)
    first_step = max(opening(here, line), finest_along(here, v))
  end function first_step

  ! Return the shortest step along v that the rounding of x allows.
  pure real(wp) function finest_along(here, v) result(finest)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(here%n)
    finest = minval(ratio(max(finest_step * abs(here%x), minute), abs(v)), mask=abs(v) > 0)
  end function finest_along

  ! Return the planned step, but no longer than is safe while F has shown nothing.
  pure real(wp) function opening(here, line)
    type(iterate_t), intent(in) :: here
    type(expectation_t), intent(in) :: line
    opening = min(planned_step(line, here%f, value_noise(here)), line%blind_reach)
  end function opening

  ! Fit a section, and record what it shows of the noise at no cost. That is single precision, or a
  ! residue which is small enough to be rounding, and to do no harm if it is not.
  subroutine learn_noise(here, line, section)
    type(iterate_t), intent(inout) :: here
    type(expectation_t), intent(in) :: line
    type(section_t), intent(inout) :: section
    real(wp) :: terms

    call note_precision(here, here%f + section%rise(:section%nodes))
    call fit_section(section, max(value_noise(here), line%rounding))
    terms = sqrt(abs(here%f)) * sqrt(abs(section%bend)) / max(abs(section%h), least_share)
    if (section%residue > value_noise(here) .and. section%residue &
        < min(unseen_noise * max(terms, abs(here%f)), harmless * abs(section%bend))) then
      call note_noise(here, section%residue)
    end if
    call fit_section(section, max(value_noise(here), line%rounding))
  end subroutine learn_noise

end module e04kcf_step_search
