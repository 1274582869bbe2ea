! Which bounds hold their variables beyond doubt. One whose multiplier may be zero does not: the
! second-order conditions must then count its variable as free.
module e04kcf_multipliers
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t, multiply_magnitudes
  use e04kcf_box, only: box_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_run, only: run_t, is_differenced
  use e04kcf_noise, only: noise_margin
  use e04kcf_convergence, only: near
  implicit none
  private
  public :: loosely_held, multipliers

contains

  ! Return F's slope into the box, from each variable's nearer bound.
  pure function multipliers(box, here)
    type(box_t), intent(in) :: box
    type(iterate_t), intent(in) :: here
    real(wp) :: multipliers(box%n)

    multipliers = merge(-here%g, here%g, box%upper - here%x < here%x - box%lower)
  end function multipliers

  ! Mark the variables that are not free, if an error of tau sizes in x could change the sign of
  ! their multiplier:
  !
  !     multiplier_j <= tau (sum over the free i of |H_ji| size_i + |F| / size_j).
  !
  ! Without a gradient, also mark those whose own Newton step would gain less than half the margin.
  ! One that was to be sent to its bound, and is not there, counts as on it.
  function loosely_held(run, here, model, free) result(loose)
    type(run_t), intent(in) :: run
    type(iterate_t), intent(in) :: here
    type(model_t), intent(in) :: model
    logical, intent(in) :: free(run%n)
    logical :: loose(run%n)
    real(wp) :: doubt(run%n), tau

    loose = .false.
    if (all(free)) return
    tau = near(run%set, here)
    call multiply_magnitudes(model, merge(here%sizes%now, 0.0_wp, free), doubt)
    doubt = tau * (doubt + abs(here%f) / here%sizes%now)
    if (is_differenced(run)) then
      doubt = max(doubt, sqrt(noise_margin(here)) * sqrt(abs(model%diagonal)))
    end if
    loose = .not. free .and. run%box%upper - run%box%lower > tau * here%sizes%now &
            .and. multipliers(run%box, here) <= doubt
  end function loosely_held

end module e04kcf_multipliers
