"""SciPy's options: those that pose the problem, and those that only tune its own methods.

The second kind are checked and then ignored. What SciPy refuses is refused here too, so that a
script stays one that SciPy can run.
"""

import math
from typing import Any

import numpy as np

from .._errors import InputError
from .._input.numbers import as_reals, as_vector, require_all
from .._input.options import as_choice, as_limit
from .._input.pairs import Sides, has_two_sides, read_sides
from .._text import show
from .._types import Box, Floats, Function

METHODS = ("trf", "dogbox", "lm")
_EPS = float(np.finfo(float).eps)


def read_bounds(bounds: Any, n: int) -> Box:
    """Read ``(lows, highs)`` or a `Bounds`. Each side is a number, or one for each variable."""
    if not has_two_sides(bounds):
        if not np.iterable(bounds) or len(bounds := list(bounds)) != 2:
            raise InputError(
                f"bounds must be (lows, highs), but is {show(bounds)}. For a (low, high) pair for "
                "each variable, write tuple(zip(*pairs))"
            )
        for name, side in zip(("lows", "highs"), bounds, strict=True):
            if np.shape(side) not in ((), (n,)):
                raise InputError(
                    f"bounds has {name} of shape {np.shape(side)}, but there are {n} variables"
                )
        bounds = Sides(*bounds)
    lower, upper = read_sides(bounds, np.empty((0, n)), "bounds")
    for j in np.flatnonzero(lower == upper):
        raise InputError(
            f"bounds are (lows, highs), and those of variable {j} are both {lower[j]}. Each low "
            "must be below its high: to fix a variable, bind it in the function"
        )
    return lower, upper


def is_bounded(box: Box) -> bool:
    """Say whether any bound is finite."""
    return bool(np.isfinite(box).any())


def require_within(start: Floats, box: Box, name: str) -> None:
    """Refuse a start that is not finite, or is outside its bounds. Callers know these words."""
    require_all(np.isfinite(start), start, name, "finite")
    for j in np.flatnonzero((start < box[0]) | (start > box[1])):
        raise InputError(
            f"Initial guess is outside of provided bounds: {name}[{j}] is {start[j]}, and its "
            f"bounds are ({box[0][j]}, {box[1][j]})"
        )


def read_jac(jac: Any) -> Function | str | None:
    """Return `jac` as our functions take it. The solver chooses its own scheme of differences."""
    if callable(jac):
        return jac  # type: ignore[no-any-return]
    return "cs" if as_choice(jac, "jac", ("2-point", "3-point", "cs")) == "cs" else None


def read_steps(evaluations: Any, name: str, calls_each: int = 1) -> int | None:
    """Turn SciPy's limit on evaluations into ours on steps. Each step there costs `calls_each`.

    A limit on our calls would fail fits that SciPy finishes, since they include the verdict's.
    """
    if evaluations is None:
        return None
    return (as_limit(evaluations, name, 1) - 1) // calls_each


def check_method(method: Any, box: Box, loss: Any) -> None:
    """Check `method`, which is ignored but for the question of whether a bound may be reached."""
    if as_choice(method, "method", METHODS) == "lm" and (is_bounded(box) or loss != "linear"):
        raise InputError("method='lm' takes neither bounds nor a loss: write method='trf'")


def check_tuning(method: str, n: int, tolerances: list[Any], x_scale: Any, tr_solver: Any) -> None:
    """Check the options of `least_squares` that are ignored. The tolerances are its three."""
    are_on = [each is not None and each >= _EPS for each in tolerances]
    if not (all(are_on) if method == "lm" else any(are_on)):
        which = "each" if method == "lm" else "one"
        raise InputError(f"{which} of ftol, xtol and gtol must be at least {_EPS:.3g}")
    if isinstance(x_scale, str):
        as_choice(x_scale, "x_scale", ["jac"])
    elif x_scale is not None:
        scales = as_reals(x_scale, "x_scale")
        if scales.shape not in ((), (n,)) or not ((scales > 0) & (scales < math.inf)).all():
            raise InputError(f"x_scale must be positive, for all {n} variables or for each")
    if tr_solver is not None:
        as_choice(tr_solver, "tr_solver", ("exact", "lsmr"))


def read_start(start: Any, name: str) -> Floats:
    """Read `x0` or `p0`."""
    values = as_vector(start, name)
    if not len(values):
        raise InputError(f"{name} must hold a value for each variable, but is empty")
    return values
