"""A fit's parameters: their names and shapes, and their places in the solver's vector."""

import difflib
import importlib
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError
from .._inputs import as_reals, as_start, check_starts, element, show
from .._results.tables import listed, printable
from .._types import Floats


def is_mapping(value: object) -> bool:
    """A dict, a pandas Series, or anything else that goes by keys."""
    return hasattr(value, "keys") and hasattr(value, "__getitem__")


def advice(name: object, known: Iterable[str]) -> str:
    """What may have been meant by a name that is not known."""
    by_lower = {each.lower(): each for each in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"the names are {listed([printable(each) for each in known])}"


@dataclass(frozen=True)
class Parameters:
    """Each parameter is a number or an array, and each number in them is a variable."""

    keys: tuple[str, ...]
    shapes: tuple[tuple[int, ...], ...]
    form: str
    """What the start was: "dict", "series" or "sequence"."""

    @cached_property
    def places(self) -> dict[str, range]:
        """The variables of each parameter."""
        ends = np.cumsum([0, *map(math.prod, self.shapes)]).tolist()
        return dict(zip(self.keys, map(range, ends, ends[1:]), strict=False))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the variables: ``mean``, ``w[0]``, ``w[1]``."""
        pairs = zip(self.keys, self.shapes, strict=True)
        return tuple(element(key, index) for key, shape in pairs for index in np.ndindex(shape))

    def find(self, name: Any, where: str) -> range:
        """The variables that a parameter's name, a variable's name or an index stands for."""
        n = len(self.names)
        if isinstance(name, str):
            if name in self.places:
                return self.places[name]
            tight = [each.replace(", ", ",") for each in self.names]
            if name.replace(", ", ",") in tight:
                j = tight.index(name.replace(", ", ","))
                return range(j, j + 1)
            hint = advice(name, dict.fromkeys(self.keys + self.names))
            raise InputError(f"{where} has {show(name)}, which is no parameter: {hint}")
        if isinstance(name, (int, np.integer)) and not isinstance(name, bool) and -n <= name < n:
            j = operator.index(name) % n
            return range(j, j + 1)
        raise InputError(
            f"{where} has {show(name)}, which is neither a name nor an index below {n}"
        )

    def find_one(self, name: Any, where: str) -> int:
        """The same, where one variable is wanted."""
        found = self.find(name, where)
        if len(found) != 1:
            example = f", such as {self.names[found[0]]!r}" if found else ""
            raise InputError(f"{show(name)} is an array: {where} needs one element{example}")
        return found[0]

    def split(self, x: Any) -> dict[str, Any]:
        """Each parameter's value. Any axes before the last, as of many points, come first."""
        return {
            key: x[..., place.start : place.stop].reshape(x.shape[:-1] + shape)[()]
            for (key, place), shape in zip(self.places.items(), self.shapes, strict=True)
        }

    def like_start(self, vector: Any) -> Any:
        """A copy of one thing for each variable, shaped like the start."""
        if self.form == "sequence":
            return vector.copy()
        if self.form == "series":
            try:
                return importlib.import_module("pandas").Series(vector.copy(), list(self.keys))
            except ImportError:  # The fit was unpickled where there is no pandas.
                pass
        parts = self.split(vector.copy())
        return {key: part if part.ndim else part.item() for key, part in parts.items()}


def read_start(start: Any, own: Iterable[Sequence[str]]) -> tuple[Parameters, Floats]:
    """The parameters and their values. A sequence takes the first of the `own` names that fit."""
    if not is_mapping(start):
        x = as_start(start, "start")
        for names in own:
            if len(names) in (len(x), 1):
                shapes: tuple[tuple[int, ...], ...]
                shapes = ((),) * len(x) if len(names) == len(x) else (x.shape,)
                return Parameters(tuple(names), shapes, "sequence"), x
        return Parameters(("x",), (x.shape,), "sequence"), x

    keys = tuple(start.keys())
    for key in keys:
        if not isinstance(key, str):
            raise InputError(
                f"the names in start must be strings, but one is {show(key)}: give a list or an "
                "array for variables without names"
            )
    _require_distinct(keys)
    parts = [as_reals(start[key], f"start[{key!r}]") for key in keys]
    shapes = tuple(part.shape for part in parts)
    series = hasattr(start, "index") and hasattr(start, "to_numpy") and not any(shapes)
    parameters = Parameters(tuple(map(str, keys)), shapes, "series" if series else "dict")
    _require_distinct(parameters.names)
    x = np.concatenate([np.empty(0), *(part.ravel() for part in parts)])
    for name, value in zip(parameters.names, x, strict=True):
        if not np.isfinite(value):
            raise InputError(f"the start of {printable(name)} must be finite, but is {value}")
    return parameters, check_starts(x, "start")


def _require_distinct(names: Sequence[str]) -> None:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"start has the name {twice!r} twice")
