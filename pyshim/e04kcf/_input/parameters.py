"""The parameters: their names and shapes, and their places in the solver's vector."""

import importlib
import itertools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._errors import InputError
from .._text import advice, element, show


@dataclass(frozen=True)
class Parameters:
    """The parameters of a fit. Each is a number or an array, and each number is a variable."""

    keys: tuple[str, ...]
    shapes: tuple[tuple[int, ...], ...]
    form: str
    """What the start was: "dict", "series" or "sequence"."""
    are_labels: bool = False
    """Whether the start's names only label the variables, which the cost takes as one argument."""

    @cached_property
    def places(self) -> dict[str, range]:
        """The places in the solver's vector of each parameter's variables."""
        ends = [0, *itertools.accumulate(map(math.prod, self.shapes))]
        return dict(zip(self.keys, map(range, ends, ends[1:]), strict=False))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The variables' names, such as ``mean``, ``w[0]`` and ``w[1]``."""
        if not any(self.shapes):
            return self.keys
        pairs = zip(self.keys, self.shapes, strict=True)
        return tuple(element(key, index) for key, shape in pairs for index in np.ndindex(shape))

    @cached_property
    def is_named(self) -> bool:
        """Whether the start or the cost names the parameters. Otherwise they are one vector, x."""
        return self != unnamed(sum(map(math.prod, self.shapes)))

    @cached_property
    def unpack(self) -> Callable[[Any], Any]:
        """A function that returns the items of a vector, in half the time that iterating takes."""
        n = len(self.names)
        return operator.itemgetter(*range(n)) if n > 1 else tuple

    def has(self, name: object) -> bool:
        """Whether this names a parameter or a variable."""
        return isinstance(name, str) and (name in self.places or name in self.names)

    def find(self, name: Any, where: str) -> range:
        """Return the variables that a parameter's name, a variable's or an index stands for."""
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
        """Return the one variable that a name or an index stands for."""
        found = self.find(name, where)
        if len(found) != 1:
            example = f", such as {self.names[found[0]]!r}" if found else ""
            raise InputError(f"{show(name)} is an array: {where} needs one element{example}")
        return found[0]

    def split(self, x: Any) -> dict[str, Any]:
        """Return each parameter's value.

        Any axes before the last, as of many points, come first.
        """
        return {
            key: x[..., place.start : place.stop].reshape(x.shape[:-1] + shape)[()]
            for (key, place), shape in zip(self.places.items(), self.shapes, strict=True)
        }

    def like_start(self, vector: Any) -> Any:
        """Return a copy of a vector with an item for each variable, shaped like the start."""
        if self.form == "sequence":
            return vector.copy()
        if self.form == "series":
            try:
                return importlib.import_module("pandas").Series(vector.copy(), list(self.keys))
            except ImportError:  # The fit was unpickled where there is no pandas.
                pass
        parts = self.split(vector.copy())
        return {key: part if part.ndim else part.item() for key, part in parts.items()}


@lru_cache
def unnamed(n: int) -> Parameters:
    """Return the parameters of one vector, whose variables are ``x[0]``, ``x[1]`` and so on."""
    return Parameters(("x",), ((n,),), "sequence")
