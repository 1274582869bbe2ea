"""``e04kcf solve``: minimise the objective in Fortran files, and print the answer."""

import argparse
import contextlib
import json
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._compiled.compiled import Compiled
from .._errors import InputError
from .._input.compiled.signatures import LSFUN1
from .._input.pairs import Sides
from .._results.result import Result
from .._solve.compare import compare
from .._solve.least_squares import least_squares
from .._solve.minimize import minimize

_SHARED_FIELDS = ("x", "fun", "nfev", "projected_gradient_norm", "active")
_RESULT_FIELDS = (*_SHARED_FIELDS, "jac", "success", "ifail", "message", "nit", "multipliers")
_ROW_FIELDS = ("name", *_SHARED_FIELDS, "verdict", "is_minimum", "digits")


def run_solve(options: argparse.Namespace) -> Result:
    """Compile, solve, compare if asked, and print."""
    n = len(options.x0)
    lower = _side(options.lower, "--lower", n, -math.inf)
    upper = _side(options.upper, "--upper", n, math.inf)
    points = {}
    for k, point in enumerate(options.against, 1):
        if len(point) != n:
            raise InputError(f"--against has {len(point)} values, but --x0 has {n}")
        points["given" if len(options.against) == 1 else f"given {k}"] = point
    fun = _compile(options)
    args: tuple[list[float], ...] = () if options.ruser is None else (options.ruser,)
    if options.iuser is not None:
        args = options.ruser or [], options.iuser
    bounds = Sides(lower, upper)

    with _output_to_stderr(fun) if options.json else contextlib.nullcontext():
        run: dict[str, Any] = {"bounds": bounds, "maxfev": options.maxfev, "errors": "ignore"}
        if options.m is None:
            result = minimize(fun, options.x0, args, method=options.method, **run)
        else:
            result = least_squares(fun, options.x0, args, m=options.m, **run)
        table = None
        if options.compare or points:
            table = compare(fun, options.x0, args, m=options.m, bounds=bounds, points=points)

    if options.json:
        document = _fields(result, _RESULT_FIELDS)
        if result.residuals is not None:
            document["residuals"] = _plain(result.residuals)
        if table is not None:
            document["comparison"] = [_fields(row, _ROW_FIELDS) for row in table]
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        print(result if table is None else f"{result}\n\n{table}")
    return result


def _compile(options: argparse.Namespace) -> Compiled:
    """Build the objective. It is an LSFUN1 if, and only if, the number of residuals is given."""
    symbol = options.symbol or (None if options.m is None else LSFUN1)
    if options.m is not None and options.method != "adaptive":
        raise InputError(f"--method {options.method} takes no residuals: leave it out with --m")
    fun = Compiled.from_source(*options.files, flags=options.flags, symbol=symbol)
    if fun._title == LSFUN1 and options.m is None:
        raise InputError(f"{fun.__name__} gives residuals, so give their number as --m")
    return fun


def _side(values: list[float] | None, name: str, n: int, absent: float) -> list[float]:
    values = [absent] if values is None else values
    if len(values) not in (1, n):
        raise InputError(f"{name} has {len(values)} values, but --x0 has {n}")
    return values * n if len(values) == 1 else values


@contextlib.contextmanager
def _output_to_stderr(fun: Compiled) -> Iterator[None]:
    """Keep what the objective prints out of the JSON."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with contextlib.suppress(AttributeError):
            getattr(fun.library, "_gfortran_flush_i4")(None)  # noqa: B009
        os.dup2(kept, 1)
        os.close(kept)


def _fields(record: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: _plain(getattr(record, name)) for name in names}


def _plain(value: Any) -> Any:
    """Return a value as JSON can hold it. NaN and infinity become null."""
    if isinstance(value, np.ndarray):
        return [_plain(item) for item in value.tolist()]
    return None if isinstance(value, float) and not math.isfinite(value) else value
