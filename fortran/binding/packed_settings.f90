! The settings, as they arrive from Python: one array of integers and one of reals.
module e04kcf_packed_settings
  use e04kcf_numbers, only: wp
  use e04kcf_settings, only: settings_t, method_classic
  implicit none
  private
  public :: unpack_settings

  integer, parameter :: integer_method = 1, integer_gradient = 2
  integer, parameter :: integer_max_iterations = 3  ! negative for the default
  integer, parameter :: integer_max_calls = 4       ! 0 for the default
  integer, parameter :: integer_hessian_given = 5, integer_reports = 6, integer_check = 7
  integer, parameter :: integer_prefetching = 8, integer_paired = 9, integer_axes_wanted = 10
  integer, parameter :: real_xtol = 1, real_max_step = 2, real_fatol = 3  ! 0 for the defaults
  integer, parameter :: real_spread = 4
  integer, parameter, public :: packed_integers = 10, packed_reals = 4

contains

  pure function unpack_settings(integers, reals) result(settings)
    integer, intent(in) :: integers(packed_integers)
    real(wp), intent(in) :: reals(packed_reals)
    type(settings_t) :: settings

    settings%hosted = .true.
    settings%method = integers(integer_method)
    settings%last_call = settings%method == method_classic  ! as in E04KCF
    settings%gradient = integers(integer_gradient)
    if (integers(integer_max_iterations) >= 0) then
      settings%max_iterations = integers(integer_max_iterations)
    end if
    settings%max_calls = integers(integer_max_calls)
    settings%hessian_given = integers(integer_hessian_given) /= 0
    settings%reports = integers(integer_reports) /= 0
    settings%check_gradient = integers(integer_check) /= 0
    settings%check_hessian = settings%check_gradient
    settings%prefetching = integers(integer_prefetching) /= 0
    settings%paired = integers(integer_paired) /= 0
    settings%axes_wanted = integers(integer_axes_wanted) /= 0
    settings%fatol = reals(real_fatol)
    settings%spread = reals(real_spread)
    if (reals(real_xtol) > 0) settings%xtol = reals(real_xtol)
    if (reals(real_max_step) > 0) settings%max_step = min(reals(real_max_step), settings%max_step)
  end function unpack_settings

end module e04kcf_packed_settings
