! The iterate, which is called `here`: x, F and G, and what is known of F's scales and noise there.
! sizes.f90 and noise.f90 have the formulas for those.
module e04kcf_iterate
  use e04kcf_numbers, only: wp, eps
  use e04kcf_vectors, only: copy
  implicit none
  private
  public :: sizes_t, noise_t, iterate_t, attach_iterate, set_iterate, trapezoid_error

  type sizes_t
    real(wp), pointer :: now(:)         ! each variable's size at the iterate
    ! the limits on each size, and the largest |x| so far
    real(wp), pointer :: least(:), most(:), typical(:)
    real(wp), pointer :: start_x(:)     ! where the run began
    real(wp), pointer :: depths(:)      ! |H_jj| size_j**2, at the last Hessian
    ! Without a gradient, `steps` are the difference steps that the last Hessian verified, in sizes
    ! and signed towards a side with room. `anchor` is the x at which `most` was last relaxed.
    real(wp), pointer :: steps(:), anchor(:)
    real(wp) :: start_f = 0             ! F at the start
    real(wp) :: origin_below = huge(1.0_wp)  ! no variable is tried at 0 until |F| is below this
    real(wp) :: depth = huge(1.0_wp)    ! see sizes.f90
  end type sizes_t

  type noise_t
    real(wp) :: f = 0                   ! the error that was seen in F
    real(wp) :: level = 0               ! |F| where that error was seen
    real(wp) :: g = eps                 ! the error in G, relative to its change over a size
    real(wp) :: precision = eps         ! the epsilon of the numbers that F is returned in
    real(wp) :: indifference = 0        ! a gain below this begins the verdict: at first, fatol
    real(wp) :: least_indifference = 0  ! a gain below this begins it even at a flat minimum
    real(wp) :: least_step = 0          ! as in settings_t
    integer :: measured_at = -1         ! the count of points after the last measurement
  end type noise_t

  ! f and g are in the run's unit: see run.f90.
  type iterate_t
    integer :: n
    real(wp), pointer :: x(:), g(:)
    real(wp) :: f = huge(1.0_wp)
    type(sizes_t) :: sizes
    type(noise_t) :: noise
  end type iterate_t

  integer, parameter, public :: iterate_vectors = 10

contains

  ! Give the iterate its storage, of n rows and iterate_vectors columns, which must outlive it.
  subroutine attach_iterate(here, vectors)
    type(iterate_t), intent(out) :: here
    real(wp), intent(inout), target :: vectors(:, :)

    here%n = size(vectors, 1)
    here%x => vectors(:, 1)
    here%g => vectors(:, 2)
    here%sizes%now => vectors(:, 3)
    here%sizes%least => vectors(:, 4)
    here%sizes%most => vectors(:, 5)
    here%sizes%typical => vectors(:, 6)
    here%sizes%start_x => vectors(:, 7)
    here%sizes%depths => vectors(:, 8)
    here%sizes%steps => vectors(:, 9)
    here%sizes%anchor => vectors(:, iterate_vectors)
    here%sizes%steps = sqrt(eps)
    here%sizes%depths = 0
  end subroutine attach_iterate

  subroutine set_iterate(here, x, f, g)
    type(iterate_t), intent(inout) :: here
    real(wp), intent(in) :: x(here%n), f, g(here%n)

    call copy(here%n, x, here%x)
    here%f = f
    call copy(here%n, g, here%g)
  end subroutine set_iterate

  ! Return F(x + s) - F(x) - (G(x) + G(x + s))'s / 2, given f and g at x + s. If G is F's gradient,
  ! this is only noise and the third-order term -F'''[s, s, s] / 12.
  pure real(wp) function trapezoid_error(here, s, f, g)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: s(here%n), f, g(here%n)
    trapezoid_error = (f - here%f) - sum((here%g + g) * s) / 2
  end function trapezoid_error

end module e04kcf_iterate
