C     Usage: endings CODE IFAIL [UNIT]. Solves a problem that ends with
C     CODE, with that IFAIL on entry and messages sent to UNIT.
      PROGRAM ENDING
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION BL(3), BU(3), X(3), G(3), W(30), IW(5), GC(3)
      COMMON /WANTED/ KODE
      KODE = IARG(1)
      IFAIL = IARG(2)
      IF (IARGC().EQ.3) CALL X04AAF(1, IARG(3))
      N = 2
      X(1) = 1
      X(2) = 2
      X(3) = 0
      IF (KODE.EQ.1) N = 0
      IF (KODE.EQ.2) N = 3
      IF (KODE.EQ.3 .OR. KODE.EQ.6) N = 1
      IF (KODE.EQ.3) X(1) = 2
      IF (KODE.EQ.6) X(1) = 2.9997D0
      IF (KODE.EQ.8) X(2) = 0
      CALL E04KCF(N, 1, BL, BU, X, F, G, IW, 5, W, 30, IFAIL)
      IF (N.GT.0) THEN
         CALL FUNCT2(N, X, FC, GC)
         IF (FC.NE.F .OR. GC(N).NE.G(N)) STOP 99
      END IF
      WRITE (6, '(A, I3)') 'returned', IFAIL
      END

      INTEGER FUNCTION IARG(K)
      CHARACTER*8 WORD
      CALL GETARG(K, WORD)
      READ (WORD, *) IARG
      END

      SUBROUTINE FUNCT2(N, X, F, G)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION X(N), G(N)
      COMMON /WANTED/ KODE
      IF (KODE.EQ.2) THEN
C        Falls for ever, by a narrow spiral.
         U = X(1) - COS(X(3))
         V = X(2) - SIN(X(3))
         F = 1.0D4*(U*U + V*V) - X(3)
         G(1) = 2.0D4*U
         G(2) = 2.0D4*V
         G(3) = 2.0D4*(U*SIN(X(3)) - V*COS(X(3))) - 1
      ELSE IF (KODE.EQ.3 .OR. KODE.EQ.6) THEN
C        Falls towards a jump up, far from the minimum or close to it.
         F = 1 + (X(1) - 3)**2
         IF (X(1).GT.2.9997D0) F = F + 100
         IF (X(1).GT.2 .AND. KODE.EQ.3) F = F + 100
         G(1) = 2*(X(1) - 3)
      ELSE IF (KODE.EQ.5) THEN
         F = (X(1) + X(2))**2
         G(1) = 2*(X(1) + X(2))
         G(2) = G(1)
      ELSE IF (KODE.EQ.7) THEN
         F = (X(1) - 3)**2
         G(1) = 2*(X(1) - 3)
         G(2) = 0
      ELSE IF (KODE.EQ.8) THEN
C        G shows a saddle that is too shallow for F to follow.
         F = 1 + X(1)**2 + 1.0D-10*X(2)**2
         G(1) = 2*X(1)
         G(2) = -2.0D-10*X(2)
      ELSE IF (KODE.EQ.9) THEN
         F = X(1) + X(2)**2
         G(1) = 1
         G(2) = 2*X(2)
      ELSE
         F = X(1)**2 + X(2)**2
         G(1) = 2*X(1)
         G(2) = 2*X(2)
         IF (KODE.EQ.10) G(2) = -G(2)
      END IF
      END
