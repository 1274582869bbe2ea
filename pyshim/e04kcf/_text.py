"""Values and names, as messages write them."""

import difflib
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

_MOST_LISTED = 8


def show(value: object) -> str:
    """Write any value in a short form."""
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape}"
    is_number = isinstance(value, np.generic) and value.dtype.kind not in "mM"
    return reprlib.repr(value.item() if is_number else value)  # type: ignore[attr-defined]


def element(name: str, index: tuple[Any, ...]) -> str:
    """Write an array's element, as ``x0[2]``."""
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def printable(text: str) -> str:
    """Escape line breaks, and whatever else would steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def listed(words: Sequence[str]) -> str:
    """Join words as a sentence does: "a, b and c". A long list is cut."""
    if len(words) > _MOST_LISTED:
        words = [*words[: _MOST_LISTED - 1], f"{len(words) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def advice(name: object, known: Iterable[str]) -> str:
    """Say what may have been meant by a name that is not known."""
    by_lower = {each.lower(): each for each in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"the names are {listed([printable(each) for each in known])}"
