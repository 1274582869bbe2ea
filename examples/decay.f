C     A program in the old style. It fits Y = A*EXP(-K*T) + B to eight
C     readings, with A, K and B non-negative. Build and run it with
C
C         gfortran decay.f $(e04kcf config --libs) && ./a.out
C
      PROGRAM DECAY
      INTEGER N, LIW, LW
      PARAMETER (N=3, LIW=N+2, LW=N*(N+7))
      DOUBLE PRECISION BL(N), BU(N), X(N), G(N), W(LW), F
      INTEGER IW(LIW), IFAIL
      DATA X /1.0D0, 1.0D0, 1.0D0/
      IFAIL = -1
      CALL E04KCF(N, 2, BL, BU, X, F, G, IW, LIW, W, LW, IFAIL)
      IF (IFAIL.NE.0 .AND. IFAIL.NE.5) STOP 1
      WRITE (6,100) IFAIL, F, X
  100 FORMAT (' IFAIL =', I3 / ' F     =', D18.10 / ' X     =', 3D18.10)
      END
C
      SUBROUTINE FUNCT2(N, XC, FC, GC)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION XC(N), GC(N)
      COMMON /READNG/ T(8), Y(8)
      FC = 0.0D0
      DO 10 J = 1, N
         GC(J) = 0.0D0
   10 CONTINUE
      DO 20 I = 1, 8
         E = EXP(-XC(2)*T(I))
         R = XC(1)*E + XC(3) - Y(I)
         FC = FC + R*R
         GC(1) = GC(1) + 2*R*E
         GC(2) = GC(2) - 2*R*E*XC(1)*T(I)
         GC(3) = GC(3) + 2*R
   20 CONTINUE
      END
C
C     The readings are made up.
      BLOCK DATA
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      COMMON /READNG/ T(8), Y(8)
      DATA T /0.0D0, 1.0D0, 2.0D0, 3.0D0, 4.0D0, 5.0D0, 6.0D0, 7.0D0/
      DATA Y /5.52D0, 3.49D0, 2.36D0, 1.60D0, 1.19D0, 0.90D0, 0.76D0,
     +        0.65D0/
      END
