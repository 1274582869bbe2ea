"""`fit`: named parameters, their errors and their intervals."""
