"""The errors and warnings that any part may raise."""

from typing import Any

from ._codes import Ifail


class E04KCFError(Exception):
    """The base of every error here. ``result`` holds the best point so far, if there is one."""

    ifail: Ifail = Ifail.BAD_INPUT
    result: Any = None


class InputError(E04KCFError, ValueError):
    """An argument, or something that the objective returned, cannot be used (code 1)."""


class CompileError(InputError):
    """A Fortran objective could not be compiled, linked or loaded."""


class ConvergenceWarning(RuntimeWarning):
    """A run ended without a clear minimum."""


class DoubtfulMinimumWarning(ConvergenceWarning):
    """A run ended with one of the codes 5 to 8."""
