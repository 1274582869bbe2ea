! What a run keeps where F is the sum of the squares of m residuals r, with the Jacobian J:
!
!     F = r'r,     G = 2 J'r,     H = 2 J'J + 2 sum r_i (Hessian of r_i).
!
! r and J are in the objective's own units. Each is kept with its x, so that any part of the core
! may call the objective without knowing of them. Their storage follows the matrix in W:
!
!     r, J, two more vectors of residuals, the model's root, `errors`, and the host's latest J.
!
! final_jacobian.f90 says what a run leaves in each.
module e04kcf_squares
  use e04kcf_vectors, only: add_multiple, copy
  use e04kcf_settings, only: gradient_central, settings_t
  use e04kcf_model, only: model_t
  use e04kcf_numbers, only: vast, wp
  implicit none
  private
  public :: record_t, squares_t, attach_squares, squares_length, is_at, copy_record, keep_residuals
  public :: keep_if_best, residual_terms, predict_residuals, subtract_linear, add_to_jacobian
  public :: multiply_jacobian

  type record_t
    real(wp), pointer :: x(:), r(:)
    real(wp) :: f
  end type record_t

  type squares_t
    integer :: m = 0                    ! 0 if F is no sum of squares
    ! if not 0, F stands for this one residual, whose row is checked
    integer :: row
    logical :: central                  ! forward differences have proved too rough
    logical :: conjugate                ! so have all differences along the axes
    type(record_t) :: base              ! where the residuals are linearised
    type(record_t) :: best, last        ! the lowest of the recent points; the latest call
    real(wp), pointer :: jacobian(:, :), jacobian_x(:)
    real(wp), pointer :: errors(:)      ! in J, once the run is over: see jacobian_axes.f90
    ! the latest Jacobian that the host gave, and its x
    real(wp), pointer :: probed(:, :), probed_x(:)
  end type squares_t

  integer, parameter, public :: squares_vectors = 6
  ! Residuals or a Jacobian that belong to no point have this for their x.
  real(wp), parameter, public :: nowhere = vast**2

contains

  pure integer function squares_length(settings, n) result(length)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: n
    integer :: jacobians

    length = 0
    if (settings%residuals == 0) return
    jacobians = merge(1, 2, settings%gradient == gradient_central)
    length = n * (n + 1) + settings%residuals * (3 + jacobians * n)
  end function squares_length

  ! Give the residuals and the model's root their storage, which must outlive the run.
  subroutine attach_squares(squares, model, settings, vectors, w)
    type(squares_t), intent(out) :: squares
    type(model_t), intent(inout) :: model
    type(settings_t), intent(in) :: settings
    ! n by squares_vectors, and squares_length long
    real(wp), intent(inout), target :: vectors(:, :), w(:)
    integer :: m, n, used

    m = settings%residuals
    n = model%n
    squares%m = m
    squares%row = 0
    squares%central = .false.
    squares%conjugate = .false.
    vectors = nowhere
    squares%base%x => vectors(:, 1)
    squares%best%x => vectors(:, 2)
    squares%last%x => vectors(:, 3)
    squares%jacobian_x => vectors(:, 4)
    squares%probed_x => vectors(:, 5)
    model%rest => vectors(:, 6)
    squares%best%f = huge(1.0_wp)
    squares%base%r => w(:m)
    call point_to(m, n, w(m + 1:m * (n + 1)), squares%jacobian)
    squares%best%r => w(m * (n + 1) + 1:m * (n + 2))
    squares%last%r => w(m * (n + 2) + 1:m * (n + 3))
    used = m * (n + 3) + n * n
    call point_to(n, n, w(m * (n + 3) + 1:used), model%root)
    squares%errors => w(used + 1:used + n)
    used = used + n
    call point_to(m, (size(w) - used) / m, w(used + 1:), squares%probed)
    squares%jacobian = 0
  end subroutine attach_squares

  subroutine point_to(rows, columns, storage, matrix)
    integer, intent(in) :: rows, columns
    real(wp), intent(inout), target :: storage(rows, columns)
    real(wp), pointer :: matrix(:, :)

    matrix => storage
  end subroutine point_to

  pure logical function is_at(kept, x)
    real(wp), intent(in) :: kept(:), x(:)

    is_at = all(abs(kept - x) <= 0)
  end function is_at

  subroutine copy_record(from, to)
    type(record_t), intent(in) :: from
    type(record_t), intent(inout) :: to

    call copy(size(from%x), from%x, to%x)
    call copy(size(from%r), from%r, to%r)
    to%f = from%f
  end subroutine copy_record

  ! Keep the last residuals if they are the lowest of the recent ones. Their F must be finite.
  subroutine keep_if_best(squares)
    type(squares_t), intent(inout) :: squares

    if (squares%row == 0 .and. squares%last%f < squares%best%f) then
      call copy_record(squares%last, squares%best)
    end if
  end subroutine keep_if_best

  ! Make x the base, as far as its residuals and its Jacobian are at hand.
  subroutine keep_residuals(squares, x)
    type(squares_t), intent(inout) :: squares
    real(wp), intent(in) :: x(:)

    if (is_at(squares%probed_x, x) .and. .not. is_at(squares%jacobian_x, x)) then
      call copy(squares%m * size(x), squares%probed, squares%jacobian)
      squares%jacobian_x = x
    end if
    if (is_at(squares%base%x, x)) return
    if (is_at(squares%last%x, x)) then
      call copy_record(squares%last, squares%base)
    else if (is_at(squares%best%x, x)) then
      call copy_record(squares%best, squares%base)
    end if
  end subroutine keep_residuals

  ! Return the most that a step of these lengths can change residual i by.
  pure real(wp) function residual_terms(squares, i, lengths)
    type(squares_t), intent(in) :: squares
    integer, intent(in) :: i
    real(wp), intent(in) :: lengths(:)

    residual_terms = sum(abs(squares%jacobian(i, :) * lengths))
  end function residual_terms

  ! Find J p, which may take the place of the best residuals or of the last ones.
  subroutine multiply_jacobian(squares, p, product)
    type(squares_t), intent(in) :: squares
    real(wp), intent(in) :: p(:)
    real(wp), intent(out) :: product(squares%m)
    integer :: j

    product = 0
    do j = 1, size(p)
      if (abs(p(j)) > 0) call add_multiple(squares%m, p(j), squares%jacobian(:, j), product)
    end do
  end subroutine multiply_jacobian

  ! Put r + J p in the place of the best residuals.
  subroutine predict_residuals(squares, p)
    type(squares_t), intent(inout) :: squares
    real(wp), intent(in) :: p(:)
    integer :: j

    call copy(squares%m, squares%base%r, squares%best%r)
    do j = 1, size(p)
      call add_multiple(squares%m, p(j), squares%jacobian(:, j), squares%best%r)
    end do
    squares%best%x = nowhere
    squares%best%f = huge(1.0_wp)
  end subroutine predict_residuals

  ! Subtract from the last residuals what the linear model expects of them, r + J (their x - the
  ! base's). What is left is their curvature along that step.
  subroutine subtract_linear(squares)
    type(squares_t), intent(inout) :: squares
    integer :: j

    call add_multiple(squares%m, -1.0_wp, squares%base%r, squares%last%r)
    do j = 1, size(squares%last%x)
      call add_multiple(squares%m, squares%base%x(j) - squares%last%x(j), squares%jacobian(:, j), &
                        squares%last%r)
    end do
    squares%last%x = nowhere
  end subroutine subtract_linear

  ! J = J + w v', for w what subtract_linear has left.
  subroutine add_to_jacobian(squares, v)
    type(squares_t), intent(inout) :: squares
    real(wp), intent(in) :: v(:)
    integer :: j

    do j = 1, size(v)
      if (abs(v(j)) <= 0) cycle
      call add_multiple(squares%m, min(max(v(j), -vast), vast), squares%last%r, &
                        squares%jacobian(:, j))
    end do
  end subroutine add_to_jacobian

end module e04kcf_squares
