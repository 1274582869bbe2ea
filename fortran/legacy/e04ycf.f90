! Find a least-squares fit's covariance from the singular values S and vectors V of its Jacobian:
!
!     C = B B',     B = sigma V inverse(S),     sigma**2 = FSUMSQ / (M - the rank).
!
! A singular value that counts as zero has no column in B. With no degree of freedom sigma is 0.
subroutine e04ycf(job, m, n, fsumsq, s, v, ldv, cj, work, ifail)
  use e04kcf_numbers, only: wp, eps, vast, ratio
  use e04kcf_codes, only: code_success, code_bad_input
  use e04kcf_arguments, only: check_n, check_range, check_length, check_real
  use e04kcf_messages, only: line_length, conclude
  implicit none
  integer, intent(in) :: job            ! What is wanted: -1 for all of C, 0 for its diagonal, or j
                                        ! for its column j.
  integer, intent(in) :: m              ! The number of residuals, at least N.
  integer, intent(in) :: n              ! The number of variables, from 1 to 10000.
  real(wp), intent(in) :: fsumsq        ! The sum of the squares of the residuals at the minimum.
  real(wp), intent(in) :: s(n)          ! The Jacobian's singular values, as E04FDF and E04FYF leave
                                        ! them in W.
  integer, intent(in) :: ldv            ! The first dimension of V, at least N.
  real(wp), intent(inout) :: v(ldv, n)  ! Its right singular vectors, by columns. On exit, C if
                                        ! JOB = -1.
  real(wp), intent(inout) :: cj(n)      ! On exit, the diagonal or the column of C, unless JOB = -1.
  real(wp), intent(inout) :: work(n)    ! Workspace.
  integer, intent(inout) :: ifail       ! On entry, what a failure does: 0 prints and stops, -1
                                        ! prints and returns, 1 returns silently. On exit, 0; 1 for
                                        ! a bad argument; 2 if every singular value is zero; or
                                        ! 2 + r if the rank r is below N, and C is a pseudo-inverse.

  integer, parameter :: whole = -1, diagonal = 0, code_no_rank = 2
  ! A singular value of at most this share of the largest counts as zero.
  real(wp), parameter :: negligible = 10 * (eps / 2)
  real(wp) :: sigma
  integer :: code, rank, j
  character(len=line_length) :: line

  code = code_bad_input
  call check_n(n, line)
  call check_length("M", m, "N = ", n, line)
  call check_range("JOB", job, whole, n, line)
  call check_length("LDV", ldv, "N = ", n, line)
  call check_real("FSUMSQ", fsumsq, "finite and at least 0", line, 0.0_wp, huge(1.0_wp))
  do j = 1, merge(n, 0, line == "")
    call check_real("An S(j)", s(j), "finite and at least 0", line, 0.0_wp, huge(1.0_wp))
  end do

  if (line == "") then
    rank = count(s > negligible * maxval(s))
    code = merge(code_success, code_no_rank + rank, rank == n)
    if (rank == 0) then
      line = "Every singular value is zero."
    else
      write (line, "(a, i0, a)") "The Jacobian has rank ", rank, ", and C is a pseudo-inverse."
      sigma = 0
      if (m > rank) sigma = sqrt(fsumsq / (m - rank))
      work = merge(min(ratio(sigma, s), vast), 0.0_wp, s > negligible * maxval(s))
      call fill()
    end if
  end if
  call conclude("E04YCF", code, line, ifail)

contains

  ! WORK holds sigma / S. The whole of C takes B's place a row at a time.
  subroutine fill()
    integer :: i, k

    if (job == whole) then
      do k = 1, n
        v(:n, k) = v(:n, k) * work(k)
      end do
      do i = 1, n
        do k = i, n
          work(k) = sum(v(i, :) * v(k, :))
        end do
        v(i, i:) = work(i:)
        v(i, :i - 1) = v(:i - 1, i)
      end do
    else
      do i = 1, n
        k = merge(i, job, job == diagonal)
        cj(i) = sum((v(i, :) * work) * (v(k, :) * work))
      end do
    end if
  end subroutine fill

end subroutine e04ycf
