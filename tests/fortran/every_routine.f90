! One way to call any of the library's routines, through the module nag_library. Each array has its
! least length, is not initialised, and has guard cells on both sides.
module every_routine
  use nag_library, only: dp => nag_wp, e04hcf, e04hdf, e04jaf, e04jyf, e04kcf, e04kdf, e04kyf, &
                         e04kzf, e04lbf, e04lyf
  implicit none
  private
  public :: dp, routines, problem_t, answer_t, call_routine, evaluate

  character(len=6), parameter :: routines(10) = ["e04jaf", "e04jyf", "e04kcf", "e04kyf", "e04kzf", &
                                                 "e04lyf", "e04kdf", "e04lbf", "e04hcf", "e04hdf"]
  integer, parameter :: pad = 32, mark = -777

  type problem_t
    procedure(model), pointer, nopass :: model
    real(dp), allocatable :: start(:), bl(:), bu(:), data(:)
    integer :: outside = 0              ! calls
  end type problem_t

  type answer_t
    integer :: ifail, changed           ! guard cells
    real(dp) :: f = 0
    real(dp), allocatable :: x(:), g(:), hesd(:), hesl(:)
    integer, allocatable :: states(:)
  end type answer_t

  abstract interface
    recursive subroutine model(x, data, f, g, h)
      import :: dp
      implicit none
      real(dp), intent(in) :: x(:), data(:)
      real(dp), intent(out) :: f, g(:), h(:, :)
    end subroutine model
  end interface

  type(problem_t), pointer :: current => null()
  !$omp threadprivate(current)

contains

  recursive subroutine call_routine(name, problem, answer)
    character(len=6), intent(in) :: name
    type(problem_t), intent(inout), target :: problem
    type(answer_t), intent(out) :: answer
    type(problem_t), pointer :: outer
    real(dp), allocatable :: v(:, :), w(:), l(:)
    integer, allocatable :: iw(:), s(:)
    integer :: n, lh, liw, lw

    n = size(problem%start)
    lh = max(n * (n - 1) / 2, 1)
    call least_lengths(name, n, liw, lw)
    allocate (v(-pad:n + pad, 5), w(-pad:lw + pad), l(-pad:lh + pad))
    allocate (iw(-pad:liw + pad), s(-pad:n + pad))
    v = mark
    l = mark
    s = mark
    w(:0) = mark
    w(lw + 1:) = mark
    iw(:0) = mark
    iw(liw + 1:) = mark
    v(1:n, 1:3) = reshape([problem%bl, problem%bu, problem%start], [n, 3])
    answer%ifail = 1
    outer => current
    current => problem
    call enter(name, n, v(1, 1), v(1, 2), v(1, 3), answer%f, v(1, 4), l(1), lh, v(1, 5), s(1), &
               iw(1), liw, w(1), lw, answer%ifail)
    current => outer
    answer%changed = count(v(:0, :) /= mark) + count(v(n + 1:, :) /= mark) &
                     + count([w(:0), w(lw + 1:), l(:0), l(lh + 1:)] /= mark) &
                     + count([iw(:0), iw(liw + 1:), s(:0), s(n + 1:)] /= mark)
    answer%x = v(1:n, 3)
    answer%g = v(1:n, 4)
    answer%hesd = v(1:n, 5)
    answer%hesl = l(1:lh)
    answer%states = s(1:n)
    if (liw == n + 2) answer%states = iw(1:n)
  end subroutine call_routine

  subroutine least_lengths(name, n, liw, lw)
    character(len=6), intent(in) :: name
    integer, intent(in) :: n
    integer, intent(out) :: liw, lw

    liw = n + 2
    select case (name)
    case ("e04jaf", "e04jyf")
      lw = max(n * (n - 1) / 2 + 12 * n, 13)
    case ("e04kyf")
      lw = max(n * (n - 1) / 2 + 10 * n, 11)
    case ("e04kdf", "e04lbf")
      liw = 2
      lw = max(n * (n - 1) / 2 + 7 * n, 8)
    case ("e04hcf", "e04hdf")
      liw = 1
      lw = merge(3, 5, name == "e04hcf") * n
    case default
      lw = max(n * (n + 7), 10)
    end select
  end subroutine least_lengths

  ! IBOUND, the options, IUSER and RUSER are constants.
  recursive subroutine enter(name, n, bl, bu, x, f, g, hesl, lh, hesd, istate, iw, liw, w, lw, &
                             ifail)
    character(len=6), intent(in) :: name
    integer, intent(in) :: n, lh, liw, lw
    real(dp), intent(inout) :: bl(n), bu(n), x(n), f, g(n), hesl(lh), hesd(n), w(lw)
    integer, intent(inout) :: istate(n), iw(liw), ifail

    select case (name)
    case ("e04jaf")
      call e04jaf(n, 0, bl, bu, x, f, iw, liw, w, lw, ifail)
    case ("e04jyf")
      call e04jyf(n, 0, value, bl, bu, x, f, iw, liw, w, lw, [7], [0.5_dp], ifail)
    case ("e04kcf")
      call e04kcf(n, 0, bl, bu, x, f, g, iw, liw, w, lw, ifail)
    case ("e04kyf")
      call e04kyf(n, 0, both, bl, bu, x, f, g, iw, liw, w, lw, [7], [0.5_dp], ifail)
    case ("e04kzf")
      call e04kzf(n, 0, both, bl, bu, x, f, g, iw, liw, w, lw, [7], [0.5_dp], ifail)
    case ("e04lyf")
      call e04lyf(n, 0, both, hess2, bl, bu, x, f, g, iw, liw, w, lw, [7], [0.5_dp], ifail)
    case ("e04kdf")
      call e04kdf(n, funct, monit, 1, 50 * n, 0.5_dp, 0.0_dp, 0.0_dp, 1.0e5_dp, 0, bl, bu, x, &
                  hesl, lh, hesd, istate, f, g, iw, liw, w, lw, ifail)
    case ("e04lbf")
      call e04lbf(n, funct, h, monit, 1, 50 * n, 0.9_dp, 0.0_dp, 1.0e5_dp, 0, bl, bu, x, &
                  hesl, lh, hesd, istate, f, g, iw, liw, w, lw, ifail)
    case ("e04hcf")
      call e04hcf(n, funct, x, f, g, iw, liw, w, lw, ifail)
    case default
      call e04hdf(n, funct, h, x, g, hesl, lh, hesd, iw, liw, w, lw, ifail)
    end select
  end subroutine enter

  recursive subroutine evaluate(x, f, g, hesl, hesd)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out), optional :: f, g(:), hesl(:), hesd(:)
    real(dp) :: fc, gc(size(x)), hc(size(x), size(x))
    integer :: i

    if (any(x < current%bl .or. x > current%bu)) current%outside = current%outside + 1
    call current%model(x, current%data, fc, gc, hc)
    if (present(f)) f = fc
    if (present(g)) g = gc
    if (.not. present(hesl)) return
    hesd = [(hc(i, i), i = 1, size(x))]
    if (size(x) > 1) hesl = [(hc(i, :i - 1), i = 2, size(x))]
  end subroutine evaluate

  recursive subroutine value(n, xc, fc, iuser, ruser)
    integer, intent(in) :: n, iuser(1)
    real(dp), intent(in) :: xc(n), ruser(1)
    real(dp), intent(out) :: fc

    if (iuser(1) + ruser(1) /= 7.5_dp) error stop
    call evaluate(xc, fc)
  end subroutine value

  recursive subroutine both(n, xc, fc, gc, iuser, ruser)
    integer, intent(in) :: n, iuser(1)
    real(dp), intent(in) :: xc(n), ruser(1)
    real(dp), intent(out) :: fc, gc(n)

    if (iuser(1) + ruser(1) /= 7.5_dp) error stop
    call evaluate(xc, fc, gc)
  end subroutine both

  recursive subroutine hess2(n, xc, heslc, lh, hesdc, iuser, ruser)
    integer, intent(in) :: n, lh, iuser(1)
    real(dp), intent(in) :: xc(n), ruser(1)
    real(dp), intent(out) :: heslc(lh), hesdc(n)

    if (iuser(1) + ruser(1) /= 7.5_dp) error stop
    call evaluate(xc, hesl=heslc, hesd=hesdc)
  end subroutine hess2

  ! These three write all over IW and W.
  recursive subroutine funct(iflag, n, xc, fc, gc, iw, liw, w, lw)
    integer, intent(in) :: iflag, n, liw, lw
    real(dp), intent(in) :: xc(n)
    real(dp), intent(out) :: fc, gc(n), w(lw)
    integer, intent(out) :: iw(liw)

    call evaluate(xc, fc, gc)
    iw = iflag
    w = fc
  end subroutine funct

  recursive subroutine h(iflag, n, xc, fhesl, lh, fhesd, iw, liw, w, lw)
    integer, intent(in) :: iflag, n, lh, liw, lw
    real(dp), intent(in) :: xc(n)
    real(dp), intent(out) :: fhesl(lh), fhesd(n), w(lw)
    integer, intent(out) :: iw(liw)

    call evaluate(xc, hesl=fhesl, hesd=fhesd)
    iw = iflag
    w = fhesd(1)
  end subroutine h

  recursive subroutine monit(n, xc, fc, gc, istate, gpjnrm, cond, posdef, niter, nf, iw, liw, w, lw)
    integer, intent(in) :: n, istate(n), niter, nf, liw, lw
    real(dp), intent(in) :: xc(n), fc, gc(n), gpjnrm, cond
    logical, intent(in) :: posdef
    integer, intent(out) :: iw(liw)
    real(dp), intent(out) :: w(lw)

    if (niter >= nf .or. nf > 50 * n .or. gpjnrm < 0 .or. cond < 0 .or. any(istate == 0)) error stop
    iw = merge(1, 0, posdef)
    w = transfer([fc, xc, gc], fc)
  end subroutine monit

end module every_routine

recursive subroutine funct1(n, xc, fc)
  use every_routine, only: dp, evaluate
  implicit none
  integer, intent(in) :: n
  real(dp), intent(in) :: xc(n)
  real(dp), intent(out) :: fc

  call evaluate(xc, fc)
end subroutine funct1

recursive subroutine funct2(n, xc, fc, gc)
  use every_routine, only: dp, evaluate
  implicit none
  integer, intent(in) :: n
  real(dp), intent(in) :: xc(n)
  real(dp), intent(out) :: fc, gc(n)

  call evaluate(xc, fc, gc)
end subroutine funct2
