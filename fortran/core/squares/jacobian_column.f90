! One column of J, to the accuracy that the residuals allow, whatever their noise. The column is
! corrected so that J v is a difference along a given direction v. The steps t v begin long, and are
! shortened for as long as each difference agrees better with the last. Its error is taken to be
!
!     |this difference - the last| + | |bend| / t - what the last bend predicts of that |.
!
! The second term is next to 0 if the residuals are smooth. It shows noise when two differences
! agree by chance, and it shows a kink, at which they all agree. Noise goes as 1 / t, and so the
! next difference gives a second estimate of it.
module e04kcf_jacobian_column
  use e04kcf_numbers, only: wp, mere_rounding, ratio, vast
  use e04kcf_vectors, only: norm
  use e04kcf_run, only: run_t, running
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: relative_length
  use e04kcf_squares, only: multiply_jacobian
  use e04kcf_step_plan, only: finest_step
  use e04kcf_residuals, only: steepest
  use e04kcf_misfit, only: measure_misfit
  implicit none
  private
  public :: refine_column

  ! J is accurate enough once its relative error is below this. The standard errors that come from
  ! it then have their four digits, with one to spare.
  real(wp), parameter, public :: enough = 1.0e-5_wp
  ! The first step is this many sizes. Each after it is `shorter` times shorter, for at most
  ! most_steps, which span nine decades. The ratio is sqrt(17), so that no two differences agree by
  ! a period or by rounding.
  real(wp), parameter :: first_share = 0.25_wp, shorter = 4.123105625617661_wp
  integer, parameter :: most_steps = 16
  ! Noise may have cut the sizes. So if the longest steps are the best, they all begin again this
  ! many times longer, up to the first share of |x|.
  real(wp), parameter :: longer = shorter**3
  ! Until an error is below this share of what the step has changed, the steps may still be far too
  ! long. So they are shortened even if that gains nothing.
  real(wp), parameter :: convincing = 0.1_wp
  ! All errors beyond this share are alike, since noise alone gives any of them.
  real(wp), parameter :: useless = 0.5_wp
  ! A shorter step is better only if it divides the relative error by this. Noise alone varies less.
  real(wp), parameter :: least_gain = 2

  ! What one difference has found, for each unit of t.
  type difference_t
    real(wp) :: t
    real(wp) :: slope, bend             ! the lengths of J v, and of the bend over t
    real(wp) :: error                   ! in J v; vast if it is not known
  end type difference_t

contains

  ! Correct column j. v moves variable j towards its farther bound, and no variable by more than its
  ! size or its magnitude.
  recursive subroutine refine_column(fun, run, here, j, v, terms, error)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: v(run%n)
    real(wp), intent(in) :: terms       ! the size of the terms whose rounding errors are in r
    real(wp), intent(out) :: error      ! in J v; vast if the residuals could not be differenced
    type(difference_t) :: best
    real(wp) :: t, longest, room

    room = ratio(merge(run%box%upper(j), run%box%lower(j), v(j) > 0) - here%x(j), v(j))
    longest = min(first_share, room / 2)
    t = min(ratio(first_share, relative_length(here, v)), longest)
    do
      call shorten_steps(fun, run, here, j, v, terms, t, best)
      if (best%error < enough * best%slope .or. best%t < t / shorter .or. t >= longest) exit
      t = min(longer * t, longest)
    end do
    error = best%error
  end subroutine refine_column

  ! Take differences from the step `first` down, and leave the best of them in column j.
  recursive subroutine shorten_steps(fun, run, here, j, v, terms, first, best)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: v(run%n), terms, first
    type(difference_t), intent(out) :: best
    type(difference_t) :: last, new, before  ! `before` was the best until `best` was taken
    real(wp) :: step(run%n), t
    logical :: usable, better
    integer :: k

    last = difference_t(0.0_wp, 0.0_wp, 0.0_wp, vast)
    best = last
    before = last
    t = first
    do k = 1, most_steps
      if (t * abs(v(j)) <= finest_step * abs(here%x(j)) .and. best%error < vast) exit
      call take_difference(fun, run, here, j, v, t, last, new, step, usable)
      t = t / shorter
      if (.not. running(run)) exit
      if (.not. usable) cycle
      if (best%t <= last%t .and. best%error < vast) then  ! the best is the last
        best%error = max(best%error, new%error * (new%t / best%t))
        if (.not. is_better(best, before)) best = before
      end if
      better = is_better(new, best)
      if (.not. better .and. share(best) <= convincing) exit
      call correct(run, j, step(j))
      last = new
      if (better) before = best
      if (better) best = new
      if (new%error <= enough * new%slope) exit
      if (new%error < vast .and. new%t * (new%slope + new%bend) <= mere_rounding * terms) exit
    end do
    ! No shorter step has borne out the last one, whose agreement may be chance.
    if (best%t <= last%t .and. share(best) > convincing .and. before%error < vast) best = before
    if (best%t <= last%t) return
    call take_difference(fun, run, here, j, v, best%t, last, new, step, usable)
    if (usable) call correct(run, j, step(j))
    if (.not. usable) best%error = vast
  end subroutine shorten_steps

  ! Say whether a difference with a shorter step is to replace the best so far.
  pure logical function is_better(new, best)
    type(difference_t), intent(in) :: new, best

    is_better = best%error >= vast .or. least_gain * share(new) < share(best)
  end function is_better

  ! Return a difference's error, as a share of the change that it has seen.
  pure real(wp) function share(difference)
    type(difference_t), intent(in) :: difference

    share = min(ratio(difference%error, difference%slope + difference%bend), useless)
  end function share

  ! Difference the residuals along v. The misfit is left in place of the last residuals.
  recursive subroutine take_difference(fun, run, here, j, v, t, last, new, step, usable)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: v(run%n), t
    type(difference_t), intent(in) :: last  ! the one that J holds, if its t is not 0
    type(difference_t), intent(out) :: new
    real(wp), intent(out) :: step(run%n)  ! what x really took for t v
    logical, intent(out) :: usable
    real(wp) :: bend

    step = t * v
    call measure_misfit(fun, run, here, step, bend, usable)
    usable = usable .and. abs(step(j)) > 0
    new = difference_t(t, 0.0_wp, min(ratio(bend, t), vast), vast)
    if (.not. usable) return
    call multiply_jacobian(run%squares, step, run%squares%best%r)
    run%squares%best%r = run%squares%best%r + run%squares%last%r
    new%slope = min(ratio(norm(run%squares%best%r), t), vast)
    if (last%t <= 0) return
    new%error = min(ratio(norm(run%squares%last%r), t) &
                    + abs(new%bend - last%bend * (t / last%t)), vast)
  end subroutine take_difference

  ! Add the last misfit to column j, whose variable moved by h.
  subroutine correct(run, j, h)
    type(run_t), intent(inout) :: run
    integer, intent(in) :: j
    real(wp), intent(in) :: h
    real(wp) :: limit
    integer :: i

    limit = steepest(run)
    do i = 1, run%squares%m
      run%squares%jacobian(i, j) = min(max(run%squares%jacobian(i, j) &
                                           + ratio(run%squares%last%r(i), h), -limit), limit)
    end do
  end subroutine correct

end module e04kcf_jacobian_column
