! Return the machine precision, 2**(-53), which is the largest relative error of one rounding.
! It has a file to itself, so that a program's own function of this name takes its place.
pure function x02ajf()
  implicit none
  real(kind(1.0d0)) :: x02ajf

  x02ajf = epsilon(x02ajf) / 2
end function x02ajf
