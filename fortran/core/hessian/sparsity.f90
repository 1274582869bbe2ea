! A sparse Hessian in a few probes. Columns that share no row are differenced together (the
! Curtis-Powell-Reid grouping). The pattern is read off the exact zeros of a Hessian differenced
! column by column, and one more probe tests it each time that it is used.
module e04kcf_sparsity
  use e04kcf_numbers, only: wp, eps, ratio, scatter
  use e04kcf_run, only: run_t
  use e04kcf_box, only: inward_point, movable
  use e04kcf_evaluation, only: evaluate, bounded
  use e04kcf_model, only: model_t, entry, set_entry, multiply, multiply_magnitudes, most_groups
  use e04kcf_scaling, only: difference_length
  use e04kcf_noise, only: noise_at_start, trapezoid_error
  implicit none
  private
  public :: find_groups, difference_groups

contains

  ! Group the columns greedily. model%groups is 0 if that would not save a third of the probes.
  ! Between two columns that were not measured, the band of the others is assumed.
  subroutine find_groups(run, model)
    type(run_t), intent(in) :: run
    type(model_t), intent(inout) :: model
    logical :: moves(run%n), rows(run%n)
    integer :: allowed, band, group, i, j

    model%groups = 0
    allowed = min(2 * count(model%known) / 3 - 1, most_groups)
    if (allowed < 1) return
    moves = movable(run)
    band = 0
    do j = 2, run%n
      do i = 1, j - band - 1
        if (moves(i) .and. moves(j) .and. abs(model%a(i, j)) > 0) band = max(band, j - i)
      end do
    end do

    model%owner = 0
    do j = 1, run%n
      if (.not. moves(j)) cycle
      do i = 1, run%n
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

  ! Fill an empty model with every column that is not constant. `valid`: the pattern held.
  recursive subroutine difference_groups(fun, run, model, noise, valid)
    external :: fun
    type(run_t), intent(inout) :: run
    type(model_t), intent(inout) :: model
    real(wp), intent(out) :: noise      ! in F, as the probes sampled it
    logical, intent(out) :: valid
    real(wp) :: far(run%n), h(run%n), x(run%n), f, g(run%n), predicted(run%n), terms(run%n), share
    logical :: moved(run%n)
    integer :: group, i, j

    do j = 1, run%n
      far(j) = inward_point(run, j, difference_length(run, j, run%size(j)))
    end do
    h = far - run%x
    noise = 0
    do group = 1, model%groups
      moved = model%owner(:, group) == (/ (j, j = 1, run%n) /)
      x = merge(far, run%x, moved)
      call evaluate(fun, run, x, f, g, valid, for_hessian=.true.)
      if (.not. valid) return
      noise = max(noise, noise_at_start(run, f, abs(trapezoid_error(run, x - run%x, f, g))))
      do i = 1, run%n
        j = model%owner(i, group)
        if (j == 0) cycle
        share = merge(1.0_wp, 0.5_wp, i == j)
        call set_entry(model, i, j, &
                       entry(model, i, j) + share * bounded(ratio(g(i) - run%g(i), h(j))))
      end do
    end do
    model%known = abs(h) > 0
    model%fresh = model%known
    model%error = max(sqrt(run%noise_g), maxval(ratio(eps * abs(run%x), abs(h)), mask=model%known))

    x = run%x + h * (/ (scatter(j), j = 1, run%n) /)
    x = min(max(x, run%lower), run%upper)
    call evaluate(fun, run, x, f, g, valid, for_hessian=.true.)
    if (.not. valid) return
    call multiply(model, x - run%x, predicted)
    call multiply_magnitudes(model, h, terms)
    valid = model%error <= 10 * sqrt(run%noise_g) .and. all(.not. model%known &
            .or. abs(g - run%g - predicted) <= 100 * model%error * terms + 8 * eps * abs(run%g))
  end subroutine difference_groups

end module e04kcf_sparsity
