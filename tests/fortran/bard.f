C     Bard's problem, as an old program would fit it: W serves E04YCF
C     three times over, and the residuals are read from COMMON. The
C     program has its own X02AJF.
      PROGRAM BARD
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      PARAMETER (M = 15, N = 3, LW = N*(7+N+2*M+(N-1)/2) + 3*M)
      PARAMETER (NS = 6*N + 2*M + M*N + 1 + N*(N-1)/2)
      DIMENSION X(N), W(LW), CJ(N), IW(1)
      COMMON /LAST/ XLAST(N)
      DATA X /0.5D0, 1.0D0, 1.5D0/
      IFAIL = 0
      CALL E04FDF(M, N, X, FSUMSQ, IW, 1, W, LW, IFAIL)
      WRITE (6, *) IFAIL, FSUMSQ, X, XLAST, (W(NS+J), J = 0, N-1)
      CALL E04YCF(0, M, N, FSUMSQ, W(NS), W(NS+N), N, CJ, W, IFAIL)
      WRITE (6, *) CJ, X02AJF()
      END

      SUBROUTINE LSFUN1(M, N, XC, FVEC)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION XC(N), FVEC(M), Y(15)
      COMMON /LAST/ XLAST(3)
      DATA Y /0.14D0, 0.18D0, 0.22D0, 0.25D0, 0.29D0, 0.32D0, 0.35D0,
     +  0.39D0, 0.37D0, 0.58D0, 0.73D0, 0.96D0, 1.34D0, 2.10D0, 4.39D0/
      DO I = 1, M
        FVEC(I) = XC(1) + I/(XC(2)*(16-I) + XC(3)*MIN(I, 16-I)) - Y(I)
      END DO
      XLAST = XC
      END

      DOUBLE PRECISION FUNCTION X02AJF()
      X02AJF = 7
      END
