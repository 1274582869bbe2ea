! Choose the copy of the core that suits n and the processor. Fortran leaves two choices to the
! compiler, so the build makes four copies, by fortran/copy_core.py. All give the same bits.
!
! Stack or heap. A run has some sixty vectors of length n at once, as automatic arrays and
! temporaries. On the stack they cost nothing, while on the heap they double the time of a small
! solve. But a thread's stack may be only 512 KB.
!
! Vector or plain. On x86-64 a vector copy needs AVX2, and a plain one runs on any processor. The
! plain copy on the stack also serves the smallest n, and so it vectorises only the loops that are
! marked `!GCC$ vector`.
!
! In the copies' names, `vec` is vector on the stack, `hvec` vector on the heap, and `heap` plain.
module e04kcf_dispatch
  use e04kcf_numbers, only: wp, bits
  use e04kcf_settings, only: settings_t
  use e04kcf_workspace, only: count_words
  implicit none
  private
  public :: dispatch

  ! Up to this n the core's vectors are on the stack, and a run takes 250 KB of it in all. Beyond it
  ! the arithmetic outweighs the cost of allocating them.
  integer, parameter :: largest_on_stack = 128
  ! The vector copies serve from this many variables or residuals on. Shorter loops do not repay
  ! setting up a vector loop. It is empirical.
  integer, parameter :: least_for_vectors = 8

contains

  ! The arguments are those of `solve`.
  recursive subroutine dispatch(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
    external :: fun
    integer, intent(inout) :: iuser(*)
    real(wp), intent(inout) :: ruser(*)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n
    real(wp), intent(in) :: lower(n), upper(n)
    real(wp), intent(inout) :: x(n)
    real(wp), intent(out) :: f, g(n), w(*)
    integer, intent(out) :: iw(n + count_words), code
    integer(bits) :: vectors            ! 1 or 0, in a size that C knows and no option changes
    external :: e04kcf_has_vectors, e04kcf_solve_entry, e04kcf_heap_solve_entry
    external :: e04kcf_vec_solve_entry, e04kcf_hvec_solve_entry

    vectors = 0
    if (max(n, settings%residuals) >= least_for_vectors) call e04kcf_has_vectors(vectors)
    if (n <= largest_on_stack) then
      if (vectors > 0) then
        call enter(e04kcf_vec_solve_entry)
      else
        call enter(e04kcf_solve_entry)
      end if
    else if (vectors > 0) then
      call enter(e04kcf_hvec_solve_entry)
    else
      call enter(e04kcf_heap_solve_entry)
    end if

  contains

    recursive subroutine enter(copy)
      external :: copy

      call copy(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
    end subroutine enter

  end subroutine dispatch

end module e04kcf_dispatch
