"""The errors of a run that failed, and which error or warning each exit code becomes."""

from .._codes import Ifail
from .._errors import (
    ConvergenceWarning,
    DoubtfulMinimumWarning,
    E04KCFError,
    InputError,
    warn_caller,
)
from .gradient_report import GradientReport


class EvaluationLimitError(E04KCFError):
    """The calls or the iterations ran out (code 2). A new run can go on from ``result.x``."""

    ifail = Ifail.EVALUATION_LIMIT


class NoProgressError(E04KCFError):
    """The point in ``result`` is no minimum, yet nothing lower was found (code 3)."""

    ifail = Ifail.NO_PROGRESS


class DivergenceError(E04KCFError):
    """A variable, or -F, grows without limit (code 9). ``result`` holds the lowest point."""

    ifail = Ifail.DIVERGED


class GradientError(E04KCFError):
    """A derivative that was given is very likely wrong (code 10).

    Attributes:
        report: The `GradientReport` that names the wrong components, or None if it is the Hessian
            that is wrong.
    """

    ifail = Ifail.WRONG_GRADIENT
    report: GradientReport | None = None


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
    """Return the exception for a code that is not 0."""
    error = _ERRORS.get(ifail, E04KCFError)(message)
    error.ifail, error.result = ifail, result
    if isinstance(error, GradientError):
        error.report = report
    return error


def warn_about(ifail: Ifail, message: str) -> None:
    """Warn of a non-zero code."""
    warn_caller(message, DoubtfulMinimumWarning if is_doubt(ifail) else ConvergenceWarning)


def warn_of_fallback(message: str, report: GradientReport | None) -> None:
    """Warn that a derivative is being replaced."""
    table = "" if report is None else f"\n{report!r}"
    text = f"{message} The run goes on with differences in its place.{table}"
    warn_caller(text, ConvergenceWarning)
