"""The errors and warnings that any part may raise."""

import sys
import warnings
from types import FrameType
from typing import Any

from ._codes import Ifail


class E04KCFError(Exception):
    """The base of every error here. ``result`` holds the best point so far, if there is one."""

    ifail: Ifail = Ifail.BAD_INPUT
    result: Any = None


class InputError(E04KCFError, ValueError):
    """An argument, or something that the objective returned, cannot be used (code 1)."""


class CallError(InputError):
    """A function was called, or has answered, in the wrong way. `catch` must not hide that."""


class CompileError(InputError):
    """A Fortran objective could not be compiled, linked or loaded."""


class ConvergenceWarning(RuntimeWarning):
    """A run ended without a clear minimum."""


class DoubtfulMinimumWarning(ConvergenceWarning):
    """A run ended with one of the codes 5 to 8."""


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
