"""SciPy's `curve_fit` and `least_squares`, with its arguments and conventions, on this solver.

    from e04kcf.compat import curve_fit, least_squares

`OptimizeResult` and `OptimizeWarning` are SciPy's own classes if it is installed, and stand-ins if
it is not. docs/moving-from-scipy.md lists what is ignored and what differs.
"""

from ._compat.classes import OptimizeResult, OptimizeWarning
from ._compat.curve_fit import curve_fit
from ._compat.least_squares import least_squares

__all__ = ["OptimizeResult", "OptimizeWarning", "curve_fit", "least_squares"]

# Pickles and tracebacks name the public place, so the private modules stay free to move.
for _name in __all__:
    if globals()[_name].__module__.startswith(f"{__package__}."):
        globals()[_name].__module__ = __name__
