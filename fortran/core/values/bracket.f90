! The sections that a search for a step has taken, the next step to try, and what they come to.
!
! A section that a parabola does not fit is too long, and one whose bend is lost in the noise is too
! short. F's curvature along the line is "verified" if some step is neither. If none is, F is flat
! there, or straight; or it is "broken", by a kink or a jump, if the misfit falls too slowly with
! the step.
module e04kcf_bracket
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_sizes, only: felt, far_off
  use e04kcf_section, only: section_t, truncation, noise_error, bend_error, fine_nodes, is_misfit
  use e04kcf_step_plan, only: expectation_t, planned_step
  implicit none
  private
  public :: bracket_t, measurement_t, add_section, may_be_noise, suspect, conclude

  type bracket_t
    type(section_t) :: short            ! the last section that was not too long
    type(section_t) :: long, longer     ! the last two that were too long
    ! the first too long, and the first with about the last one's misfit
    type(section_t) :: first, steady
    type(section_t) :: best             ! of those too long, the one with the least error
    integer :: cuts = 0                 ! how many were too long
  end type bracket_t

  ! What a search has found out about F along one line.
  type measurement_t
    type(section_t) :: section          ! the best section
    real(wp) :: error = 1               ! the relative error in its bend
    real(wp) :: span = 0                ! as in expectation_t
    logical :: verified = .false., broken = .false.
  end type measurement_t

  ! A bend is verified if its relative error is below verified_error. A longer step is sought until
  ! noise accounts for no more than fair_error, and is aimed at good_error.
  real(wp), parameter :: verified_error = 0.1_wp, fair_error = 0.02_wp, good_error = 0.005_wp
  ! Truncation up to this leaves five digits in the Hessian, and is never worth a shorter step.
  real(wp), parameter, public :: harmless = 2.0e-5_wp
  ! Truncation is worth a shorter step only once it is `unbalanced` times the error from noise, for
  ! both are mere estimates; or once it reaches most_truncation, where the step is most of the
  ! distance L over which F's bend changes.
  real(wp), parameter :: unbalanced = 30, most_truncation = 0.5_wp
  ! In a rough section, an error in the bend of this share of the slope is accepted, since it does
  ! no harm to a step.
  real(wp), parameter :: beside_slope = 1.0e-4_wp
  ! A step within this factor of the planned one is kept. A rough section allows more than a fine
  ! one.
  real(wp), parameter :: rough_slack = 100, fine_slack = 8

  ! With nothing to go by, the step changes by this factor. The range of good steps, from noise to
  ! truncation, is wider, so a leap cannot miss it.
  real(wp), parameter :: leap = 1000
  ! The step is cut at most this many times, which spans 24 orders of magnitude.
  integer, parameter, public :: most_leaps = 8
  ! One quantity explains another that is within this factor of it.
  real(wp), parameter, public :: explains = 30
  ! A misfit grows as h at a kink, and as h**2 or faster where F is smooth.
  real(wp), parameter :: kink_power = 1.5_wp
  ! A kink too looks like a bend, on the scale of the noise. A real bend is at least this many
  ! noises deep.
  real(wp), parameter :: least_depth = 1.0e4_wp
  ! L is never limited so far that F bends over it by less than this many noises. The verdict's
  ! search within it can then see F clearly rise.
  real(wp), parameter :: searchable_depth = 1.0e5_wp
  ! A limit on L grows by this at each search that would have passed without it.
  real(wp), parameter :: relaxation = 4

contains

  ! Take note of a section, where F is f. h is the next step, or 0 if there is none worth trying.
  subroutine add_section(found, line, f, noise, section, h)
    type(bracket_t), intent(inout) :: found
    type(expectation_t), intent(inout) :: line
    real(wp), intent(in) :: f, noise
    type(section_t), intent(in) :: section
    real(wp), intent(out) :: h

    if (is_truncated(section)) then
      call add_long(found, line, f, noise, section, h)
    else
      call add_short(found, line, f, noise, section, h)
    end if
  end subroutine add_section

  ! Say whether a section is too long: it cannot be used, or its truncation error outweighs that
  ! from noise.
  pure logical function is_truncated(section)
    type(section_t), intent(in) :: section
    real(wp) :: bend

    is_truncated = .not. section%usable
    if (is_truncated .or. .not. is_misfit(section%misfit, section%noise)) return
    bend = abs(section%bend)
    if (section%nodes < fine_nodes) bend = bend + beside_slope * abs(section%slope)
    is_truncated = truncation(section, bend) &
                   > max(harmless, min(unbalanced * noise_error(section), most_truncation))
  end function is_truncated

  ! Take note of a section that is too long, and choose a shorter step. If it is the first, and its
  ! misfit is small, that misfit gives L itself.
  subroutine add_long(found, line, f, noise, long, h)
    type(bracket_t), intent(inout) :: found
    type(expectation_t), intent(inout) :: line
    real(wp), intent(in) :: f, noise
    type(section_t), intent(in) :: long
    real(wp), intent(out) :: h
    real(wp) :: now, share

    now = abs(long%h)
    share = 1
    if (long%usable) share = sqrt(truncation(long, abs(long%bend)))
    line%span = now / share
    h = now / leap
    if (share < 1 .and. .not. found%long%usable) then
      line%depth = ratio(abs(long%bend), now**2)
      h = max(h, min(planned_step(line, f, noise), now / 2))
    end if
    if (abs(found%short%h) > now) found%short%usable = .false.  ! a shorter step contradicts it
    if (found%short%usable) then
      h = max(h, sqrt(abs(found%short%h)) * sqrt(now))
      if (2 * h > now) h = 0
    end if

    if (.not. found%first%usable) found%first = long
    if (.not. found%steady%usable .or. found%steady%misfit > explains * long%misfit) then
      found%steady = long
    end if
    if (bend_error(long) < bend_error(found%best)) found%best = long
    found%longer = found%long
    found%long = long
    found%cuts = found%cuts + 1
    if (found%cuts > most_leaps) h = 0
  end subroutine add_long

  ! Take note of a section that is not too long, and choose another step if noise makes that worth
  ! while.
  subroutine add_short(found, line, f, noise, short, h)
    type(bracket_t), intent(inout) :: found
    type(expectation_t), intent(inout) :: line
    real(wp), intent(in) :: f, noise
    type(section_t), intent(in) :: short
    real(wp), intent(out) :: h
    real(wp) :: now, slack, error

    now = abs(short%h)
    error = noise_error(short)
    h = leap * now
    if (error < 1) then
      line%depth = ratio(abs(short%bend), now**2)
      h = max(planned_step(line, f, noise), now * sqrt(error / good_error))
    end if
    slack = merge(fine_slack, rough_slack, short%nodes == fine_nodes)
    if (error <= fair_error) then
      if (h < slack * now .and. now < slack * h) h = 0
      if (h < now .and. found%short%usable) h = 0
    else if (abs(short%slope) > max(leap * short%noise, felt * abs(f) * now)) then
      h = 0                             ! F is steep, and straight as far as a step can tell
    end if
    if (h > now) then
      h = min(h, merge(line%reach, line%blind_reach, registers(short)))
      if (found%cuts > 0) h = min(h, sqrt(now) * sqrt(abs(found%long%h)))
      if (h < 2 * now .or. short%cramped) h = 0
    end if
    found%short = short
  end subroutine add_short

  ! Say whether a section shows a slope or a bend beyond the noise.
  pure logical function registers(section)
    type(section_t), intent(in) :: section
    registers = section%usable &
                .and. max(abs(section%slope), abs(section%bend)) > explains * section%noise
  end function registers

  ! Say whether a misfit, at the end of a search, may be noise. It may in three cases. No section
  ! was short enough. Or the short one has no bend that could cause the misfit, as on one tread of a
  ! staircase. Or its bend is as large as the misfit, as when noise fits a parabola by chance.
  pure logical function may_be_noise(found)
    type(bracket_t), intent(in) :: found
    real(wp) :: share, bend

    may_be_noise = found%long%usable
    if (.not. (found%long%usable .and. found%short%usable)) return
    share = abs(found%short%h / found%long%h)
    bend = abs(found%short%bend) + ratio(abs(found%short%cubic), share)
    may_be_noise = bend <= explains * found%short%noise &
                   .or. found%long%misfit * share**2 > explains * bend
    if (truncation(found%long, abs(found%long%bend)) < 1) return
    may_be_noise = may_be_noise .or. explains * abs(found%short%bend) > found%long%misfit
  end function may_be_noise

  ! Choose the section whose misfit is to be sought again as noise, and the spacing t at which to
  ! seek it. That spacing is amid the steps which showed the same misfit. If shorter steps have only
  ! done worse, as when x is rounded, it is that of the best section. It goes to the side where F
  ! changes less, and so away from any wall.
  pure subroutine suspect(found, section, t)
    type(bracket_t), intent(in) :: found
    type(section_t), intent(out) :: section
    real(wp), intent(out) :: t

    section = found%long
    t = sqrt(abs(found%long%h)) * sqrt(abs(found%steady%h))
    if (bend_error(found%best) < verified_error .and. bend_error(found%short) > verified_error) then
      section = found%best
      t = abs(section%h) / 2
    end if
    t = sign(t, section%h)
    if (section%central .and. abs(section%rise(2)) < abs(section%rise(1))) t = -t
  end subroutine suspect

  ! Say whether a section that is too long will still do, if no shorter one can be had.
  pure logical function is_passable(long)
    type(section_t), intent(in) :: long
    is_passable = long%usable &
                  .and. (bend_error(long) < verified_error &
                         .or. abs(long%slope) > leap * long%misfit)
  end function is_passable

  ! Say whether the sections show a kink or a jump.
  pure logical function is_broken(found)
    type(bracket_t), intent(in) :: found
    real(wp) :: stretch

    is_broken = .not. (found%short%usable .or. is_passable(found%long))
    if (.not. (found%long%usable .and. found%longer%usable)) return
    if (is_passable(found%long) .and. .not. found%short%usable) return
    is_broken = found%long%misfit &
                > found%longer%misfit * abs(found%long%h / found%longer%h)**kink_power
    if (.not. registers(found%short)) return
    stretch = min(abs(found%long%h / found%short%h), leap)
    is_broken = is_broken .and. max(abs(found%short%slope), stretch * abs(found%short%bend)) &
                < least_depth / stretch * found%short%noise
  end function is_broken

  ! Choose the best section, and say what the search has found. `expected` is what was expected of
  ! the line at first, and `line` is the same as the sections have changed it.
  subroutine conclude(found, expected, line, measured)
    type(bracket_t), intent(in) :: found
    type(expectation_t), intent(in) :: expected, line
    type(measurement_t), intent(out) :: measured
    real(wp) :: depth

    measured%broken = is_broken(found)
    if (found%short%usable) then
      measured%section = found%short
      if (bend_error(found%long) < min(bend_error(found%short), verified_error) &
          .and. bend_error(found%short) > fair_error) measured%section = found%long
    else if (is_passable(found%long)) then
      measured%section = found%long
    else if (measured%broken) then
      ! Beside a bound only the slope's sign matters, and the nearest chord has that best.
      measured%section = found%long
      if (.not. found%long%central) then
        measured%section%slope = ratio(found%long%rise(1), found%long%t(1)) * abs(found%long%h)
      end if
    else                                ! F is 0, and a pure power of the step
      measured%section = found%first
      measured%section%slope = 0
      measured%section%bend = 0
    end if
    measured%error = bend_error(measured%section)
    measured%verified = measured%error <= verified_error .and. .not. measured%broken

    measured%span = expected%span
    if (found%cuts == 0 .and. relaxation**2 &
        * truncation(measured%section, abs(measured%section%bend)) < harmless) then
      measured%span = relaxation * measured%span
    end if
    if (.not. measured%verified) return
    depth = ratio(abs(measured%section%bend), measured%section%h**2)
    if (found%cuts > 0) then
      measured%span = max(line%span, sqrt(ratio(searchable_depth * measured%section%noise, depth)))
    end if
    if (line%deepest < depth * (min(measured%span, 1.0_wp) / far_off)**2) then
      measured%span = sqrt(line%deepest / depth)
    end if
  end subroutine conclude

end module e04kcf_bracket
