! How a run is to go about its problem.
module e04kcf_settings
  use e04kcf_numbers, only: wp, vast
  implicit none
  private
  public :: settings_t

  ! The largest n. Its n (n + 7) fits a default integer.
  integer, parameter, public :: largest_n = 10000

  integer, parameter, public :: method_classic = 0, method_adaptive = 1
  integer, parameter, public :: method_check_only = 2  ! examine the gradient, and stop
  integer, parameter, public :: gradient_given = 0, gradient_central = 1, gradient_complex = 2

  ! One Newton step from a point good to 1e-6 reaches this, so it seldom costs more than a call.
  real(wp), parameter :: default_xtol = 1.0e-10_wp
  ! It is small, because another trial costs one call and another iteration a whole Hessian.
  real(wp), parameter :: default_flatness = 0.25_wp

  type settings_t
    sequence                            ! so that all copies of the core have the same type
    integer :: method = method_classic
    integer :: gradient = gradient_given
    integer :: residuals = 0            ! if F is the sum of the squares of so many
    integer :: max_iterations = huge(0)
    integer :: max_calls = 0            ! 0: max_points is the limit
    integer :: max_points = 0           ! calls, Hessian probes apart; 0: the method's own limit
    logical :: hosted = .false.         ! the objective also answers requests: see callback.f90
    logical :: paired = .false.         ! it has the Jacobian only where it was last called
    logical :: hessian_given = .false.
    logical :: reports = .false.        ! the host wants to see each iterate
    logical :: prefetching = .false.    ! and to be told of the points that are coming
    logical :: monitored = .false.      ! or to see each with its curvature; classic only
    logical :: check_gradient = .true.  ! if it is given
    logical :: check_hessian = .true.   ! likewise
    logical :: stop_after_checks = .false.
    logical :: last_call = .false.      ! end with a call at the point returned
    logical :: far_bounds = .false.     ! a bound beyond the horizon holds; one on it is none
    real(wp) :: xtol = default_xtol     ! the last Newton step, relative to each variable's size
    real(wp) :: fatol = 0               ! a fall in F that is not worth pursuing
    real(wp) :: max_step = vast         ! the longest step, in the Euclidean norm
    real(wp) :: flatness = default_flatness  ! the share of the slope that a line search may leave
    real(wp) :: least_step = 0          ! of a difference of G, in sizes
    real(wp) :: infinite_x = 0          ! |x| that counts as infinite; 0: relative to the start
  end type settings_t

end module e04kcf_settings
