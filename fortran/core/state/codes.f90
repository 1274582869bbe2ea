! How a run can end: the exit codes, and what refines them. The numbers are published, and stored.
module e04kcf_codes
  implicit none
  private

  integer, parameter, public :: code_running = -2       ! never returned
  integer, parameter, public :: code_stopped = -1       ! the host asked for it
  integer, parameter, public :: code_success = 0
  integer, parameter, public :: code_bad_input = 1
  integer, parameter, public :: code_limit = 2
  integer, parameter, public :: code_no_progress = 3
  integer, parameter, public :: code_probable = 5
  integer, parameter, public :: code_loose = 6
  integer, parameter, public :: code_doubtful = 7
  integer, parameter, public :: code_unlikely = 8
  integer, parameter, public :: code_diverged = 9
  integer, parameter, public :: code_wrong_derivative = 10

  integer, parameter, public :: reason_none = 0
  integer, parameter, public :: reason_bad_value = 1      ! code 3: F is not finite at the start
  integer, parameter, public :: reason_bad_gradient = 2   ! code 3: G is not finite at the start
  integer, parameter, public :: reason_iterations = 3     ! code 2: iterations ran out, not calls
  integer, parameter, public :: reason_plateau = 4        ! code 7
  integer, parameter, public :: reason_wrong_hessian = 5  ! code 10
  integer, parameter, public :: reason_bad_hessian = 6    ! code 3: a given Hessian is not finite
  integer, parameter, public :: reason_wall = 7           ! code 3: F falls up to a wall
  ! code 3: many verdicts passed with no fall in F
  integer, parameter, public :: reason_circle = 8
  integer, parameter, public :: reason_unresolved = 9     ! code 7: a slope could be hidden
  integer, parameter, public :: reason_too_small = 10     ! code 3: a variable is too small
  integer, parameter, public :: reason_underflow = 11     ! code 3: F is 0, but its residuals not
  integer, parameter, public :: reason_creeping = 12      ! code 2: F has all but stopped falling
  integer, parameter, public :: reason_no_signal = 13     ! code 2: a curve creeps after noise

  ! These say what is known of the free variables' Hessian at the last point.
  integer, parameter, public :: curvature_unknown = 0
  integer, parameter, public :: curvature_definite = 1
  integer, parameter, public :: curvature_singular = 2    ! or indefinite

  ! A finding says what the gradient check made of a component, or that the verdict found the
  ! variable weakly determined.
  integer, parameter, public :: finding_wrong = -1, finding_undecided = 0, finding_agrees = 1
  integer, parameter, public :: finding_weak = 2

  ! These say what came of a variable's direction when the covariance was measured.
  integer, parameter, public :: axis_none = 0
  integer, parameter, public :: axis_measured = 1, axis_flat = 2
  integer, parameter, public :: axis_unknown = 3  ! F is too rough, or curves down

  ! These are the states of a variable that is not free.
  integer, parameter, public :: state_upper = -1, state_lower = -2, state_constant = -3

end module e04kcf_codes
