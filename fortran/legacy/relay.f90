! A host for the core, as in core/objective/callback.f90, that answers each request by one of the
! user's callbacks. The core takes one procedure, so the callbacks travel in a record whose address
! is its RUSER. That takes Fortran 2003, as do the files that use this one.
module e04kcf_relay
  use, intrinsic :: iso_c_binding, only: c_loc, c_f_pointer, c_null_ptr
  use e04kcf_numbers, only: wp
  use e04kcf_packed, only: packed_length, unpack_in_place
  use e04kcf_callback, only: host_words, word_request, word_stop, word_iterations, word_calls, &
                             ask_hessian, ask_monitor
  use e04kcf_monitor, only: monitor_gradient_norm, monitor_condition, monitor_definite, &
                            monitor_last, monitor_words
  use e04kcf_messages, only: line_length
  implicit none
  private
  public :: caller_t, open_relay, relay, call_funct, call_h, explain_stop

  integer, parameter :: flag_both = 2   ! IFLAG: set FC and GC

  ! The callbacks by their published names. Those that a routine does not have are null.
  type caller_t
    procedure(), pointer, nopass :: funct1 => null(), funct2 => null(), hess2 => null()
    procedure(), pointer, nopass :: funct => null(), h => null(), monit => null()
    procedure(), pointer, nopass :: lsfun1 => null()
    integer, pointer :: integers(:) => null()  ! IUSER or IW: the first element, for its address
    real(wp), pointer :: reals(:) => null()    ! RUSER or W
    real(wp), pointer :: hesl(:) => null(), hesd(:) => null()
    integer :: m = 0, liw = 0, lw = 0, iprint = -1
    integer :: iflag = 0                ! negative once a callback has ended the run
    integer :: words(host_words) = 0    ! the core's IUSER
    real(wp) :: address(1) = 0          ! the core's RUSER, which holds this record's address
  end type caller_t

contains

  ! Make the caller's record ready for a run. The arguments must be targets that outlive it.
  subroutine open_relay(caller, integers, reals)
    type(caller_t), intent(inout), target :: caller
    integer, intent(inout), target :: integers(1)
    real(wp), intent(inout), target :: reals(1)

    caller%integers => integers
    caller%reals => reals
    caller%address = transfer(c_loc(caller), caller%address, 1)
  end subroutine open_relay

  ! Answer one request of the core. This is the core's `fun`.
  recursive subroutine relay(n, x, f, g, words, address)
    integer, intent(in) :: n
    real(wp), intent(inout) :: x(n), f, g(*)
    integer, intent(inout) :: words(host_words)
    real(wp), intent(in) :: address(1)
    type(caller_t), pointer :: caller
    integer :: order, m                 ! copies, for a callback that writes to them

    call c_f_pointer(transfer(address, c_null_ptr), caller)
    order = n
    if (words(word_request) == ask_hessian) then
      call get_hessian(caller, n, x, g)
    else if (words(word_request) == ask_monitor) then
      call monitor(caller, n, x, f, g, g(n + 1), g(2 * n + 1), words)
    else if (associated(caller%lsfun1)) then
      m = caller%m
      call caller%lsfun1(m, order, x, g(:caller%m), caller%integers, caller%reals)
    else if (associated(caller%funct1)) then
      call caller%funct1(order, x, f, caller%integers, caller%reals)
    else if (associated(caller%funct2)) then
      call caller%funct2(order, x, f, g(:n), caller%integers, caller%reals)
    else
      call call_funct(caller, n, x, f, g)
    end if
    if (caller%iflag < 0) words(word_stop) = 1
  end subroutine relay

  recursive subroutine call_funct(caller, n, x, f, g)
    type(caller_t), intent(inout) :: caller
    integer, value :: n
    real(wp), intent(inout) :: x(n), f, g(n)
    integer :: liw, lw

    liw = caller%liw
    lw = caller%lw
    caller%iflag = flag_both
    call caller%funct(caller%iflag, n, x, f, g, caller%integers, liw, caller%reals, lw)
  end subroutine call_funct

  ! Call H, into the user's own HESL and HESD. An entry of HESL that H does not set is 0.
  recursive subroutine call_h(caller, n, x, g)
    type(caller_t), intent(inout) :: caller
    integer, value :: n
    real(wp), intent(inout) :: x(n)
    real(wp), intent(in) :: g(n)
    integer :: lh, liw, lw

    lh = size(caller%hesl)
    liw = caller%liw
    lw = caller%lw
    caller%hesl(:packed_length(n)) = 0
    caller%hesd = g
    caller%iflag = flag_both
    call caller%h(caller%iflag, n, x, caller%hesl, lh, caller%hesd, caller%integers, liw, &
                  caller%reals, lw)
  end subroutine call_h

  ! Fill the array, which on entry begins with G, with the n by n Hessian. If there is no callback,
  ! HESL and HESD have it already.
  recursive subroutine get_hessian(caller, n, x, a)
    type(caller_t), intent(inout) :: caller
    integer, intent(in) :: n
    real(wp), intent(inout) :: x(n), a(n * n)
    real(wp) :: diagonal(n)
    integer :: order, lh

    lh = packed_length(n)
    if (associated(caller%hess2)) then
      order = n
      a(:lh) = 0
      diagonal = 0
      call caller%hess2(order, x, a, lh, diagonal, caller%integers, caller%reals)
    else
      if (associated(caller%h)) call call_h(caller, n, x, a)
      a(:lh) = caller%hesl(:lh)
      diagonal = caller%hesd
    end if
    call unpack_in_place(n, diagonal, a)
  end subroutine get_hessian

  ! Call MONIT, if IPRINT asks for it. It gets copies of all its arguments but IW and W.
  recursive subroutine monitor(caller, n, x, f, g, states, figures, words)
    type(caller_t), intent(in) :: caller
    integer, value :: n
    real(wp), intent(inout) :: x(n), f, g(n), figures(monitor_words)
    real(wp), intent(in) :: states(n)
    integer, intent(in) :: words(host_words)
    integer :: istate(n), niter, nf, liw, lw
    logical :: due, posdef

    niter = words(word_iterations)
    due = figures(monitor_last) > 0
    if (caller%iprint > 0) due = due .or. mod(niter, caller%iprint) == 0
    if (caller%iprint < 0 .or. .not. due) return
    istate = nint(states)
    posdef = figures(monitor_definite) > 0
    nf = words(word_calls)
    liw = caller%liw
    lw = caller%lw
    call caller%monit(n, x, f, g, istate, figures(monitor_gradient_norm), &
                      figures(monitor_condition), posdef, niter, nf, caller%integers, liw, &
                      caller%reals, lw)
  end subroutine monitor

  ! Set the code and the message of a run that a callback has ended.
  subroutine explain_stop(caller, code, line)
    type(caller_t), intent(in) :: caller
    integer, intent(out) :: code
    character(len=line_length), intent(out) :: line

    code = caller%iflag
    write (line, "(a, i0, a)") "A callback set IFLAG to ", code, ", and so ended the run."
  end subroutine explain_stop

end module e04kcf_relay
