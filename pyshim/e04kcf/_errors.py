"""Exceptions and warnings, and which of them each exit code becomes."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from ._codes import Ifail

if TYPE_CHECKING:
    from ._gradient_report import GradientReport


class E04KCFError(Exception):
    """The base of every error here. ``result`` holds the best point so far, if there is one."""

    ifail: Ifail = Ifail.BAD_INPUT
    result: Any = None


class InputError(E04KCFError, ValueError):
    """An argument, or something that the objective returned, cannot be used (code 1)."""


class CompileError(InputError):
    """A Fortran objective could not be compiled, linked or loaded."""


class EvaluationLimitError(E04KCFError):
    """The calls or the iterations ran out (code 2)."""

    ifail = Ifail.EVALUATION_LIMIT


class NoProgressError(E04KCFError):
    """The point is no minimum, yet nothing lower was found (code 3)."""

    ifail = Ifail.NO_PROGRESS


class DivergenceError(E04KCFError):
    """The run is heading off to infinity (code 9)."""

    ifail = Ifail.DIVERGED


class GradientError(E04KCFError):
    """A derivative is wrong (code 10). ``report`` is None if it is the Hessian."""

    ifail = Ifail.WRONG_GRADIENT
    report: GradientReport | None = None


class ConvergenceWarning(RuntimeWarning):
    """A run ended without a clear minimum."""


class DoubtfulMinimumWarning(ConvergenceWarning):
    """A run ended with one of the codes 5 to 8."""


_ERRORS = {
    kind.ifail: kind
    for kind in (InputError, EvaluationLimitError, NoProgressError, DivergenceError, GradientError)
}


def is_doubt(ifail: Ifail) -> bool:
    """Whether the code is one of 5 to 8."""
    return Ifail.PROBABLE_MINIMUM <= ifail <= Ifail.UNLIKELY_MINIMUM


def error_for(
    ifail: Ifail, message: str, result: object, report: GradientReport | None
) -> E04KCFError:
    """The exception for a non-zero code."""
    error = _ERRORS.get(ifail, E04KCFError)(message)
    error.ifail, error.result = ifail, result
    if isinstance(error, GradientError):
        error.report = report
    return error


def warn_about(ifail: Ifail, message: str) -> None:
    """Warn of a non-zero code, at the line that called our caller."""
    category = DoubtfulMinimumWarning if is_doubt(ifail) else ConvergenceWarning
    warnings.warn(message, category, stacklevel=3)
