! Look for a lower point wherever the evidence leaves room for one. A strict, settled minimum
! leaves none, and costs no call.
module e04kcf_search
  use e04kcf_numbers, only: wp, positions, span
  use e04kcf_model, only: model_t, list_free
  use e04kcf_pivots, only: pivot_direction, set_pivot
  use e04kcf_box, only: off_bounds
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_wall, only: leave_wall
  use e04kcf_curvature, only: factor_free_block
  use e04kcf_convergence, only: near
  use e04kcf_inquiry, only: variable_t, inquiry_t, is_open, resume_lower
  use e04kcf_multipliers, only: multipliers
  use e04kcf_group_test, only: search_each
  use e04kcf_undetermined, only: mark_undetermined
  use e04kcf_cone, only: search_cone
  use e04kcf_profile, only: restore_model, profile_falls, profile_unclear, profile_level, &
                            profile_rises
  use e04kcf_near_profile, only: test_near_profile
  use e04kcf_distant_profile, only: test_distant_profile, test_tail
  use e04kcf_floor, only: add_line, moved_by
  use e04kcf_far_floor, only: search_far_floor
  use e04kcf_line_test, only: search_line
  use e04kcf_mixtures, only: search_mixtures
  use e04kcf_margin, only: set_margin
  implicit none
  private
  public :: search_nearby

  ! At most this many near profiles are tested, since each costs several Hessians.
  integer, parameter :: batches = 4

contains

  ! Search the lines that the evidence calls for. The iterate moves to the first lower point that is
  ! found.
  recursive subroutine search_nearby(fun, run, here, model, p, variables, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: p(run%n)    ! the Newton step, or the flat part of it
    type(variable_t), intent(in) :: variables(run%n)
    type(inquiry_t), intent(inout) :: inquiry
    logical :: suspect(run%n)

    model%final = .true.
    call leave_wall(run%wall)
    call set_margin(fun, run, here, model, inquiry)
    if (.not. inquiry%evidence%strict) call search_weak(fun, run, here, model, variables, inquiry)
    if (inquiry%evidence%strict .and. model%strong < model%m) then
      call search_each(fun, run, here, model, span(model%m, model%m), .true., inquiry)
    end if
    if (.not. (inquiry%settled .and. inquiry%evidence%definite)) then
      call search_line(fun, run, here, model, p, merge(model%m, 0, model%definite), 0.0_wp, inquiry)
    end if
    ! A multiplier of the wrong sign is suspect if the variable's own Newton step is not short.
    suspect = variables%failed .or. (variables%free .and. .not. inquiry%evidence%stationary)
    if (any(variables%loose)) then
      suspect = suspect .or. (variables%loose .and. -multipliers(run%box, here) &
                              > near(run%set, here) * here%sizes%now * model%diagonal)
    end if
    if (any(suspect)) call search_each(fun, run, here, model, positions(suspect), .false., inquiry)
    if (any(variables%loose)) call search_off_bounds(fun, run, here, model, variables, inquiry)
    call search_far_floor(fun, run, here, model, inquiry)
    call search_profiles(fun, run, here, model, variables, inquiry)
  end subroutine search_nearby

  ! Test F's profile in the variables that lead unclear lines, one by one or in a few batches. Rays
  ! can also miss a floor that bends sharply. So unless they have found one, or F is zero, the
  ! profile is tested wherever H is weak or not confirmed, if that is in only a few variables. Then
  ! any level floor is tested far away.
  recursive subroutine search_profiles(fun, run, here, model, variables, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(variable_t), intent(in) :: variables(run%n)
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: chords(run%n, batches)
    logical :: held(run%n), chosen(run%n)
    integer :: shapes(batches), shape, leaders(run%n), total, k

    if (.not. is_open(run, inquiry)) return
    if (inquiry%evidence%plateau .or. inquiry%evidence%walled) return  ! no profile could help
    inquiry%culprit = maxloc(abs(inquiry%floor%step) / here%sizes%now, 1)
    if (inquiry%evidence%exact) then
      call test_tail(fun, run, here, model, inquiry%floor, inquiry%margin, inquiry%evidence%plateau)
      return
    end if
    chosen = inquiry%unclear .or. variables%failed
    chosen(model%free(model%strong + 1:model%m)) = .true.
    if (inquiry%evidence%strict .or. inquiry%evidence%zero .or. any(inquiry%floor%held) &
        .or. count(chosen) > batches) chosen = inquiry%unclear
    total = count(chosen)
    leaders(:total) = positions(chosen)
    shapes = profile_rises
    do k = 1, min(total, batches)
      held = .false.
      held(leaders(k:total:batches)) = .true.
      call test_near_profile(fun, run, here, model, held, inquiry%margin, shapes(k), chords(:, k))
      if (shapes(k) == profile_falls) inquiry%resume = resume_lower
      if (shapes(k) == profile_falls) return
      if (shapes(k) == profile_level) then
        call restore_model(fun, run, here, model)
        ! A variable that is level alone has no floor.
        if (count(moved_by(model, chords(:, k))) == 1) shapes(k) = profile_unclear
      end if
      if (shapes(k) /= profile_unclear) cycle
      if (any(held .and. inquiry%unclear)) exit
      shapes(k) = profile_rises         ! the rays' own finding stands
    end do
    if (total > 0) call restore_model(fun, run, here, model)
    if (any(shapes == profile_unclear)) return
    do k = 1, batches
      if (shapes(k) == profile_level) call add_line(inquiry%floor, here, model, chords(:, k))
    end do
    inquiry%evidence%enclosed = .not. any(inquiry%floor%held)
    if (inquiry%evidence%enclosed) return

    inquiry%culprit = maxloc(abs(inquiry%floor%step) / here%sizes%now, 1)
    call test_distant_profile(fun, run, here, model, inquiry%floor, inquiry%margin, shape)
    if (shape == profile_falls) inquiry%resume = resume_lower
    if (shape /= profile_falls) call restore_model(fun, run, here, model)
    inquiry%evidence%level = shape == profile_level
    inquiry%evidence%plateau = shape == profile_rises
  end subroutine search_profiles

  ! Search along mixtures, and then along each pivot that is not strong. The error in one such
  ! direction can hide the slope of the next. So a pivot whose curvature F itself has shown helps to
  ! follow the valleys of the later ones. Until then it is made too stiff to move anything.
  recursive subroutine search_weak(fun, run, here, model, variables, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(variable_t), intent(in) :: variables(run%n)
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: v(run%n)
    logical :: failed(run%n)
    integer :: k

    failed = variables%failed
    call mark_undetermined(model, failed, run%outcome%findings)
    call search_mixtures(fun, run, here, model, inquiry)
    do k = model%strong + 1, model%m
      call pivot_direction(model, k, v)
      call set_pivot(model, k, v, max(sum(abs(model%diagonal) * v * v), model%a(k, k)**2))
    end do
    call search_each(fun, run, here, model, span(model%strong + 1, model%m), .true., inquiry)
  end subroutine search_weak

  ! A strict minimum needs a definite Hessian over the loosely held variables and the free ones
  ! together. Otherwise the ways into the box are searched too.
  recursive subroutine search_off_bounds(fun, run, here, model, variables, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(variable_t), intent(in) :: variables(run%n)
    type(inquiry_t), intent(inout) :: inquiry

    if (.not. is_open(run, inquiry)) return
    call list_free(model, variables%free .or. variables%loose)
    call factor_free_block(fun, run, here, model)
    if (model%definite) return
    inquiry%evidence%strict = .false.
    if (any(variables%loose .and. off_bounds(run%box, here%x))) then
      inquiry%evidence%definite = .false.  ! such a variable is reported as free
    end if
    call search_weak(fun, run, here, model, variables, inquiry)
    call search_cone(fun, run, here, model, inquiry)
  end subroutine search_off_bounds

end module e04kcf_search
