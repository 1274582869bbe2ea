! What must hold throughout a run, as the checks build asserts it. Call these under `checking`.
!
! That F and G belong to x is asserted without calling the objective again. Each evaluation sets
! one bit of the run's table, chosen by a digest of its x, F and G. A triple whose bit is clear
! was never returned. A false one goes unseen only if it shares a bit, which after k evaluations
! has a chance of at most k / 65521.
module e04kcf_invariants
  use e04kcf_numbers, only: wp, bits, is_finite
  use e04kcf_checks, only: require, digest_words
  use e04kcf_model, only: model_t
  use e04kcf_box, only: box_t
  use e04kcf_run, only: run_t
  use e04kcf_iterate, only: iterate_t
  implicit none
  private
  public :: record_evaluation, assert_in_box, assert_iterate, assert_sizes, assert_current

  integer, parameter :: word_length = bit_size(0)
  ! The table uses this many bits. It is the largest prime that fits, so a remainder by it depends
  ! on the whole digest.
  integer(bits), parameter :: table_bits = 65521
  ! The digest is rotated by this many bits between values. It is odd, so that their order counts.
  integer, parameter :: rotation = 7

contains

  subroutine record_evaluation(run, x, f, g)
    type(run_t), intent(inout) :: run
    real(wp), intent(in) :: x(:), f, g(:)
    integer :: word, bit

    call locate(x, f, g, word, bit)
    run%digests(word) = ibset(run%digests(word), bit)
  end subroutine record_evaluation

  pure subroutine locate(x, f, g, word, bit)
    real(wp), intent(in) :: x(:), f, g(:)
    integer, intent(out) :: word, bit
    integer(bits) :: digest
    integer :: slot, i

    digest = transfer(f, digest)
    do i = 1, size(x)
      digest = ieor(ishftc(digest, rotation), transfer(x(i), digest))
      digest = ieor(ishftc(digest, rotation), transfer(g(i), digest))
    end do
    slot = int(modulo(digest, table_bits))
    word = 1 + mod(slot / word_length, digest_words)
    bit = mod(slot, word_length)
  end subroutine locate

  subroutine assert_in_box(box, x)
    type(box_t), intent(in) :: box
    real(wp), intent(in) :: x(:)

    call require(all(is_finite(x)), "x is finite")
    call require(all(x >= box%lower .and. x <= box%upper), "x is in the box")
  end subroutine assert_in_box

  subroutine assert_iterate(run, here)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    integer :: word, bit

    call assert_in_box(run%box, here%x)
    call locate(here%x, here%f, here%g, word, bit)
    call require(btest(run%digests(word), bit), "F and G belong to x")
    call require(run%lowest%f <= here%f, "no point is below the lowest")
  end subroutine assert_iterate

  subroutine assert_sizes(here)
    type(iterate_t), intent(in) :: here
    call require(all(is_finite(here%sizes%now)) .and. all(here%sizes%now > 0), &
                 "the sizes are positive")
  end subroutine assert_sizes

  ! Assert that the model is fit for a Newton step.
  subroutine assert_current(model)
    type(model_t), intent(in) :: model
    logical :: listed(model%n)
    integer :: k

    listed = .false.
    do k = 1, model%m
      listed(model%free(k)) = .true.
    end do
    call require(count(listed) == model%m, "no variable is listed twice as free")
    call require(all(model%current .or. .not. listed), "the free columns of H were measured here")
  end subroutine assert_current

end module e04kcf_invariants
