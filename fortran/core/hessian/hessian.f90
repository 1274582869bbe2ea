! The Hessian at the iterate: from the host, from F's values, or differenced from G by columns or
! by groups of them. Each new Hessian also corrects the sizes, and what is known of the noise.
module e04kcf_hessian
  use e04kcf_numbers, only: wp, eps, is_finite
  use e04kcf_model, only: model_t, set_entry, forget, drop_root
  use e04kcf_codes, only: code_no_progress, reason_bad_hessian
  use e04kcf_box, only: unheld
  use e04kcf_settings, only: method_adaptive
  use e04kcf_run, only: running, finish, run_t, is_differenced
  use e04kcf_sizes, only: learn_sizes, far_off
  use e04kcf_noise, only: far_noisier
  use e04kcf_iterate, only: iterate_t
  use e04kcf_callback, only: call_hessian, bounded
  use e04kcf_noise_estimate, only: measure_noise
  use e04kcf_columns, only: difference_columns
  use e04kcf_sparsity, only: find_groups
  use e04kcf_sparse_hessian, only: difference_sparsely
  use e04kcf_value_hessian, only: hessian_from_values, columns_from_values
  implicit none
  private
  public :: renew_hessian, measure_columns

  ! A Hessian that is given is taken to have this relative error, which is a few roundings.
  real(wp), parameter :: given_error = 10 * eps

  ! The noise is not measured again until this many Hessians, and this many points more, have
  ! passed. Roughness that no longer step cures must not cost a measurement every time.
  integer, parameter :: lasting_hessians = 4, lasting_points = 20

contains

  ! Replace the model with the Hessian at the iterate, in the columns that no bound holds.
  recursive subroutine renew_hessian(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here  ! a differenced gradient is renewed too
    type(model_t), intent(inout) :: model
    logical :: valid

    if (is_differenced(run)) then
      valid = model%fine .or. .not. model%fine_wanted
      if (valid .and. model%measured_at == run%counts%calls) return
      call hessian_from_values(fun, run, here, model, run%set%hessian_given)
      if (.not. (run%set%hessian_given .and. running(run))) return
    end if
    if (run%set%hessian_given) then
      if (.not. is_differenced(run)) model%fine = .true.
      call fetch_hessian(fun, run, here, model)
      return
    end if
    call difference_sparsely(fun, run, here, model, valid)
    if (valid) return
    model%fine = .true.
    call difference_all(fun, run, here, model)
    if (run%set%method == method_adaptive .and. running(run)) then
      call find_groups(run%box, model, model%known, count(model%known))
    end if
  end subroutine renew_hessian

  ! Difference H column by column. Do it again if that shows the sizes or the noise to have been far
  ! off.
  recursive subroutine difference_all(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical :: wanted(run%n), noisy
    real(wp) :: old_noise, old_sizes(run%n)
    integer :: age

    wanted = unheld(run%box, here)
    old_sizes = here%sizes%now
    call forget(model)
    call difference_columns(fun, run, here, model, wanted, noisy)
    if (any(here%sizes%now > far_off * old_sizes) .and. running(run)) then
      call forget(model)
      call difference_columns(fun, run, here, model, wanted, noisy)
    end if
    if (.not. (noisy .and. running(run))) return
    age = run%counts%points - here%noise%measured_at
    if (here%noise%measured_at >= 0 .and. age < lasting_hessians * run%n + lasting_points) return
    old_noise = here%noise%g
    call measure_noise(fun, run, here)
    if (here%noise%g < far_noisier * old_noise .or. .not. running(run)) return
    call forget(model)
    call difference_columns(fun, run, here, model, wanted, noisy)
  end subroutine difference_all

  ! Add the wanted columns, as they are at the iterate, to the model.
  recursive subroutine measure_columns(fun, run, here, model, wanted)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    logical, intent(in) :: wanted(run%n)
    logical :: noisy

    if (.not. any(wanted)) return
    call drop_root(model)
    if (is_differenced(run)) then
      call columns_from_values(fun, run, here, model, wanted)
    else
      call difference_columns(fun, run, here, model, wanted, noisy)
    end if
  end subroutine measure_columns

  ! Get the host's Hessian, and make it symmetric. One that is not finite ends the run.
  recursive subroutine fetch_hessian(fun, run, here, model)
    external :: fun
    type(run_t), intent(inout) :: run
    type(iterate_t), intent(inout) :: here
    type(model_t), intent(inout) :: model
    integer :: i, j

    if (.not. running(run)) return
    call call_hessian(fun, run, here, model%a)
    do j = 1, run%n
      if (.not. all(is_finite(model%a(:, j)))) then
        call finish(run, code_no_progress, reason_bad_hessian, j)
      end if
    end do
    if (.not. running(run)) return
    do j = 1, run%n
      do i = 1, j
        call set_entry(model, i, j, bounded((model%a(i, j) / 2 + model%a(j, i) / 2) * run%unit))
      end do
    end do
    model%known = .true.
    model%current = .true.
    model%factored = .false.
    model%error = given_error
    call learn_sizes(here, model)
  end subroutine fetch_hessian

end module e04kcf_hessian
