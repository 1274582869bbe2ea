! A variable with a large offset, like a mean beside its spread, can be smooth along itself and
! still spoil the others' gradients. If their curvature is confirmed once the far stiffer variables
! stay put, the sizes of the stiff ones are cut to match.
module e04kcf_offsets
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_sizes, only: finest_probe, smallest_size, update_sizes
  use e04kcf_hessian_check, only: test_prediction
  implicit none
  private
  public :: cut_stiff_sizes

  ! A variable is far stiffer than another if its sqrt(H_jj) size_j is this many times as large. Its
  ! probe then changes F a hundred times as much.
  real(wp), parameter :: far_stiffer = 10

contains

  recursive subroutine cut_stiff_sizes(fun, run, here, model, tested, failed, reach, tolerance, &
                                       resized)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: tested(run%n), failed(run%n)
    real(wp), intent(in) :: reach, tolerance  ! of the probe that failed
    logical, intent(out) :: resized
    real(wp) :: stiffness(run%n), softest
    logical :: stiff(run%n), still_failed(run%n), consistent
    integer :: j

    resized = .false.
    stiffness = sqrt(max(model%diagonal, 0.0_wp)) * here%sizes%now
    softest = minval(stiffness, mask=failed)
    stiff = tested .and. .not. failed .and. stiffness > far_stiffer * softest
    if (softest <= 0 .or. .not. any(stiff)) return
    call test_prediction(fun, run, here, model, tested .and. .not. stiff, reach, tolerance, &
                         still_failed, consistent)
    resized = .not. any(still_failed)
    if (.not. resized) return
    do j = 1, run%n
      if (.not. stiff(j)) cycle
      here%sizes%most(j) = max(here%sizes%now(j) * softest / stiffness(j), &
                               finest_probe / reach * abs(here%x(j)), smallest_size)
    end do
    call update_sizes(here)
  end subroutine cut_stiff_sizes

end module e04kcf_offsets
