"""Two pairs of bounds, which might also be the two lows and the two highs, as SciPy's fits take.

They are pairs. But where the other reading holds the start, the values show whether that was meant.
"""

import math
from typing import Any

from .._errors import InputError, warn_caller
from .._types import Floats

_EITHER = (
    "write list(zip(lows, highs)) for lows and highs. For pairs, write a dict such as "
    "{0: (low, high), 1: (low, high)}"
)


def check_two_pairs(given: Any, pairs: Floats, starts: Floats, name: str, is_suspect: bool) -> None:
    """Refuse pairs that miss the start in both variables, or fix both. Warn if they miss it in one.

    That is where the other reading holds the start. Pairs that are `is_suspect` are also refused
    wherever the start does not favour one reading. `given` are the user's two items, `pairs` their
    numbers, and `starts` has a start in each row.
    """
    (a, b), (c, d) = pairs.tolist()
    # None is no bound in either reading, so its sign depends on the reading.
    low = -math.inf if given[0][1] is None else b
    high = math.inf if given[1][0] is None else c
    if (low, high) == (c, b):  # The two readings are the same.
        return
    rows = starts.tolist() if len(starts) < 2 else _extreme_rows(starts, pairs)
    other_holds = bool(rows) and all(_holds(a, p, high) and _holds(low, q, d) for p, q in rows)
    if not (other_holds or is_suspect):
        return

    missed = max((not _holds(a, p, b)) + (not _holds(c, q, d)) for p, q in rows)
    doubt = f"{name}={((a, b), (c, d))} may be two pairs, or the lows and the highs"
    if other_holds and a == b and c == d:
        raise InputError(f"{doubt}, and as pairs they fix both variables: {_EITHER}")
    if other_holds and missed == 2:
        raise InputError(f"{doubt}, and as pairs they miss the start: {_EITHER}")
    if other_holds and missed:
        warn_caller(f"{doubt}. They are taken as pairs, though one misses the start: {_EITHER}")
    elif is_suspect and (other_holds or missed):
        raise InputError(f"{doubt}, and the start does not show which: {_EITHER}")


def _holds(low: float, value: float, high: float) -> bool:
    """Say whether bounds hold a value. Any with room in them hold one that is unknown, or NaN."""
    return low < high if math.isnan(value) else low <= value <= high


def _extreme_rows(starts: Floats, pairs: Floats) -> Any:
    """Return the few starts that decide for a batch: its corners, and what misses the most."""
    missed = ((starts < pairs[:, 0]) | (starts > pairs[:, 1])).sum(axis=1)
    return starts[[*starts.argmin(axis=0), *starts.argmax(axis=0), missed.argmax()]].tolist()
