"""Score the solver on real libraries' fits, beside the optimiser that each library would run.

    realfits.py [part of a name ...]

A library's own ``fit`` runs until it calls SciPy. That call is kept, and replayed as the "default"
solver. "fallback" is e04kcf with check_gradient="fallback". A run's calls are those of F or of the
gradient, whichever are more.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

import e04kcf
import library_fits  # noqa: F401  It fills FITS.
from capture import FITS, Function, Problem
from solvers import Claim, Vector


class Run(NamedTuple):
    f: float
    success: bool
    calls: int


def default(problem: Problem, fun: Function, jac: Function | None) -> Claim:
    return problem.default(fun, jac)


def tight(problem: Problem, fun: Function, jac: Function | None) -> Claim:
    result = optimize.minimize(
        fun,
        problem.x0,
        jac=jac or "3-point",
        bounds=optimize.Bounds(problem.lower, problem.upper),
        method="L-BFGS-B",
        options={"ftol": 1e-15, "gtol": 1e-10, "maxiter": 20000, "maxfun": 20000},
    )
    return result.x, result.success


def ours(problem: Problem, fun: Function, jac: Function | None, **options: Any) -> Claim:
    bounds = optimize.Bounds(problem.lower, problem.upper)
    result = e04kcf.minimize(fun, problem.x0, jac=jac, bounds=bounds, errors="ignore", **options)
    return result.x, result.success


SOLVERS: dict[str, Callable[..., Claim]] = {
    "default": default,
    "tight": tight,
    "e04kcf": ours,
    "fallback": partial(ours, check_gradient="fallback"),
}


def run(problem: Problem, solver: Callable[..., Claim]) -> Run:
    counts = [0, 0]

    def counted(function: Function | None, slot: int) -> Function | None:
        def call(x: Vector) -> Any:
            counts[slot] += 1
            return function(x)

        return function and call

    try:
        x, success = solver(problem, counted(problem.fun, 0), counted(problem.jac, 1))
    except Exception:  # The objective's own, at a trial point.
        return Run(np.inf, False, max(counts))
    return Run(problem.fun(x), bool(success), max(counts))


def main(*parts: str) -> None:
    names = [name for name in FITS if not parts or any(part in name for part in parts)]
    if not names:
        sys.exit(f"No fit has such a name. They are: {' '.join(FITS)}")
    warnings.simplefilter("ignore")
    heads = (f"{solver + ': F - best':>18} claim calls" for solver in SOLVERS)
    print(f"{'problem':18}  n g {'default is':11}", *heads, sep=" |")
    marks = {solver: [] for solver in SOLVERS}
    ratios = {solver: [] for solver in SOLVERS}
    for name in names:
        build, best = FITS[name]
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            problem = build()
            warnings.simplefilter("ignore")  # Again: some libraries add filters of their own.
            runs = {solver: run(problem, SOLVERS[solver]) for solver in SOLVERS}
        best = np.nanmin([best, *(each.f for each in runs.values())])
        cells = []
        for solver, (f, success, calls) in runs.items():
            solved = bool(f <= best + problem.rtol * max(abs(best), 1))
            marks[solver].append((solved, success))
            ratios[solver].append(calls / runs["default"].calls)
            cells.append(f"{f - best:17.1e}{' ' if solved else '*'} {success!s:5} {calls:5}")
        left = f"{name:18} {problem.x0.size:2} {'y' if problem.jac else '-'}"
        print(f"{left} {problem.default_name:11}", *cells, sep=" |", flush=True)

    print(f"\n{len(names)} problems; * is not solved.")
    for solver, found in marks.items():
        print(
            f"{solver:8} solved {sum(solved for solved, _ in found)}, "
            f"successes above the best F {found.count((False, True))}, "
            f"false alarms {found.count((True, False))}, "
            f"calls vs the default {stats.gmean(ratios[solver]):.2f}x"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
