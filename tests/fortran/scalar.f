C     E04ABF as old programs call it: one variable as both tolerances,
C     expressions as the ends, constants as the tolerances, and a call
C     inside FUNCT. Each line has IFAIL, MAXCAL, X and F first.
      PROGRAM SCALAR
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      EXTERNAL SINC, OUTER, WILD
      T = 0
      A = 3.5D0
      B = 5
      MAXCAL = 30
      IFAIL = 0
      CALL E04ABF(SINC, T, T, A, B, MAXCAL, X, F, IFAIL)
      WRITE (6, 10) IFAIL, MAXCAL, X, F, A, B, T
      MAXCAL = 30
      CALL E04ABF(OUTER, 1D-6, 1D-6, X - 9, X + 1, MAXCAL, Y, F, IFAIL)
      WRITE (6, 10) IFAIL, MAXCAL, Y, F
      MAXCAL = 2000
      A = -9D139
      B = 9D139
      CALL E04ABF(WILD, T, T, A, B, MAXCAL, X, F, IFAIL)
      WRITE (6, 10) IFAIL, MAXCAL, X, F
   10 FORMAT (2I5, 5F16.10)
      END

      SUBROUTINE SINC(X, F)
      DOUBLE PRECISION X, F
      F = SIN(X) / X
      END

C     The least value over X of (X - Y)**2 + (Y - 2)**2 + 1.
      SUBROUTINE OUTER(Y, F)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      EXTERNAL INNER
      COMMON /HELD/ C
      C = Y
      MAXCAL = 30
      IFAIL = 0
      CALL E04ABF(INNER, 1D-7, 1D-7, Y - 3, Y + 1, MAXCAL, X, F, IFAIL)
      END

      SUBROUTINE INNER(X, F)
      DOUBLE PRECISION X, F, C
      COMMON /HELD/ C
      F = (X - C)**2 + (C - 2)**2 + 1
      X = 0
      END

C     Its values come near to overflowing.
      SUBROUTINE WILD(X, F)
      DOUBLE PRECISION X, F
      F = ABS(X - 3)
      IF (F .GT. 1) F = F * 5D167
      END
