"""Bound-constrained minimisation of smooth functions by a modified Newton method.

Each entry point has its own help, with an example:

    fit_curve        fits a model to data, with errors
    fit_curve_many   fits one model to many curves, and gives maps with errors
    fit              minimises a likelihood or any other cost, with errors
    minimize         minimises a function
    least_squares    minimises a sum of squares
    minimize_many    minimises from many starts, or for many rows of data
    check_gradient   tests a gradient against its function
    compare          sets several solvers' answers side by side
    scipy_method     lets scipy.optimize.minimize run this solver
    Compiled         makes an objective of Fortran, C or numba code
    legacy.e04kcf    is the Fortran routine, with its own arguments

The module e04kcf.compat has SciPy's curve_fit and least_squares, with SciPy's arguments.
"""

import sys as _sys

from . import legacy
from ._codes import Ifail
from ._compiled.compiled import Compiled
from ._curves.curve_batch import CurveBatch
from ._curves.fit_curve_many import fit_curve_many
from ._errors import (
    CompileError,
    ConvergenceWarning,
    DoubtfulMinimumWarning,
    E04KCFError,
    InputError,
)
from ._fit.derived.derived import Derived
from ._fit.derived.prediction import Prediction
from ._fit.derived.sandwich import Sandwich
from ._fit.fit import fit
from ._fit.fit_curve import fit_curve
from ._fit.problem.minima import Minimum
from ._fit.profile.contour import Contour
from ._fit.profile.interval import Interval
from ._fit.result import Fit
from ._many.batch import Batch
from ._many.many import minimize_many
from ._results.failures import DivergenceError, EvaluationLimitError, GradientError, NoProgressError
from ._results.gradient_report import GradientReport
from ._results.iterate import Iterate
from ._results.result import Result
from ._solve.check_gradient import check_gradient
from ._solve.compare import Comparison, ComparisonRow, compare
from ._solve.least_squares import least_squares
from ._solve.minimize import minimize
from ._solve.scipy_method import scipy_method

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "Comparison",
    "ComparisonRow",
    "CompileError",
    "Compiled",
    "Contour",
    "ConvergenceWarning",
    "CurveBatch",
    "Derived",
    "DivergenceError",
    "DoubtfulMinimumWarning",
    "E04KCFError",
    "EvaluationLimitError",
    "Fit",
    "GradientError",
    "GradientReport",
    "Ifail",
    "InputError",
    "Interval",
    "Iterate",
    "Minimum",
    "NoProgressError",
    "Prediction",
    "Result",
    "Sandwich",
    "check_gradient",
    "compare",
    "fit",
    "fit_curve",
    "fit_curve_many",
    "least_squares",
    "legacy",
    "minimize",
    "minimize_many",
    "scipy_method",
]

# Pickles and tracebacks name the public place, so the private modules stay free to move.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__

# A pickle of 0.1 that holds a function or a method names the private module that it was in then.
for _name in ("_check_gradient", "_compare", "_minimize", "_result", "_scipy"):
    _sys.modules[f"{__name__}.{_name}"] = _sys.modules[__name__]
