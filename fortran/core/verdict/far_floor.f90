! A floor on which F is level can be a minimum along one stretch and a saddle along the next. That
! happens where two terms of a model have merged and share their weight freely: they cannot part
! with any gain while the weights differ in sign. So look along the floor, past where a variable
! changes sign, for a point at which H is no longer the iterate's, and search the weak directions
! there.
module e04kcf_far_floor
  use e04kcf_numbers, only: wp, ratio, signed_scatter, span
  use e04kcf_vectors, only: norm, dot
  use e04kcf_model, only: model_t, is_free, multiply
  use e04kcf_pivots, only: pivot_direction, weak_level
  use e04kcf_run, only: run_t, running
  use e04kcf_iterate, only: iterate_t, set_iterate
  use e04kcf_sizes, only: relative_length, update_sizes
  use e04kcf_box, only: project, box_t, room_along
  use e04kcf_noise, only: clearly
  use e04kcf_evaluation, only: evaluate_value
  use e04kcf_hessian, only: renew_hessian
  use e04kcf_newton, only: newton_step
  use e04kcf_advance, only: advance
  use e04kcf_line_search, only: line_search
  use e04kcf_inquiry, only: inquiry_t, is_open, resume_lower, resume_new_hessian
  use e04kcf_group_test, only: search_each
  implicit none
  private
  public :: search_far_floor

  ! A change of sign is sought within this many sizes. Farther out the direction is too uncertain.
  real(wp), parameter :: few = 3
  ! A variable's change of sign counts only if it moves by this share of its size, which is the
  ! error in the direction. F is level if it rises by no more than that error could cause.
  real(wp), parameter :: least_move = 0.01_wp
  ! Going this many times the distance to a zero leaves that variable at half its present size.
  real(wp), parameter :: overshoot = 1.5_wp
  ! H is compared over a step of this many sizes, and may differ by this same share, which is far
  ! above truncation.
  real(wp), parameter :: comparing = 0.003_wp
  ! At most this many Newton iterations are spent at the far point. Each costs a Hessian. It is
  ! empirical.
  integer, parameter :: most_iterations = 8

contains

  ! Search from a far point of the floor, if H differs there. A search in vain overwrites the
  ! iterate's own Hessian, which must then be taken again. So it is made only once until F really
  ! falls.
  recursive subroutine search_far_floor(fun, run, here, model, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    type(inquiry_t), intent(inout) :: inquiry
    real(wp), target :: x(run%n), g(run%n)
    real(wp) :: target
    type(iterate_t) :: there
    logical :: found

    if (model%definite .or. run%counts%searched_far .or. .not. is_open(run, inquiry)) return
    if (inquiry%evidence%zero .or. inquiry%evidence%plateau &
        .or. .not. inquiry%evidence%stationary) return
    there = here
    there%x => x
    there%g => g
    call find_far_floor(fun, run, here, model, inquiry%margin, x, there%f, g, found)
    if (.not. found) return
    run%counts%searched_far = .true.
    target = here%f - clearly * inquiry%margin
    call search_there(fun, run, there, model, target, inquiry)
    if (inquiry%resume == resume_lower) then  ! a ray has made that iteration already
      call set_iterate(here, x, there%f, g)
    else if (there%f < target .and. running(run) .and. norm(x - here%x) <= run%set%max_step) then
      call advance(fun, run, here, x, there%f, g)
      inquiry%resume = resume_lower
    else
      inquiry%resume = resume_new_hessian
    end if
    model%measured_at = -1
    call update_sizes(here)
  end subroutine search_far_floor

  ! Run Newton's method from `there`, back to the floor or below the target, and then search the
  ! weak directions.
  recursive subroutine search_there(fun, run, there, model, target, inquiry)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: there
    type(model_t), intent(inout) :: model
    real(wp), intent(in) :: target
    type(inquiry_t), intent(inout) :: inquiry
    real(wp) :: p(run%n), gain, x(run%n), f, g(run%n)
    logical :: found
    integer :: attempt

    do attempt = 1, most_iterations
      call update_sizes(there)
      call renew_hessian(fun, run, there, model)
      call newton_step(fun, run, there, model, p, gain)
      found = gain > clearly * inquiry%margin .and. attempt < most_iterations
      if (found) call line_search(fun, run, there, p, x, f, g, found)
      if (.not. found) exit
      call set_iterate(there, x, f, g)
      if (f < target) return
    end do
    inquiry%margin = there%f - target
    if (running(run)) then
      call search_each(fun, run, there, model, span(model%strong + 1, model%m), .true., inquiry)
    end if
  end subroutine search_there

  ! Find a point along the flattest direction, past a change of sign, where F is level and H
  ! differs.
  recursive subroutine find_far_floor(fun, run, here, model, margin, x, f, g, found)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: margin
    real(wp), intent(out) :: x(run%n), f, g(run%n)
    logical, intent(out) :: found
    real(wp), dimension(run%n) :: v, step
    integer :: side

    call pivot_direction(model, model%m, v)
    v = v / relative_length(here, v)
    do side = 1, -1, -2
      step = side * v * distance(run%box, here, side * v)
      found = any(abs(step) > 0) .and. 2 * norm(step) <= run%set%max_step
      call project(run%box, here, step, x)
      if (found) call evaluate_value(fun, run, here, x, f, g, found)
      if (.not. found) cycle
      found = f - here%f <= margin + least_move**2 * sum(abs(model%diagonal) * step * step)
      if (.not. found) cycle

      call compare_curvature(fun, run, here, model, margin, x, f, found)
      if (found) return
    end do
  end subroutine find_far_floor

  ! Compare a second difference at x, where F is f, with what the iterate's H predicts. Each
  ! variable has a like share in its step.
  recursive subroutine compare_curvature(fun, run, here, model, margin, x, f, differs)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: margin, x(run%n), f
    logical, intent(out) :: differs
    real(wp) :: step(run%n), hs(run%n), beside(run%n), values(2), bend
    integer :: side

    step = merge(ratio(signed_scatter(span(1, run%n)), sqrt(abs(model%diagonal))), 0.0_wp, &
                 is_free(model) .and. abs(model%diagonal) > 0)
    step = comparing * ratio(step, relative_length(here, step))
    call multiply(model, step, hs)
    bend = dot(run%n, step, hs)
    do side = 1, 2
      call project(run%box, here, x - here%x + step, beside)
      call evaluate_value(fun, run, here, beside, values(side), hs, differs)
      if (.not. differs) return
      step = -step
    end do
    differs = abs(sum(values - f) - bend) > (comparing + weak_level(model)) * bend + margin
  end subroutine compare_curvature

  ! Return a distance along v that is a little past the first change of sign, and short of the
  ! second. It is 0 if there is none within a few sizes and within the box.
  pure real(wp) function distance(box, here, v)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: v(box%n)
    real(wp) :: zeros(box%n), first

    zeros = -ratio(here%x, v)
    where (zeros <= 0 .or. abs(v) < least_move * here%sizes%now) zeros = 2 * few
    first = minval(zeros)
    distance = min(overshoot * first, (first + minval(zeros, mask=zeros > first)) / 2, &
                   room_along(box, here, v))
    if (first > few .or. distance <= first) distance = 0
  end function distance

end module e04kcf_far_floor
