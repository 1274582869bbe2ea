! Each variable's size: the length against which its steps, probes and tolerances are measured.
!
!     size = min(max(|x|, least_size), most_size)
!
! least_size keeps the size from vanishing with x. It is the length over which curvature makes the
! variable matter, but no more than `typical`, the largest |x| that it is known to take.
! most_size is set where F proves rough on the scale of |x|: a variable with a large offset.
! All of them follow a change of unit, except for the first guess at a variable that starts at 0.
module e04kcf_scaling
  use e04kcf_numbers, only: wp, eps, vast, ratio
  use e04kcf_run, only: run_t, value_scale
  use e04kcf_model, only: model_t, multiply_magnitudes
  implicit none
  private
  public :: guess_sizes, update_sizes, learn_sizes, wide_sizes, relative_length
  public :: difference_length, probe_reach

  ! No size is smaller, so that dividing by its square is safe.
  real(wp), parameter, public :: smallest_size = 1.0e-45_wp

contains

  subroutine guess_sizes(run)
    type(run_t), intent(inout) :: run
    integer :: j

    do j = 1, run%n
      run%typical(j) = abs(run%x(j))
      if (run%typical(j) < smallest_size) then
        run%typical(j) = max(min(max(abs(run%lower(j)), abs(run%upper(j))), 1.0_wp), smallest_size)
      end if
    end do
    run%least_size = run%typical
    run%most_size = vast**2
    call update_sizes(run)
  end subroutine guess_sizes

  subroutine update_sizes(run)
    type(run_t), intent(inout) :: run
    integer :: j

    do j = 1, run%n
      run%size(j) = min(max(abs(run%x(j)), run%least_size(j)), run%most_size(j))
      run%size(j) = max(run%size(j), 1.0e4_wp * eps * abs(run%x(j)))
    end do
  end subroutine update_sizes

  ! least_size = (|H| |x| + |g|) / |H_jj| + sqrt(|F| / |H_jj|): the distance at which the variable's
  ! own curvature outweighs the terms whose rounding errors are in G and F.
  subroutine learn_sizes(run, model)
    type(run_t), intent(inout) :: run
    type(model_t), intent(in) :: model
    real(wp) :: terms(run%n), length
    integer :: j

    call multiply_magnitudes(model, run%x, terms)
    run%typical = max(run%typical, abs(run%x))
    run%depth = sum(abs(model%diagonal) * run%typical * run%typical)
    do j = 1, run%n
      if (.not. model%fresh(j)) cycle
      length = ratio(terms(j) + abs(run%g(j)), abs(model%diagonal(j))) &
               + sqrt(ratio(value_scale(run), abs(model%diagonal(j))))
      if (length <= 0 .or. abs(model%diagonal(j)) <= 0) length = run%typical(j)
      run%least_size(j) = max(min(run%typical(j), length), min(length / 1000, 1.0_wp), &
                              smallest_size)
    end do
    call update_sizes(run)
  end subroutine learn_sizes

  ! The sizes as the whole run has known them, before curvature cut them down.
  pure function wide_sizes(run)
    type(run_t), intent(in) :: run
    real(wp) :: wide_sizes(run%n)
    wide_sizes = max(run%size, min(run%typical, run%most_size))
  end function wide_sizes

  ! The largest |step| / size.
  pure real(wp) function relative_length(run, step)
    type(run_t), intent(in) :: run
    real(wp), intent(in) :: step(run%n)
    relative_length = maxval(abs(step) / run%size)
  end function relative_length

  ! The forward-difference step for variable j, were its size `length`. It balances truncation
  ! against the noise in G, and against the rounding of x, which goes by |x| whatever the size.
  pure real(wp) function difference_length(run, j, length)
    type(run_t), intent(in) :: run
    integer, intent(in) :: j
    real(wp), intent(in) :: length
    difference_length = sqrt(run%noise_g + eps * max(abs(run%x(j)) / length - 1, 0.0_wp)) * length
  end function difference_length

  ! A relative distance far enough for G's change to stand clear of its noise, and near enough
  ! for the curvature to be constant: the cube root of the noise.
  pure real(wp) function probe_reach(run)
    type(run_t), intent(in) :: run
    probe_reach = run%noise_g**(1.0_wp / 3)
  end function probe_reach

end module e04kcf_scaling
