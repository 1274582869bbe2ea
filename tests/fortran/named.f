C     Calls each routine that finds its callback by name, and prints
C     IFAIL and X. The callbacks are for a test to supply, or not.
      SUBROUTINE NAMED
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION BL(1), BU(1), X(3), G(1), W(30), IW(3), IFAIL(3)
      X = 7
      IFAIL = -1
      CALL E04JAF(1, 1, BL, BU, X(1), F, IW, 3, W, 30, IFAIL(1))
      CALL E04KCF(1, 1, BL, BU, X(2), F, G, IW, 3, W, 30, IFAIL(2))
      CALL E04FDF(1, 1, X(3), F, IW, 3, W, 30, IFAIL(3))
      WRITE (6, '(3I3, 3F8.4)') IFAIL, X
      END
