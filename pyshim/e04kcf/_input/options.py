"""Options: flags, words, counts, tolerances and the like."""

import math
import operator
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._text import show
from .numbers import as_real

Exceptions: TypeAlias = tuple[type[Exception], ...]

UNDEFINED = (ArithmeticError, ValueError)
"""These exceptions mean that the cost is undefined. A fit goes far from where the user sent it, and
there `math.exp` and `math.log` raise them."""

LARGEST_INTEGER = int(np.iinfo(np.intc).max)


def as_args(args: Any) -> tuple[Any, ...]:
    """Read `args`. As in SciPy, anything but a tuple is one argument."""
    return args if isinstance(args, tuple) else (args,)


def check_callback(callback: Any) -> None:
    """Refuse a `callback` that is neither a function nor None."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable or None, but is {show(callback)}")


def as_flag(value: Any, name: str) -> bool:
    """Read an option that is True or False."""
    if isinstance(value, (int, np.bool_)):
        return bool(value)
    raise InputError(f"{name} must be True or False, but is {show(value)}")


def as_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    """Read an option that is one of a few words."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, but is {show(value)}")


def as_count(value: Any, name: str, least: int) -> int:
    """Read a whole number, which may be written as a float such as 1e4."""
    if type(value) is int and value >= least:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if hasattr(value, "__index__") and not (isinstance(value, bool) or np.ndim(value)):
        count = operator.index(value)
        if count >= least:
            return count
    raise InputError(f"{name} must be a whole number of at least {least}, but is {show(value)}")


def as_check(value: Any) -> bool:
    """Read `check_gradient`, once it is known not to be "fallback"."""
    if isinstance(value, (int, np.bool_)):
        return bool(value)
    raise InputError(f"check_gradient must be True or False, or 'fallback', but is {show(value)}")


def as_limit(value: Any, name: str, least: int) -> int:
    """Return the largest count within a limit, which may be fractional or infinite."""
    if isinstance(value, (float, np.floating)) and value >= least:
        value = int(min(float(value), LARGEST_INTEGER))
    return min(as_count(value, name, least), LARGEST_INTEGER)


def as_tolerance(value: Any, name: str) -> float:
    """Read a finite number that is not negative."""
    number = as_real(value, name)
    if not 0 <= number < math.inf:
        raise InputError(f"{name} must be finite and at least 0, but is {number}")
    return number


def as_positive(value: Any, name: str, below: float = math.inf) -> float:
    """Read a number above 0."""
    number = as_real(value, name)
    if not number > 0 or (number >= below and below < math.inf):
        limit = f" and below {below}" if below < math.inf else ""
        raise InputError(f"{name} must be above 0{limit}, but is {number}")
    return number


def as_level(level: Any) -> float:
    """Read a level of confidence, which is a probability."""
    number = as_real(level, "level")
    if not 0 < number < 1:
        raise InputError(f"level must be between 0 and 1, as 0.95 is, but is {number}")
    return number


def as_exceptions(catch: Any) -> Exceptions:
    """Read one exception type, or several."""
    kinds = tuple(catch) if isinstance(catch, (tuple, list, set, frozenset)) else (catch,)
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise InputError(f"catch must hold subclasses of Exception, but has {show(kind)}")
    return kinds


def as_executor(executor: Any) -> Executor:
    """Read an executor, or take a Dask client's."""
    pool: Executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    if not hasattr(pool, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, but is {show(pool)}")
    return pool


def as_generator(seed: Any) -> np.random.Generator:
    """Return the generator of random numbers for a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0, or a Generator, but is {show(seed)}"
        ) from None
