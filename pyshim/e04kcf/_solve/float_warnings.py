"""NumPy's floating-point warnings, which reach the user only from the start and from the answer.

A run tries points at which an objective overflows or divides by zero, and rejects them. That is no
fault of the user's. So during a run NumPy logs to a `HeldWarnings` where it would have warned,
which costs nothing until it has something to log.
"""

import contextlib
import os
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

from .._protocol import Host
from .._types import Box, Floats


class _Warning(NamedTuple):
    """One that NumPy has logged, with the line that caused it."""

    text: str
    file: str
    line: int
    module: str

    def issue(self) -> None:
        """Warn as NumPy would have, so that the user's filters apply."""
        space = getattr(sys.modules.get(self.module), "__dict__", {})
        registry = space.setdefault("__warningregistry__", {})
        warnings.warn_explicit(
            self.text, RuntimeWarning, self.file, self.line, self.module, registry
        )


class HeldWarnings:
    """The context of some runs. The core turns the rows of x from their starts into their answers.

    NumPy's other settings, such as to raise or to ignore, stay as the user has made them.
    """

    def __init__(self, host: Host, x: Floats, box: Box) -> None:
        self._point, self._x, self._starts, self._box = host.point, x, x.copy(), box
        self._held: dict[int, dict[_Warning, None]] = {}
        """The distinct warnings from each point, under the hash of its bytes."""
        self._filters, self._process = _active_filters(), os.getpid()
        self.outer: Any = np.geterrcall()
        """What NumPy logged to before: None, the user's own, or that of a run around this one."""
        is_ours = self.outer is None or isinstance(self.outer, HeldWarnings)
        self.modes = _warning_modes(self.outer) if is_ours and host.routine is None else {}
        """The user's settings that are replaced during the runs."""

    def __enter__(self) -> None:
        if self.modes:
            self._state = np.errstate(call=self, **_all_as(self.modes, "log"))
            self._state.__enter__()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self.modes:
            self._state.__exit__(None, None, None)
            del self._state  # It refers to this object, which would then await the collector.
        for answer in self._x if self._held and kind is None else ():
            for warning in self._held.pop(hash(answer.tobytes()), ()):
                self._pass_on(warning)

    def write(self, message: str) -> None:
        """Take a line of NumPy's log."""
        frame = sys._getframe(1)
        place = frame.f_code.co_filename, frame.f_lineno, frame.f_globals.get("__name__", "")
        warning = _Warning(message.removeprefix("Warning: ").strip(), *place)
        # An objective may have set filters of its own, and a forked worker outlives the run.
        if _active_filters() is not self._filters or os.getpid() != self._process:
            warning.issue()
        else:
            self._take(warning)

    def _take(self, warning: _Warning) -> None:
        if (np.clip(self._starts, *self._box) == self._point).all(axis=1).any():
            self._pass_on(warning)
        else:
            self._held.setdefault(hash(self._point.tobytes()), {})[warning] = None

    def _pass_on(self, warning: _Warning) -> None:
        if self.outer is None:
            warning.issue()
        else:
            self.outer._take(warning)


def unheld() -> contextlib.AbstractContextManager[Any]:
    """Return a context with NumPy's settings from before the run, for the user's callback."""
    held = np.geterrcall()
    if isinstance(held, HeldWarnings):
        return np.errstate(call=held.outer, **held.modes)
    return contextlib.nullcontext()


def silenced() -> contextlib.AbstractContextManager[Any]:
    """Return a context without these warnings, for probes that are evaluated together."""
    return np.errstate(**_all_as(_warning_modes(np.geterrcall()), "ignore"))


def _active_filters() -> object:
    """Return the list of filters in force. On free-threaded Python each context has its own."""
    return getattr(warnings, "_get_filters", lambda: warnings.filters)()


def _warning_modes(log: object) -> dict[str, Any]:
    """Return NumPy's settings for the kinds of error that end in a warning, given its `log`."""
    modes = ("warn", "log") if isinstance(log, HeldWarnings) else ("warn",)
    return {kind: mode for kind, mode in np.geterr().items() if mode in modes}


def _all_as(modes: dict[str, Any], mode: str) -> dict[str, Any]:
    return dict.fromkeys(modes, mode)
