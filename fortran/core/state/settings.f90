! How a run is to go about its problem.
module e04kcf_settings
  use e04kcf_numbers, only: wp, vast
  implicit none
  private
  public :: settings_t

  ! This is the largest n that is accepted. E04KCF's workspace, n (n + 7), then fits a default
  ! integer.
  integer, parameter, public :: largest_n = 10000

  integer, parameter, public :: method_classic = 0, method_adaptive = 1
  integer, parameter, public :: method_check_only = 2  ! examine any given gradient, and stop
  integer, parameter, public :: gradient_given = 0, gradient_central = 1, gradient_complex = 2

  ! This is the accuracy sought in x, in sizes. One Newton step from a point that is good to 1e-6
  ! reaches it, so it seldom costs more than a call.
  real(wp), parameter :: default_xtol = 1.0e-10_wp
  ! A line search ends once F's slope is down to this share of the first. The share is small,
  ! because another trial costs one call and another iteration a whole Hessian.
  real(wp), parameter :: default_flatness = 0.25_wp

  type settings_t
    sequence                            ! so that all copies of the core have the same type
    integer :: method = method_classic
    integer :: gradient = gradient_given
    integer :: residuals = 0            ! their number, if F is a sum of squares; else 0
    integer :: max_iterations = huge(0)
    integer :: max_calls = 0            ! the limit on all calls; if 0, max_points is the limit
    integer :: max_points = 0           ! the limit without Hessian probes; if 0, the method's own
    logical :: hosted = .false.         ! `fun` is a host, which answers requests: see callback.f90
    logical :: paired = .false.         ! the host has a Jacobian only where it was last called
    logical :: hessian_given = .false.
    logical :: reports = .false.        ! the host wants to see each iterate
    logical :: prefetching = .false.    ! the host wants to be told of the points that are coming
    ! the host wants each iterate with its curvature; classic only
    logical :: monitored = .false.
    logical :: check_gradient = .true.  ! test a given G against F
    logical :: check_hessian = .true.   ! test a given H against G
    logical :: stop_after_checks = .false.
    logical :: last_call = .false.      ! end with a call at the point returned
    logical :: axes_wanted = .false.    ! J is to give a covariance: see final_jacobian.f90
    logical :: far_bounds = .false.     ! a bound beyond infinite_x holds; only one on it is none
    real(wp) :: xtol = default_xtol     ! the last Newton step, relative to each variable's size
    real(wp) :: fatol = 0               ! a fall in F that is not worth pursuing
    real(wp) :: spread = 0              ! a curve's F for the best constant: see signal.f90
    real(wp) :: max_step = vast         ! the longest step, in the Euclidean norm
    real(wp) :: flatness = default_flatness  ! the share of the slope that a line search may leave
    real(wp) :: least_step = 0          ! the shortest step of a difference of G, in sizes
    ! the |x| that counts as infinite; if 0, it goes by the start
    real(wp) :: infinite_x = 0
  end type settings_t

end module e04kcf_settings
