"""The check on a Python function that was given threads by default, since there is no GIL.

A function that writes to a shared buffer then sometimes returns another fit's value. A run that
gets one that is too low stays there, and can take the point for a minimum. So each success is
evaluated again, and if any value does not repeat, the whole batch is run again on one thread.
"""

import numpy as np

from .._types import Floats

_SAME_VALUE = 1e-9
"""Two values of F are the same if they agree to this share, which allows for another order of
summing."""


class RaceError(Exception):
    """A value did not repeat. `Schedule.attempt` catches this, so the user never sees it."""


def check_repeated(first: Floats, second: Floats) -> None:
    """Raise a `RaceError` unless the values of F from two evaluations agree."""
    if not np.allclose(first, second, rtol=_SAME_VALUE, atol=0):
        raise RaceError
