! Is a differenced J to blame for a step that gained too little? If so, the run goes over to better
! differences: from forward ones to central ones, or to those of conjugate_jacobian.f90.
!
! What a step of length t falls short by goes as t**2 if curvature is the cause. It goes as t if J
! is wrong, and does not shrink at all if the residuals are noisy.
module e04kcf_roughness
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_vectors, only: norm
  use e04kcf_model, only: model_t
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_iterate, only: iterate_t
  use e04kcf_squares, only: nowhere
  use e04kcf_evaluation, only: forward_errors
  use e04kcf_variance, only: variance
  use e04kcf_linear_model, only: jacobian_error
  implicit none
  private
  public :: miss_t, persists, refine_differences

  ! A step that gained too little of what it promised.
  type miss_t
    real(wp) :: length, shortfall
  end type miss_t

  type(miss_t), parameter, public :: no_miss = miss_t(0.0_wp, 0.0_wp)

contains

  ! Choose better differences, and disown J, if it is to blame for the step s.
  subroutine refine_differences(run, here, model, s, gain, last, miss)
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: s(run%n), gain
    type(miss_t), intent(in) :: last, miss  ! the miss before from this iterate, and that of s

    if (.not. is_differenced(run)) return
    if (is_blurred(run, here, model, s, gain)) then
      run%squares%central = .true.
      run%squares%jacobian_x = nowhere
    else if (persists(run, here, last, miss)) then
      run%squares%central = .true.
      run%squares%conjugate = .true.
      run%squares%jacobian_x = nowhere
    end if
  end subroutine refine_differences

  ! Say whether the errors of forward differences may be much of the gain that the step s promised.
  pure logical function is_blurred(run, here, model, s, gain)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: s(run%n), gain

    is_blurred = .not. run%squares%central
    if (is_blurred) is_blurred = gain / forward_errors < jacobian_error(run) &
                                 * sqrt(here%f / run%squares%m) * norm(sqrt(model%diagonal) * s)
  end function is_blurred

  ! Say whether a shorter step has fallen short by more than curvature can explain. That counts only
  ! within a standard error of each variable, since farther out the residuals may simply saturate.
  pure logical function persists(run, here, longer, shorter)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(miss_t), intent(in) :: longer, shorter
    real(wp) :: share

    persists = shorter%length < longer%length .and. longer%shortfall <= run%n * variance(run, here)
    if (.not. persists) return
    share = ratio(shorter%length, longer%length)
    persists = shorter%shortfall > longer%shortfall * share * sqrt(share)  ! between t and t**2
  end function persists

end module e04kcf_roughness
