C     The reference problem, with literals and the smallest workspace.
      PROGRAM REF
      DOUBLE PRECISION BL(4), BU(4), X(4), G(4), W(44), F
      INTEGER IW(6), IFAIL
      DATA X /3.0D0, -1.0D0, 0.0D0, 1.0D0/
      DATA BL /1.0D0, -2.0D0, -1.0D6, 1.0D0/
      DATA BU /3.0D0, 0.0D0, 1.0D6, 3.0D0/
      IFAIL = 0
      CALL E04KCF(4, 0, BL, BU, X, F, G, IW, 6, W, 44, IFAIL)
      WRITE (6, '(I6)') IFAIL, IW
      WRITE (6, '(E27.17E3)') F, X, G
      END
