! Choose where a run keeps its vectors.
!
! A run has some sixty vectors of length n at once, as automatic arrays and temporaries. On the
! stack they cost nothing, while on the heap they double the time of a small solve. But a thread's
! stack may be only 512 KB. Fortran leaves that choice to the compiler, so the core is built twice,
! by fortran/heap_copy.py. Both copies give the same bits.
module e04kcf_dispatch
  use e04kcf_numbers, only: wp
  use e04kcf_settings, only: settings_t
  use e04kcf_workspace, only: count_words, workspace_length
  use e04kcf_solver, only: solve
  implicit none
  private
  public :: dispatch

  ! A run then takes 200 KB of stack in all. Beyond it, arithmetic outweighs allocation.
  integer, parameter :: largest_on_stack = 128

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
    real(wp), intent(out) :: f, g(n), w(workspace_length(n))
    integer, intent(out) :: iw(n + count_words), code
    external :: e04kcf_solve_on_heap

    if (n <= largest_on_stack) then
      call solve(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
    else
      call e04kcf_solve_on_heap(fun, iuser, ruser, settings, n, lower, upper, x, f, g, iw, w, code)
    end if
  end subroutine dispatch

end module e04kcf_dispatch
