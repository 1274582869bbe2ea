C     What old programs do. Each line printed is a name, IFAIL and X.
      PROGRAM HABITS
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION BL(3), BU(3), X(3), G(3), W(30), IW(5)
      COMMON /MODEL/ C(3), KIND
      CALL X04AAF(1, -1)
      CALL X04ABF(1, 7)
      CALL X04AAF(0, NERR)
      CALL X04ABF(0, NADV)
      WRITE (6, *) 'units', NERR, NADV
      C(1) = 0.25D0
      C(2) = -2
      C(3) = 3
      KIND = 1
C     Nothing but X is initialised.
      CALL FILL(X, 0.0D0)
      CALL SOLVE('unset', 1, BL, BU, X, G, IW, W)
      WRITE (6, *) 'unset-bounds', BL, BU
      CALL FILL(BL, 0.0D0)
      CALL FILL(BU, 0.0D0)
      CALL FILL(X, 0.5D0)
      CALL SOLVE('zero', 1, BL, BU, X, G, IW, W)
      CALL FILL(X, 0.0D0)
      CALL SOLVE('positive', 2, BL, BU, X, G, IW, W)
      WRITE (6, *) 'positive-bounds', BL, BU
      BL(1) = -1
      BU(1) = 1
      BL(2) = 9
      BU(2) = -9
      CALL FILL(X, 7.0D0)
      CALL SOLVE('alike', 3, BL, BU, X, G, IW, W)
      WRITE (6, *) 'alike-bounds', BL, BU
      BL(2) = 0.5D0
      BU(2) = 0.5D0 + 1.0D-9
      BL(3) = -1.0D6
      BU(3) = 1.0D6
      CALL FILL(X, 0.5D0)
      CALL SOLVE('pinned', 0, BL, BU, X, G, IW, W)
C     A logarithm, guarded by a bound.
      KIND = 2
      C(2) = 1.0D-3
      BL(1) = 1.0D-5
      BU(1) = 1.0D6
      CALL FILL(X, 0.0D0)
      CALL SOLVE('logarithm', 3, BL, BU, X, G, IW, W)
C     A singular minimum, and a second call from the last X.
      KIND = 3
      CALL FILL(X, 1.0D0)
      CALL SOLVE('singular', 1, BL, BU, X, G, IW, W)
      CALL SOLVE('again', 1, BL, BU, X, G, IW, W)
      END

      SUBROUTINE SOLVE(NAME, IBOUND, BL, BU, X, G, IW, W)
      CHARACTER*(*) NAME
      DOUBLE PRECISION BL(3), BU(3), X(3), G(3), W(30), F
      INTEGER IW(5)
      IFAIL = -1
      CALL E04KCF(3, IBOUND, BL, BU, X, F, G, IW, 5, W, 30, IFAIL)
      WRITE (6, *) NAME, IFAIL, X
      END

      SUBROUTINE FILL(A, VALUE)
      DOUBLE PRECISION A(3), VALUE
      DO 10 J = 1, 3
         A(J) = VALUE
   10 CONTINUE
      END

      SUBROUTINE FUNCT2(N, X, F, G)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION X(N), G(N)
      COMMON /MODEL/ C(3), KIND
      F = 0
      DO 10 J = 1, N
         IF (KIND.EQ.1) THEN
            F = F + (X(J) - C(J))**2 + (X(J) - C(J))**4
            G(J) = 2*(X(J) - C(J)) + 4*(X(J) - C(J))**3
         ELSE IF (KIND.EQ.2) THEN
            F = F + X(J) - C(J)*LOG(X(J))
            G(J) = 1 - C(J)/X(J)
         ELSE
            F = (X(1) + X(2) + X(3) - 6)**2
            G(J) = 2*(X(1) + X(2) + X(3) - 6)
         END IF
   10 CONTINUE
      END
