! Which variables a Hessian that is singular, or nearly so, leaves undetermined. This is only for
! the message of code 5, and costs no call.
module e04kcf_undetermined
  use e04kcf_numbers, only: wp, ratio
  use e04kcf_model, only: model_t
  use e04kcf_pivots, only: pivot_direction
  use e04kcf_codes, only: finding_undecided, finding_weak
  implicit none
  private
  public :: mark_undetermined

  ! A variable takes part in a direction if it has this share of the largest scaled move. A smaller
  ! one may be only the error in H.
  real(wp), parameter, public :: taking_part = 0.01_wp
  ! A scaled pivot below this can spoil the confirmation of variables that have no part in it.
  real(wp), parameter :: slight = 1.0e-3_wp

contains

  ! Mark the variables that the weak pivots' directions move, if such a pivot is slight or comes
  ! mostly from E. If there is no such pivot, mark those of the least pivot if it is slight, and
  ! otherwise those whose curvature was not confirmed.
  subroutine mark_undetermined(model, failed, findings)
    type(model_t), intent(in) :: model
    logical, intent(in) :: failed(model%n)
    integer, intent(out) :: findings(model%n)
    real(wp) :: pivots(model%m), v(model%n)
    logical :: weak(model%m)
    integer :: k

    findings = finding_undecided
    do k = 1, model%m
      pivots(k) = ratio(model%a(k, k)**2, abs(model%diagonal(model%free(k))))
      weak(k) = k > model%strong .and. .not. model%definite
      if (weak(k)) weak(k) = pivots(k) <= slight .or. 2 * model%added(k) > model%a(k, k)**2
    end do
    if (any(failed) .and. .not. any(weak)) then
      weak = pivots <= min(minval(pivots), slight)
      if (.not. any(weak)) where (failed) findings = finding_weak
    end if
    do k = 1, model%m
      if (.not. weak(k)) cycle
      call pivot_direction(model, k, v)
      v = abs(v) * sqrt(abs(model%diagonal))
      where (v > taking_part * maxval(v)) findings = finding_weak
      findings(model%free(k)) = finding_weak
    end do
  end subroutine mark_undetermined

end module e04kcf_undetermined
