! The step at which F's values along a line should best give its slope and its curvature. If F has
! the noise s and bends on the scale L, a second difference with the step h errs by
!
!     (h / L)**2 + 4 s / (F'' h**2),     which is least near h**2 = L sqrt(s / F'').
!
! L is taken to be one size, or the distance over which F would double if that is more, until F
! shows otherwise. Distances here are in sizes.
!
! Gill, Murray and Wright (1981), Practical Optimization.
module e04kcf_step_plan
  use e04kcf_numbers, only: wp, eps, vast, ratio
  implicit none
  private
  public :: expectation_t, planned_step, longest_step, assumed_noise

  ! What is expected of F along a direction.
  type expectation_t
    real(wp) :: depth = 0               ! |F''|; 0 if it is not known
    real(wp) :: span = vast             ! L, where F has shown it
    real(wp) :: deepest = vast**2       ! the most that F'' L**2 is taken to be
    real(wp) :: rounding = 0            ! noise in F that comes of moving this way
    real(wp) :: blind_reach = 1         ! the longest step while F shows no change at all
    real(wp) :: reach = 1               ! the longest step once F does change
  end type expectation_t

  ! No step is shorter than this share of L, which is eps**(1/3). Even where F has no rounding to
  ! speak of, that of x remains, and the cross terms of a forward difference are then best at this
  ! share.
  real(wp), parameter, public :: least_share = 6.0e-6_wp
  ! No step is longer than this share of L, however noisy F is. It would no longer be local.
  real(wp), parameter, public :: most_share = 0.3_wp
  ! No step is shorter than this share of |x|, so that its nodes are still well apart.
  real(wp), parameter, public :: finest_step = 16 * eps
  ! The limit `deepest` never cuts a step so short that F bends over it by less than this many
  ! noises, which gives three digits.
  real(wp), parameter :: least_noises = 4000

contains

  ! Return the noise to plan for, where F is f. A sum of squares is rounded with its residuals'
  ! terms, and so by eps sqrt(F depth), however small F is.
  elemental real(wp) function assumed_noise(noise, f, depth)
    real(wp), intent(in) :: noise, f, depth
    assumed_noise = max(noise, eps * sqrt(abs(f)) * sqrt(depth))
  end function assumed_noise

  ! Return the step that balances noise against truncation, for what is expected of the line.
  pure real(wp) function planned_step(line, f, noise) result(h)
    type(expectation_t), intent(in) :: line
    real(wp), intent(in) :: f, noise
    real(wp) :: depth, span, blur, shallow

    depth = merge(line%depth, abs(f), line%depth > 0)
    h = sqrt(sqrt(eps)) * min(line%span, 1.0_wp)
    if (depth <= 0) return
    span = min(max(sqrt(ratio(abs(f), depth)), 1.0_wp), line%span)
    blur = sqrt(ratio(assumed_noise(max(noise, line%rounding), f, &
                                    depth * min(span, 1.0_wp)**2), depth))
    shallow = min(span, sqrt(ratio(line%deepest, depth)))
    h = min(balanced(span, blur), max(balanced(shallow, blur), sqrt(least_noises) * blur))
  end function planned_step

  ! Return the longest step along a direction of this Euclidean length for which no node is beyond
  ! max_step.
  pure real(wp) function longest_step(max_step, length)
    real(wp), intent(in) :: max_step, length
    longest_step = ratio(max_step / 4, length)
  end function longest_step

  ! Return the best step for L = span and sqrt(s / F'') = blur.
  pure real(wp) function balanced(span, blur)
    real(wp), intent(in) :: span, blur
    balanced = min(max(sqrt(span) * sqrt(blur), least_share * span), most_share * span)
  end function balanced

end module e04kcf_step_plan
