C     A program that calls E04KZF alone, and has its own uses for the
C     name FUNCT2, for X04AAF, and for names that a solver might take.
      PROGRAM NAMES
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION BL(1), BU(1), X(1), G(1), W(10), IW(3), IU(1), RU(1)
      EXTERNAL BOWL
      X(1) = 0
      IU(1) = 0
      RU(1) = 4
      IFAIL = 0
      CALL E04KZF(1,1,BOWL,BL,BU,X,F,G,IW,3,W,10,IU,RU,IFAIL)
      WRITE (6, *) X, FUNCT2(2.0D0)
      IFAIL = -1
      CALL E04KZF(0,1,BOWL,BL,BU,X,F,G,IW,3,W,10,IU,RU,IFAIL)
      END

      DOUBLE PRECISION FUNCTION FUNCT2(T)
      DOUBLE PRECISION T
      FUNCT2 = T**3
      END

      SUBROUTINE X04AAF(IFLAG, NERR)
      IF (IFLAG.EQ.0) NERR = 0
      END

      SUBROUTINE SOLVE
      ENTRY CHOLESKY
      ENTRY EVALUATE
      ENTRY FINISH
      STOP 99
      END
