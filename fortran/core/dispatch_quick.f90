! This stands for dispatch.f90 in builds with -Dquick=true. They have one copy of the core, so there
! is nothing to choose, and `dispatch` is `solve` itself.
module e04kcf_dispatch
  use e04kcf_solver, only: dispatch => solve
  implicit none
  private
  public :: dispatch
end module e04kcf_dispatch
