! Single parts of the core, for tests/parts.py to call. One run's state is kept between calls.
module bench
  use e04kcf_numbers, only: wp
  use e04kcf_model, only: model_t
  use e04kcf_iterate, only: iterate_t
  use e04kcf_run, only: run_t
  implicit none
  private
  public :: wp, run, here, model

  type(run_t), save :: run
  type(iterate_t), save :: here
  type(model_t), save :: model
end module bench

! Start a run of fun from x. Returns the run's unit of F.
subroutine start(fun, n, lower, upper, x, max_step, unit)
  use bench, only: wp, run, here
  use e04kcf_settings, only: settings_t
  use e04kcf_iterate, only: attach_iterate, iterate_vectors
  use e04kcf_box, only: set_box
  use e04kcf_run, only: attach_run, run_vectors
  use e04kcf_sizes, only: guess_sizes, note_start
  use e04kcf_start, only: evaluate_start
  implicit none
  external :: fun
  integer, intent(in) :: n
  real(wp), intent(in) :: lower(n), upper(n), x(n), max_step
  real(wp), intent(out) :: unit
  integer, parameter :: most_n = 64
  real(wp), save, target :: of_run(most_n, run_vectors), of_here(most_n, iterate_vectors), ruser(1)
  logical, save, target :: sides(most_n, 2)
  integer, dimension(most_n), save, target :: findings, iuser

  call attach_run(run, settings_t(max_step=max_step), iuser, ruser, of_run(:n, :), sides(:n, :), &
                  findings(:n))
  call attach_iterate(here, of_here(:n, :))
  here%x = x
  call set_box(run%box, lower, upper, 0.0_wp, here%x)
  call guess_sizes(run%box, here)
  call evaluate_start(fun, run, here)
  call note_start(here)
  unit = run%unit
end subroutine start

subroutine evaluate_at(fun, x)
  use bench, only: wp, run, here
  use e04kcf_evaluation, only: evaluate
  implicit none
  external :: fun
  real(wp), intent(in) :: x(run%n)
  real(wp) :: f, g(run%n)
  logical :: usable

  call evaluate(fun, run, here, x, f, g, usable)
end subroutine evaluate_at

subroutine advance_to(fun, x, f, g)
  use bench, only: wp, run, here
  use e04kcf_advance, only: advance
  implicit none
  external :: fun
  real(wp), intent(in) :: x(run%n), f, g(run%n)

  call advance(fun, run, here, x, f, g)
end subroutine advance_to

subroutine search(fun, p, x, found)
  use bench, only: wp, run, here
  use e04kcf_line_search, only: line_search
  implicit none
  external :: fun
  real(wp), intent(in) :: p(run%n)
  real(wp), intent(out) :: x(run%n)
  logical, intent(out) :: found
  real(wp) :: f, g(run%n)

  call line_search(fun, run, here, p, x, f, g, found)
end subroutine search

subroutine cubic(rise, slope0, slope1, t)
  use bench, only: wp
  use e04kcf_line_search, only: cubic_minimiser
  implicit none
  real(wp), intent(in) :: rise, slope0, slope1
  real(wp), intent(out) :: t

  t = cubic_minimiser(rise, slope0, slope1)
end subroutine cubic

subroutine estimate_noise(fun, in_f, in_g)
  use bench, only: wp, run, here
  use e04kcf_noise_estimate, only: measure_noise
  implicit none
  external :: fun
  real(wp), intent(out) :: in_f, in_g

  call measure_noise(fun, run, here)
  in_f = here%noise%f / run%unit
  in_g = here%noise%g
end subroutine estimate_noise

! The code and the reason for each column of evidence, which is in the order of its type.
subroutine grades(count, cases, given)
  use e04kcf_evidence, only: evidence_t, grade
  implicit none
  integer, intent(in) :: count
  type(evidence_t), intent(in) :: cases(count)
  integer, intent(out) :: given(2, count)
  integer :: k

  do k = 1, count
    given(:, k) = transfer(grade(cases(k)), given(:, k))
  end do
end subroutine grades

! Make h the model's Hessian at the iterate, and factor its free block if that is positive definite.
subroutine set_model(n, h, chosen)
  use bench, only: wp, model
  use e04kcf_model, only: attach_model, set_entry, list_free, load_block, most_groups
  use e04kcf_factor, only: factor_loaded
  implicit none
  integer, intent(in) :: n
  real(wp), intent(in) :: h(n, n)
  logical, intent(in) :: chosen(n)
  real(wp), allocatable, save, target :: a(:, :), diagonal(:), added(:), g_correction(:)
  logical, allocatable, save, target :: known(:), current(:), verified(:), broken(:)
  integer, allocatable, save, target :: free(:), owner(:, :)
  integer :: i, j, failed

  if (allocated(a)) deallocate (a, diagonal, added, known, current, free, owner)
  if (allocated(g_correction)) deallocate (g_correction, verified, broken)
  allocate (a(n, n), diagonal(n), added(n), known(n), current(n), free(n), owner(n, most_groups))
  allocate (g_correction(n), verified(n), broken(n))
  call attach_model(model, a, diagonal, added, g_correction, known, current, verified, broken, &
                    free, owner)
  do j = 1, n
    do i = 1, j
      call set_entry(model, i, j, h(i, j))
    end do
  end do
  known = .true.
  current = .true.
  call list_free(model, chosen)
  call load_block(model)
  call factor_loaded(model, .false., failed)
  model%factored = failed == 0
end subroutine set_model

subroutine get_model(a, diagonal, m, free, factored)
  use bench, only: wp, model
  implicit none
  real(wp), intent(out) :: a(model%n, model%n), diagonal(model%n)
  integer, intent(out) :: m, free(model%n)
  logical, intent(out) :: factored

  a = model%a
  diagonal = model%diagonal
  m = model%m
  free(:m) = model%free(:m)
  factored = model%factored
end subroutine get_model

subroutine choose_free(chosen)
  use bench, only: model
  use e04kcf_factor, only: change_free_set
  implicit none
  logical, intent(in) :: chosen(model%n)

  call change_free_set(model, chosen)
end subroutine choose_free

subroutine add_rank_two(u, v)
  use bench, only: wp, model
  use e04kcf_model, only: add_outer
  use e04kcf_factor, only: follow_outer
  implicit none
  real(wp), intent(in) :: u(model%n), v(model%n)

  call add_outer(model, u, v)
  call follow_outer(model, u, v)
end subroutine add_rank_two

subroutine secant(unit, s, y, cubic_term)
  use bench, only: wp, model
  use e04kcf_vectors, only: norm
  use e04kcf_model, only: multiply
  use e04kcf_secant, only: secant_update
  implicit none
  real(wp), intent(in) :: unit(model%n), s(model%n), y(model%n), cubic_term
  real(wp) :: hs(model%n)

  call multiply(model, s, hs)
  call secant_update(model, unit, s, norm(s / unit), hs, y, cubic_term)
end subroutine secant

subroutine subproblem(g, differenced, unit, radius, shift, p, hp, interior)
  use bench, only: wp, model
  use e04kcf_subproblem, only: solve_subproblem
  implicit none
  real(wp), intent(in) :: g(model%n), unit(model%n), radius
  logical, intent(in) :: differenced
  real(wp), intent(inout) :: shift
  real(wp), intent(out) :: p(model%n), hp(model%n)
  logical, intent(out) :: interior

  call solve_subproblem(model, g, differenced, unit, radius, shift, p, hp, interior)
end subroutine subproblem
