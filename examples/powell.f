C     The reference problem: Powell's singular function.
      SUBROUTINE FUNCT2(N, XC, FC, GC)
      INTEGER N
      DOUBLE PRECISION XC(N), FC, GC(N), P, Q, R, S, R3, S3
      P = XC(1) + 10*XC(2)
      Q = XC(3) - XC(4)
      R = XC(2) - 2*XC(3)
      S = XC(1) - XC(4)
      R3 = (R*R)*R
      S3 = (S*S)*S
      FC = ((P*P + 5*(Q*Q)) + R3*R) + 10*(S3*S)
      GC(1) = 2*P + 40*S3
      GC(2) = 20*P + 4*R3
      GC(3) = 10*Q - 8*R3
      GC(4) = -(10*Q) - 40*S3
      END
