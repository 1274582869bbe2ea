! The Hessian at the iterate: from the host, from F's values, or differenced from G by columns or
! by groups of them. Each new Hessian also corrects the sizes, and what is known of the noise.
module e04kcf_hessian
  use e04kcf_numbers, only: wp, eps, is_finite
  use e04kcf_model, only: model_t, set_entry, forget
  use e04kcf_codes, only: code_no_progress, reason_bad_hessian
  use e04kcf_point, only: point_t
  use e04kcf_box, only: unheld
  use e04kcf_problem, only: problem_t, method_adaptive, is_differenced
  use e04kcf_ledger, only: ledger_t, running, finish
  use e04kcf_sizes, only: sizes_t, learn_sizes, far_off
  use e04kcf_noise, only: noise_t, far_noisier
  use e04kcf_callback, only: call_hessian, bounded
  use e04kcf_noise_estimate, only: measure_noise
  use e04kcf_columns, only: difference_columns
  use e04kcf_sparsity, only: find_groups
  use e04kcf_sparse_hessian, only: difference_sparsely
  use e04kcf_value_hessian, only: hessian_from_values, columns_from_values
  implicit none
  private
  public :: renew_hessian, measure_columns

  ! The relative error of a Hessian that is given: a few roundings.
  real(wp), parameter :: given_error = 10 * eps

  ! Roughness that no longer step cures must not cost a measurement every time. One lasts for so
  ! many Hessians and so many points more.
  integer, parameter :: lasting_hessians = 4, lasting_points = 20

contains

  ! Replace the model with the Hessian at the iterate, in the columns that no bound holds.
  recursive subroutine renew_hessian(fun, problem, ledger, here, sizes, noise, model)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(inout) :: here  ! a differenced gradient is renewed too
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    logical :: valid

    if (is_differenced(problem)) then
      valid = model%fine .or. .not. model%fine_wanted
      if (valid .and. model%measured_at == ledger%counts%calls) return
      call hessian_from_values(fun, problem, ledger, here, sizes, noise, model)
      if (.not. (problem%set%hessian_given .and. running(ledger))) return
    end if
    if (problem%set%hessian_given) then
      if (.not. is_differenced(problem)) model%fine = .true.
      call fetch_hessian(fun, problem, ledger, here, sizes, model)
      return
    end if
    call difference_sparsely(fun, problem, ledger, here, sizes, noise, model, valid)
    if (valid) return
    model%fine = .true.
    call difference_all(fun, problem, ledger, here, sizes, noise, model)
    if (problem%set%method == method_adaptive .and. running(ledger)) then
      call find_groups(problem%box, model, model%known, count(model%known))
    end if
  end subroutine renew_hessian

  ! Column by column; and again if that shows the sizes or the noise to have been far off.
  recursive subroutine difference_all(fun, problem, ledger, here, sizes, noise, model)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    logical :: wanted(problem%n), noisy
    real(wp) :: old_noise, old_sizes(problem%n)
    integer :: age

    wanted = unheld(problem%box, here)
    old_sizes = sizes%now
    call forget(model)
    call difference_columns(fun, problem, ledger, here, sizes, noise, model, wanted, noisy)
    if (any(sizes%now > far_off * old_sizes) .and. running(ledger)) then
      call forget(model)
      call difference_columns(fun, problem, ledger, here, sizes, noise, model, wanted, noisy)
    end if
    if (.not. (noisy .and. running(ledger))) return
    age = ledger%counts%points - noise%measured_at
    if (noise%measured_at >= 0 .and. age < lasting_hessians * problem%n + lasting_points) return
    old_noise = noise%g
    call measure_noise(fun, problem, ledger, here, sizes, noise)
    if (noise%g < far_noisier * old_noise .or. .not. running(ledger)) return
    call forget(model)
    call difference_columns(fun, problem, ledger, here, sizes, noise, model, wanted, noisy)
  end subroutine difference_all

  ! Add the wanted columns, as they are at the iterate, to the model.
  recursive subroutine measure_columns(fun, problem, ledger, here, sizes, noise, model, wanted)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(noise_t), intent(inout) :: noise
    type(model_t), intent(inout) :: model
    logical, intent(in) :: wanted(problem%n)
    logical :: noisy

    if (.not. any(wanted)) return
    if (is_differenced(problem)) then
      call columns_from_values(fun, problem, ledger, here, sizes, model, wanted)
    else
      call difference_columns(fun, problem, ledger, here, sizes, noise, model, wanted, noisy)
    end if
  end subroutine measure_columns

  recursive subroutine fetch_hessian(fun, problem, ledger, here, sizes, model)
    external :: fun
    type(problem_t), intent(in) :: problem
    type(ledger_t), intent(inout) :: ledger
    type(point_t), intent(in) :: here
    type(sizes_t), intent(inout) :: sizes
    type(model_t), intent(inout) :: model
    integer :: i, j

    if (.not. running(ledger)) return
    call call_hessian(fun, problem, ledger, here, model%a)
    do j = 1, problem%n
      if (.not. all(is_finite(model%a(:, j)))) then
        call finish(ledger%outcome, code_no_progress, reason_bad_hessian, j)
      end if
    end do
    if (.not. running(ledger)) return
    do j = 1, problem%n
      do i = 1, j
        call set_entry(model, i, j, bounded((model%a(i, j) / 2 + model%a(j, i) / 2) * ledger%unit))
      end do
    end do
    model%known = .true.
    model%fresh = .true.
    model%factored = .false.
    model%error = given_error
    call learn_sizes(here, sizes, model)
  end subroutine fetch_hessian

end module e04kcf_hessian
