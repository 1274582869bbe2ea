"""Bound-constrained minimisation of smooth functions by a modified Newton method."""

from . import legacy
from ._batch import Batch
from ._check_gradient import check_gradient
from ._codes import Ifail
from ._compare import Comparison, ComparisonRow, compare
from ._compiled import Compiled
from ._errors import (
    CompileError,
    ConvergenceWarning,
    DivergenceError,
    DoubtfulMinimumWarning,
    E04KCFError,
    EvaluationLimitError,
    GradientError,
    InputError,
    NoProgressError,
)
from ._gradient_report import GradientReport
from ._many import minimize_many
from ._minimize import minimize
from ._result import Iterate, Result
from ._scipy import scipy_method

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "Comparison",
    "ComparisonRow",
    "CompileError",
    "Compiled",
    "ConvergenceWarning",
    "DivergenceError",
    "DoubtfulMinimumWarning",
    "E04KCFError",
    "EvaluationLimitError",
    "GradientError",
    "GradientReport",
    "Ifail",
    "InputError",
    "Iterate",
    "NoProgressError",
    "Result",
    "check_gradient",
    "compare",
    "legacy",
    "minimize",
    "minimize_many",
    "scipy_method",
]

# Pickles and tracebacks name the public place, so the private modules stay free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
