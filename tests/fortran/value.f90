! Prints FUNCT2's value at x = 1.
program value
  implicit none
  real(kind(1.0d0)) :: x(1), f, g(1)
  external :: funct2

  x = 1
  call funct2(1, x, f, g)
  print "(es27.17e3)", f
end program value
