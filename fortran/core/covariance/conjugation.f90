! Axes u_1, ..., u_k with u_i' H u_j = 1 if i = j and 0 if not, so that the covariance is the sum of
! the u u'. This is Gram-Schmidt in H's inner product, with each product measured on F. Along such
! axes H is the identity, so its condition number costs no digits.
!
! Each variable's direction is first made conjugate by the solver's Hessian. If the measured cross
! terms still explain much of its curvature, they are taken out and it is measured again, as in
! Daniel, Gragg, Kaufman and Stewart (1976). A direction is flat if it has no curvature beyond
! doubt, or none that the cross terms do not explain.
!
! The centre is off the true minimum by some `offset`, in standard errors. A valley that bends by
! kappa has fourth = kappa**2 / 2, and off its floor a false curvature of 2 kappa offset. With the
! line's own third-order term, that is the doubt which the centre's position adds:
!
!     drift = 2 sqrt(2 |fourth|) offset + 6 |third slope| / curvature.
module e04kcf_conjugation
  use e04kcf_numbers, only: wp, eps, ratio
  use e04kcf_products, only: times, transpose_times
  use e04kcf_vectors, only: norm
  use e04kcf_codes, only: axis_none, axis_measured, axis_flat, axis_unknown
  use e04kcf_box, only: at_upper
  use e04kcf_run, only: run_t
  use e04kcf_centre, only: centre_t
  use e04kcf_line, only: line_t, beyond_doubt
  use e04kcf_window, only: measure_line, showing, quiet
  use e04kcf_coupling, only: measure_couplings
  implicit none
  private
  public :: basis_t, add_axis, offset

  type basis_t
    logical :: strict                   ! the solver has confirmed that H is positive definite
    integer :: k = 0                    ! the axes so far
    real(wp), pointer :: axes(:, :)
    real(wp), pointer :: widths(:)      ! the step that suited each axis
    real(wp), pointer :: slopes(:), slope_errors(:)  ! y's slope along each axis
    real(wp) :: error = 0               ! the largest in any curvature or cross term
    real(wp) :: bending = 0             ! the largest relative drift, for an offset of 1
    logical :: drifted = .false.        ! drift alone has made some direction flat
  end type basis_t

  ! A direction is conjugate enough if the cross terms explain at most this share of its curvature,
  ! beyond their errors. Larger ones must prove themselves by vanishing in the next round. Far out
  ! along a flat direction they do not.
  real(wp), parameter :: tilted = 0.01_wp
  ! A direction is measured at most this many times. Each round removes all but the error of the
  ! cross terms, so these exhaust F's digits.
  integer, parameter :: most_rounds = 5
  ! The first window reaches half a standard error, by a curvature no less than this. The solver's
  ! Hessian does not tell smaller ones reliably.
  real(wp), parameter :: least_expected = 1.0e-4_wp

contains

  ! Measure variable j's direction. If that gives an axis, it joins the basis. If the direction is
  ! flat it is returned in d, so long that its curvature is at most 1.
  recursive subroutine add_axis(fun, run, centre, basis, j, column, held, d, kind)
    external :: fun
    type(run_t), intent(inout) :: run
    type(centre_t), intent(inout) :: centre
    type(basis_t), intent(inout) :: basis
    integer, intent(in) :: j
    real(wp), intent(in) :: column(run%n)  ! of y's Hessian, as the solver had it
    logical, intent(in) :: held         ! j is on a bound, and is only to be tested for flatness
    real(wp), intent(out) :: d(run%n)
    integer, intent(out) :: kind
    real(wp) :: b(basis%k), errors(basis%k), expected, step, doubt
    type(line_t) :: line
    logical :: conjugate
    integer :: round, k

    k = basis%k
    b = min(max(transpose_times(basis%axes(:, :k), centre%scale(j) * column), -1.0_wp), 1.0_wp)
    d = -times(basis%axes(:, :k), b)
    d(j) = centre%scale(j)
    if (at_upper(run%box, centre%here, j)) d = -d
    expected = max(column(j) * centre%scale(j) * centre%scale(j) - sum(b**2), 0.0_wp)
    step = 1 / sqrt(4 * max(expected, merge(least_expected, 1.0_wp, any(abs(b) > 0))))

    do round = 1, most_rounds
      call measure_line(fun, run, centre, d, step, expected, line)
      kind = merge(axis_none, axis_unknown, held)
      if (.not. line%valid) return
      if (held .and. is_sloping(basis, line)) return
      doubt = line%error + drift(basis, line)
      if (line%curvature <= merge(showing, beyond_doubt, basis%strict) * doubt) exit

      call measure_couplings(fun, run, centre, d, line, basis%axes(:, :k), basis%widths(:k), b, &
                             errors)
      conjugate = sum(b**2) <= min(tilted + sum((showing * errors)**2), 1 / 2.0_wp)
      if (round == most_rounds .and. .not. conjugate) then
        if (line%curvature > tilted) return  ! they were mere errors: most of it is still there
        exit
      end if
      d = d - sqrt(line%curvature) * times(basis%axes(:, :k), b)
      if (conjugate) then
        if (held) return
        kind = axis_measured
        call accept(basis, d, line, b, errors)
        return
      end if
      expected = 0
      step = line%step
    end do

    if (line%curved .or. line%noise > quiet .or. line%curvature < -beyond_doubt * doubt) return
    kind = axis_flat
    basis%drifted = basis%drifted .or. abs(line%curvature) > beyond_doubt * line%error
    d = d * min(ratio(1.0_wp, sqrt(abs(line%curvature) + line%error)), line%step / eps)
  end subroutine add_axis

  ! Add the direction d to the basis, scaled to unit curvature.
  subroutine accept(basis, d, line, b, errors)
    type(basis_t), intent(inout) :: basis
    real(wp), intent(in) :: d(:)        ! with the cross terms b taken out
    type(line_t), intent(in) :: line    ! as measured before they were taken out
    real(wp), intent(in) :: b(:), errors(:)
    real(wp) :: left                    ! the share of the line's curvature that d still has
    real(wp) :: root
    integer :: k

    k = basis%k + 1
    left = 1 - sum(b**2)
    root = sqrt(line%curvature)
    basis%k = k
    basis%axes(:, k) = d / (root * sqrt(left))
    basis%widths(k) = line%step * root
    basis%slopes(k) = (line%slope / root - sum(b * basis%slopes(:k - 1))) / sqrt(left)
    basis%slope_errors(k) = line%slope_error / root
    basis%error = max(basis%error, (line%error + line%discord) / line%curvature, maxval(errors))
    basis%bending = max(basis%bending, (bend(line) + 6 * abs(line%third) / root) / line%curvature)
  end subroutine accept

  ! Return how far the minimum may be from the centre, along the axes so far.
  pure real(wp) function offset(basis)
    type(basis_t), intent(in) :: basis
    offset = norm((/ basis%slopes(:basis%k), basis%slope_errors(:basis%k) /))
  end function offset

  pure real(wp) function bend(line)
    type(line_t), intent(in) :: line
    bend = 2 * sqrt(2 * abs(line%fourth))
  end function bend

  pure real(wp) function drift(basis, line)
    type(basis_t), intent(in) :: basis
    type(line_t), intent(in) :: line

    drift = bend(line) * offset(basis) &
            + 6 * abs(line%third) * ratio(abs(line%slope), abs(line%curvature) + line%error)
  end function drift

  ! Say whether the line slopes by more than the axes that are still mixed into it can explain.
  pure logical function is_sloping(basis, line)
    type(basis_t), intent(in) :: basis
    type(line_t), intent(in) :: line

    is_sloping = abs(line%slope) > beyond_doubt &
                 * (line%slope_error + offset(basis) * sqrt(abs(line%curvature) + line%error))
  end function is_sloping

end module e04kcf_conjugation
