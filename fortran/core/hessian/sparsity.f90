! A sparse Hessian in a few probes. If the columns in a group share no row, then
!
!     G(x + sum of h_j e_j over the group) - G(x)
!
! holds h_j H_ij in row i, for the one j of the group that has an entry there. The pattern is read
! off the exact zeros of a Hessian differenced column by column, and one more probe tests it each
! time that it is used.
!
! Curtis, Powell and Reid (1974), On the estimation of sparse Jacobian matrices.
module e04kcf_sparsity
  use e04kcf_numbers, only: wp, eps, ratio, scatter
  use e04kcf_model, only: model_t, entry, set_entry, multiply, multiply_magnitudes, most_groups
  use e04kcf_point, only: point_t, trapezoid_error
  use e04kcf_box, only: box_t, inward_point, movable
  use e04kcf_problem, only: problem_t
  use e04kcf_ledger, only: ledger_t
  use e04kcf_sizes, only: sizes_t
  use e04kcf_noise, only: noise_t, noise_at_start, difference_length, gradient_rounding
  use e04kcf_callback, only: bounded
  use e04kcf_evaluation, only: evaluate
  implicit none
  private
  public :: find_groups, difference_groups

  ! A grouped probe cannot be tuned. If the box or the rounding of x makes its error this many
  ! times the usual, the columns are taken one by one.
  real(wp), parameter :: most_error = 10
  ! The pattern holds if the test probe is predicted to this many times the entries' error, which
  ! is itself only an estimate. An entry below that would be weak curvature in any case.
  real(wp), parameter :: pattern_errors = 100

contains

  ! Group the columns greedily. model%groups is 0 if that would not save a third of the probes.
  ! Between two columns that were not measured, the band of the others is assumed.
  subroutine find_groups(box, model)
    type(box_t), intent(in) :: box
    type(model_t), intent(inout) :: model
    logical :: moves(model%n), rows(model%n)
    integer :: allowed, band, group, i, j

    model%groups = 0
    allowed = min(2 * count(model%known) / 3 - 1, most_groups)
    if (allowed < 1) return
    moves = movable(box)
    band = 0
    do j = 2, model%n
      do i = 1, j - band - 1
        if (moves(i) .and. moves(j) .and. abs(model%a(i, j)) > 0) band = max(band, j - i)
      end do
    end do

    model%owner = 0
    do j = 1, model%n
      if (.not. moves(j)) cycle
      do i = 1, model%n
        rows(i) = abs(entry(model, i, j)) > 0 .or. i == j
        if (.not. (model%known(i) .or. model%known(j))) rows(i) = abs(i - j) <= band
      end do
      rows = rows .and. moves
      do group = 1, allowed
        if (.not. any(rows .and. model%owner(:, group) > 0)) exit
      end do
      if (group > allowed) return
      where (rows) model%owner(:, group) = j
    end do
    model%groups = count(any(model%owner > 0, 1))
  end subroutine find_groups

  ! Fill an empty model with every column that is not constant. An entry off the diagonal is the
  ! mean of its two measurements.
  recursive subroutine difference_groups(fun, problem, ledger, here, sizes, noise, model, seen, &
                                         valid)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(in) :: sizes
    type(noise_t), intent(in) :: noise
    type(model_t), intent(inout) :: model
    real(wp), intent(out) :: seen       ! the noise in F, as the probes sampled it
    logical, intent(out) :: valid       ! the pattern held
    real(wp), dimension(problem%n) :: far, h, x, g, predicted, terms
    real(wp) :: f, share
    logical :: moved(problem%n)
    integer :: group, i, j

    do j = 1, problem%n
      far(j) = inward_point(problem%box, here, j, difference_length(noise, here%x(j), sizes%now(j)))
    end do
    h = far - here%x
    seen = 0
    do group = 1, model%groups
      moved = model%owner(:, group) == (/ (j, j = 1, problem%n) /)
      x = merge(far, here%x, moved)
      call evaluate(fun, problem, ledger, sizes, noise, x, f, g, valid, for_hessian=.true.)
      if (.not. valid) return
      seen = max(seen, noise_at_start(here, f, abs(trapezoid_error(here, x - here%x, f, g))))
      do i = 1, problem%n
        j = model%owner(i, group)
        if (j == 0) cycle
        share = merge(1.0_wp, 1.0_wp / 2, i == j)
        call set_entry(model, i, j, &
                       entry(model, i, j) + share * bounded(ratio(g(i) - here%g(i), h(j))))
      end do
    end do
    model%known = abs(h) > 0
    model%fresh = model%known
    model%error = max(sqrt(noise%g), maxval(ratio(eps * abs(here%x), abs(h)), mask=model%known))

    x = here%x + h * (/ (scatter(j), j = 1, problem%n) /)
    x = min(max(x, problem%box%lower), problem%box%upper)
    call evaluate(fun, problem, ledger, sizes, noise, x, f, g, valid, for_hessian=.true.)
    if (.not. valid) return
    call multiply(model, x - here%x, predicted)
    call multiply_magnitudes(model, h, terms)
    valid = model%error <= most_error * sqrt(noise%g) &
            .and. all(.not. model%known .or. abs(g - here%g - predicted) &
                      <= pattern_errors * model%error * terms + gradient_rounding * abs(here%g))
  end subroutine difference_groups

end module e04kcf_sparsity
