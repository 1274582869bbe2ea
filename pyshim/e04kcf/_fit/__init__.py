"""`fit` and `fit_curve`: named parameters, their errors, and what follows from them."""
