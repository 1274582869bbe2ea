! The scales of x and of F, against which steps, probes and tolerances are measured.
!
!     size_j = min(max(|x_j|, least_j), most_j)
!
! `least` keeps the size from vanishing with x. It is the length over which curvature makes the
! variable matter, but no more than `typical`, the largest |x| that it is known to take.
! `most` is set where F proves rough on the scale of |x|: a variable with a large offset.
! All of them follow a change of unit, except for the first guess at a variable that starts at 0.
!
!     depth = sum |H_jj| home_j**2,     progress = min(F(start) - F, depth)
!
! The fall in F shows how large F's terms are, and so what is small beside them. The depth keeps
! a steep start, whose terms have since died away, from loosening any test too far. The progress
! only says when to try a verdict, which itself forgets the start.
module e04kcf_sizes
  use e04kcf_numbers, only: wp, eps, vast, ratio
  use e04kcf_vectors, only: clamp
  use e04kcf_model, only: model_t, multiply_magnitudes
  use e04kcf_box, only: box_t
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: guess_sizes, note_start, update_sizes, relax_sizes, learn_sizes
  public :: size_at, wide_sizes, relative_length, progress, value_scale, term_scale
  public :: note_depths, shallowest, home_sizes, is_felt, own_sizes

  ! No size is smaller than this, so that dividing by its square is safe.
  real(wp), parameter, public :: smallest_size = 1.0e-80_wp
  ! No size is a smaller share of |x| than this, so that a step of one size is known to four digits.
  real(wp), parameter, public :: finest_size = 1.0e4_wp * eps
  ! A probe that tests a derivative moves x by more than this share of |x|, so that its step is
  ! known to three digits.
  real(wp), parameter, public :: finest_probe = 1000 * eps
  ! A size is corrected if it is this many times too large or too small, since that costs a
  ! difference three of its eight digits.
  real(wp), parameter, public :: far_off = 1000
  ! F "feels" a variable if its slope changes F by more than this share over one size. The size is
  ! then large enough, however straight F is.
  real(wp), parameter, public :: felt = 1.0e-4_wp

  ! An |F| below this share of the progress counts as near zero. It then says nothing of how large
  ! F's terms are.
  real(wp), parameter, public :: near_zero = 1.0e-10_wp
  ! F's terms may cancel, but are taken to be at least this share of the progress.
  real(wp), parameter :: least_terms = 1.0e-4_wp

contains

  ! Guess the sizes from the start alone. A variable that starts at 0 gets 1, or its farther bound
  ! if that is less.
  subroutine guess_sizes(box, here)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(inout) :: here
    integer :: j

    do j = 1, here%n
      here%sizes%typical(j) = abs(here%x(j))
      if (here%sizes%typical(j) < smallest_size) then
        here%sizes%typical(j) = max(min(max(abs(box%lower(j)), abs(box%upper(j))), 1.0_wp), &
                                    smallest_size)
      end if
    end do
    here%sizes%least = here%sizes%typical
    here%sizes%most = vast**2
    call update_sizes(here)
  end subroutine guess_sizes

  subroutine note_start(here)
    type(iterate_t), intent(inout) :: here

    here%sizes%start_x = here%x
    here%sizes%anchor = here%x
    here%sizes%start_f = here%f
  end subroutine note_start

  ! Work out the sizes again. Call this after any change to x, `least` or `most`.
  subroutine update_sizes(here)
    type(iterate_t), intent(inout) :: here

    call sizes_at(here%n, here%x, here%sizes%least, here%sizes%most, here%sizes%now)
  end subroutine update_sizes

  ! Raise `most` to the distance that x has moved, since a limit on a size does not hold far from
  ! where it was found.
  subroutine relax_sizes(here)
    type(iterate_t), intent(inout) :: here

    here%sizes%most = max(here%sizes%most, abs(here%x - here%sizes%anchor))
    here%sizes%anchor = here%x
    call update_sizes(here)
  end subroutine relax_sizes

  pure subroutine sizes_at(n, x, least, most, sizes)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), least(n), most(n)
    real(wp), intent(out) :: sizes(n)

    sizes = max(size_within(x, least, most), finest_size * abs(x))
  end subroutine sizes_at

  elemental real(wp) function size_within(x, least, most)
    real(wp), intent(in) :: x, least, most
    size_within = min(max(abs(x), least), most)
  end function size_within

  ! Return the size that variable j would have at x.
  pure real(wp) function size_at(here, j, x)
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: x
    size_at = size_within(x, here%sizes%least(j), here%sizes%most(j))
  end function size_at

  ! Return the distances at which each variable's own curvature outweighs the terms whose rounding
  ! errors are in G and F:
  !
  !     length_j = (|H| |x| + |G|)_j / |H_jj| + sqrt(level / |H_jj|).
  !
  ! Where there is no curvature, or there are no such terms, it is typical_j.
  function curvature_lengths(here, model, level) result(lengths)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp), intent(in) :: level       ! how large F is
    real(wp) :: lengths(here%n)

    call multiply_magnitudes(model, here%x, lengths)
    lengths = ratio(lengths + abs(here%g), abs(model%diagonal)) &
              + sqrt(ratio(level, abs(model%diagonal)))
    where (lengths <= 0 .or. abs(model%diagonal) <= 0) lengths = here%sizes%typical
  end function curvature_lengths

  ! Return the "own sizes": the sizes, cut down to what x, F, G and H bear out at the iterate alone.
  function own_sizes(here, model)
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    real(wp) :: own_sizes(here%n)

    own_sizes = min(here%sizes%now, curvature_lengths(here, model, abs(here%f)))
  end function own_sizes

  ! Revise the sizes from a new Hessian. Each variable's curvature length becomes least_j, up to
  ! typical_j. If typical_j is far off below it, as after a start next to 0, least_j is
  ! length_j / far_off, up to 1. But 2 J'J is no ground for raising it so: a column of J can vanish
  ! where F still curves.
  subroutine learn_sizes(here, model)
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    real(wp) :: lengths(here%n), home(here%n), raised
    integer :: j

    here%sizes%typical = max(here%sizes%typical, abs(here%x))
    home = min(here%sizes%typical, max(home_sizes(here), abs(here%x)))
    here%sizes%depth = sum(abs(model%diagonal) * home * home)
    lengths = curvature_lengths(here, model, value_scale(here))
    do j = 1, here%n
      if (.not. model%current(j)) cycle
      raised = min(lengths(j) / far_off, merge(here%sizes%least(j), 1.0_wp, model%rooted))
      here%sizes%least(j) = max(min(here%sizes%typical(j), lengths(j)), raised, smallest_size)
    end do
    call update_sizes(here)
    call note_depths(here, model)
  end subroutine learn_sizes

  subroutine note_depths(here, model)
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(in) :: model
    here%sizes%depths = min(abs(model%diagonal) * here%sizes%now * here%sizes%now, vast**2)
  end subroutine note_depths

  ! Return the sizes as the whole run has known them, before curvature cut them down.
  pure function wide_sizes(here)
    type(iterate_t), intent(in) :: here
    real(wp) :: wide_sizes(here%n)
    call clamp(here%n, here%sizes%now, here%sizes%typical, here%sizes%most, wide_sizes)
  end function wide_sizes

  ! Return the "home sizes": the wide sizes, without what a far excursion from the start has added.
  ! Such an excursion says nothing of the scales here.
  pure function home_sizes(here)
    type(iterate_t), intent(in) :: here
    real(wp) :: home_sizes(here%n)
    home_sizes = max(here%sizes%now, min(here%sizes%typical, max(abs(here%sizes%start_x), 1.0_wp)))
  end function home_sizes

  ! Return a step's length "in sizes", which is the largest |step_j| / size_j.
  pure real(wp) function relative_length(here, step)
    type(iterate_t), intent(in) :: here
    real(wp), intent(in) :: step(here%n)
    relative_length = maxval(abs(step) / here%sizes%now)
  end function relative_length

  ! Say whether F's slope along variable j changes F noticeably over this length.
  pure logical function is_felt(here, j, length)
    type(iterate_t), intent(in) :: here
    integer, intent(in) :: j
    real(wp), intent(in) :: length

    is_felt = abs(here%g(j)) * length > felt * value_scale(here)
  end function is_felt

  ! Return the least of the variables' depths that are known, or 0 if none is.
  pure real(wp) function shallowest(here)
    type(iterate_t), intent(in) :: here

    shallowest = 0
    if (any(here%sizes%depths > 0)) then
      shallowest = minval(here%sizes%depths, mask=here%sizes%depths > 0)
    end if
  end function shallowest

  pure real(wp) function progress(here)
    type(iterate_t), intent(in) :: here
    progress = min(max(here%sizes%start_f - here%f, 0.0_wp), here%sizes%depth)
  end function progress

  ! Return what a change in F is relative to. That is |F|, unless F is near zero.
  pure real(wp) function value_scale(here)
    type(iterate_t), intent(in) :: here
    value_scale = max(abs(here%f), near_zero * progress(here))
  end function value_scale

  ! Return the size of the terms that F is the sum of, which its rounding error is relative to.
  pure real(wp) function term_scale(here)
    type(iterate_t), intent(in) :: here
    term_scale = max(abs(here%f), least_terms * progress(here))
  end function term_scale

end module e04kcf_sizes
