"""The arrays within a curve's x, which may be a table, or hold them in dicts, lists and tuples."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._types import Floats
from ..numbers import are_numbers, numbers_in
from ..tables import columns_of, with_columns

Path: TypeAlias = tuple[int, ...]
"""The places that lead from x to one of its parts."""

MOST_PARTS = 50
"""A list of more rows than this is taken for one array, and not for so many variables."""
_FIRST_FEW = 100
"""This many points tell an order from none."""


class Part(NamedTuple):
    """One array within x, or anything else that cannot be taken apart."""

    path: Path
    name: str
    """How a message writes it, such as ``x['t']``."""
    value: Any


def parts_of(x: Any, name: str = "x", path: Path = ()) -> Iterator[Part]:
    """Yield the parts in order. Text and single numbers are left out, unless they are NaN."""
    items = _items(x)
    if items is None:
        yield Part(path, name, x)
        return
    for k, (key, item) in enumerate(items):
        if not isinstance(item, (str, int, float)) or (
            isinstance(item, float) and math.isnan(item)
        ):
            yield from parts_of(item, f"{name}[{key!r}]", (*path, k))


def with_parts(x: Any, new: dict[Path, Any]) -> Any:
    """Return x with some parts replaced. What has not changed is shared, and not copied.

    A list or tuple that then holds float64 arrays of one shape becomes one array, as in SciPy. A
    part whose new value is None stays as it is, but for that.
    """
    if () in new or not new:
        return x if new.get(()) is None else new[()]
    within: dict[int, dict[Path, Any]] = {}
    for path, part in new.items():
        within.setdefault(path[0], {})[path[1:]] = part
    old = [item for _, item in _items(x) or ()]
    items = [with_parts(item, within[k]) if k in within else item for k, item in enumerate(old)]
    if type(x) in (list, tuple):
        are_floats = all(type(item) is np.ndarray and item.dtype == np.float64 for item in items)
        if are_floats and len({item.shape for item in items}) == 1:
            return np.array(items)
    changed = {k: items[k] for k in within if items[k] is not old[k]}
    if not changed:
        return x
    if not isinstance(x, (list, tuple)):
        return with_columns(x, changed)
    if hasattr(x, "_make"):  # A named tuple keeps its names.
        return x._make(items)
    return tuple(items) if isinstance(x, tuple) else items


def variables_in(numbers: Floats, shape: tuple[int, ...]) -> list[Floats]:
    """Return the variables in an array, each with y's shape."""
    if numbers.shape[1:] == shape:
        return list(numbers)
    if numbers.shape[:-1] == shape:
        return list(np.moveaxis(numbers, -1, 0))
    for oriented in (numbers, numbers[..., None]):
        with contextlib.suppress(ValueError):
            return [np.broadcast_to(oriented, shape)]
    # Such an array as the edges of bins is taken to run along the points.
    places = np.linspace(0, numbers.size - 1, math.prod(shape))
    return [np.interp(places, np.arange(numbers.size), numbers.ravel())]


def is_in_order(x: Any, shape: tuple[int, ...]) -> bool:
    """Say whether points that follow each other in y are mostly neighbours in x too.

    In a random order two steps of three turn back. The first few points show that.
    """
    if len(shape) > 1:  # It is an image.
        return True
    for part in parts_of(x):
        is_plain = type(part.value) is np.ndarray and part.value.dtype == np.float64
        numbers = part.value if is_plain else numbers_in(part.value)
        if numbers is None or not numbers.size:
            return False
        for variable in [numbers] if numbers.shape == shape else variables_in(numbers, shape):
            first = variable[:_FIRST_FEW]
            rises = first[1:] >= first[:-1]
            if 3 * np.count_nonzero(rises[1:] != rises[:-1]) > len(first):
                return False
    return True


def _items(x: Any) -> Iterable[tuple[Any, Any]] | None:
    """Return the keys and the items of a container, or None for a part."""
    if not isinstance(x, (list, tuple)):
        return columns_of(x)
    if not hasattr(x, "_make") and (are_numbers(x) or (len(x) > MOST_PARTS and _are_rows(x))):
        return None
    return () if set(map(type, x)) == {str} else enumerate(x)


def _are_rows(items: Any) -> bool:
    if not {list, tuple, np.ndarray}.issuperset(map(type, items)):
        return False
    try:
        return np.array(items).dtype.kind in "fiu"
    except (TypeError, ValueError):  # The rows differ in length, or have units.
        return False
