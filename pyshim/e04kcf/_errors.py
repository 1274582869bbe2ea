"""The errors and warnings that any part may raise."""

import sys
import warnings
from types import FrameType
from typing import Any

from ._codes import Ifail


class E04KCFError(Exception):
    """The base of every error that this package raises.

    Attributes:
        ifail: The exit code, as an `Ifail`.
        result: The `Result` at the best point so far, or None if no run had begun.
    """

    ifail: Ifail = Ifail.BAD_INPUT
    result: Any = None


class InputError(E04KCFError, ValueError):
    """An argument, or something that a function returned, cannot be used (code 1).

    The message names the cause. If a run had begun, ``result`` holds its best point.
    """


class CallError(InputError):
    """A function was called, or has answered, in the wrong way. `catch` must not hide that."""


class CompileError(InputError):
    """A Fortran objective could not be compiled, linked or loaded. The message says why."""


class ConvergenceWarning(RuntimeWarning):
    """A run ended without a clear minimum, or had to do without a derivative that was wrong."""


class DoubtfulMinimumWarning(ConvergenceWarning):
    """A minimum is singular or in doubt (codes 5 to 8), or so are the errors measured there."""


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
