"""Everything that follows a run as it goes: the callback, the history and the progress table."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._input.options import as_flag, check_callback
from .._results.iterate import Iterate
from .._types import Box, Floats, Function

Observer: TypeAlias = Callable[[Iterate], bool]
"""A function that is called with the start and with each iterate, and returns whether to go on."""

_ROW = "{:>5} {:>7} {:>23} {:>10} {:>10} {:>5}"


class Watcher:
    """The `Observer` that the user has asked for."""

    def __init__(self, callback: Function | None, history: bool, progress: bool, box: Box) -> None:
        check_callback(callback)
        self._callback, self._box = callback, box
        self._progress = as_flag(progress, "progress")
        self._states: list[Iterate] | None = [] if as_flag(history, "history") else None
        self._last_x: Floats | None = None
        self._earlier: tuple[int, int] | None = None
        self._started = False

    @property
    def history(self) -> tuple[Iterate, ...] | None:
        """The states so far, if they are being kept."""
        return None if self._states is None else tuple(self._states)

    def resume(self, nit: int, nfev: int) -> None:
        """Go on counting from a run that ended with these counts."""
        self._earlier = nit, nfev

    def __call__(self, state: Iterate) -> bool:
        if self._earlier is not None:
            if state.nit == 0 and self._started:
                return True
            nit, nfev = self._earlier
            state = replace(state, nit=state.nit + nit, nfev=state.nfev + nfev)
        self._started = True
        if self._states is not None:
            self._states.append(replace(state, x=state.x.copy(), jac=state.jac.copy()))
        if self._progress:
            self._print(state)
        if self._callback is not None and state.nit > 0:
            try:
                self._callback(state)
            except StopIteration:
                return False
        return True

    def _print(self, state: Iterate) -> None:
        if self._last_x is None:
            print(_ROW.format("iter", "calls", "F", "|proj g|", "step", "free"))
        step = "" if self._last_x is None else f"{np.linalg.norm(state.x - self._last_x):.2e}"
        self._last_x = state.x.copy()
        lower, upper = self._box
        free = np.count_nonzero((lower < state.x) & (state.x < upper))
        numbers = f"{state.fun:.15e}", f"{state.projected_gradient_norm:.2e}", step
        print(_ROW.format(state.nit, state.nfev, *numbers, free), flush=True)


def as_watcher(
    callback: Function | None, history: bool, progress: bool, box: Box
) -> Watcher | None:
    """Return the watcher for these options, or None if nothing follows the run."""
    if callback is None and not history and not progress:
        return None
    return Watcher(callback, history, progress, box)


def all_of(watchers: Iterable[Observer | None]) -> Observer | None:
    """Return one observer that stands for them all, or None if there is none."""
    given = [each for each in watchers if each is not None]
    return (lambda state: all(each(state) for each in given)) if given else None
