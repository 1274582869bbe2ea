"""Try to disprove each success that a solver claims from a poor start, on the curves of curves.py.

    claims.py [least_squares minimize classic trf lm] [--seed 0] [--each 30] [--only A,B] [--list]

A seed chooses the start, and whether the data have noise. The start is all ones; or each value is
off by up to 100 times, and perhaps in sign; or by up to 3 times. To end in another local minimum
is no fault, and nor is an honest failure.

found  F is within a tenth of a standard error of the best fit
false  success was claimed, yet F falls steadily along a path from x, or a parameter has no effect
alarm  the best fit was found, and no success was claimed
"""

import argparse
import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, stats

import e04kcf
from curves import KINDS, Curve
from solvers import Vector

Residuals = Callable[[Vector], Any]


def posed(name: str, seed: int) -> tuple[Curve, Vector]:
    """Return a curve of this kind, and a start at which F does not overflow."""
    rng = np.random.default_rng([seed, 1, *name.encode()])
    model, draw = KINDS[name]
    x, values = draw(rng.uniform, 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-2, 2))
    truth = np.array(values)
    clean = model(x, *truth)
    y = clean + (seed % 2 == 0) * 0.02 * np.std(clean) * rng.normal(size=clean.size)
    way = seed % 3
    while True:
        wide = truth * 10 ** rng.uniform(-2, 2, truth.size) * rng.choice([1, 1, 1, -1], truth.size)
        start = [np.ones(truth.size), wide, truth * 3 ** rng.uniform(-1, 1, truth.size)][way]
        if np.sum(model(x, *start) ** 2) < 1e250:
            return Curve(model, x, y, truth), start
        way = 1


def linear_parameters(curve: Curve) -> list[int]:
    """Return the numbers of some parameters in which the curve is linear, all together."""
    linear: list[int] = []
    for j in range(curve.n):
        moved = np.eye(curve.n)[[*linear, j]].sum(axis=0)
        step = curve.truth * moved * np.linspace(0.2, 0.3, curve.n)
        a, b, c = (curve.at(curve.truth + k * step) for k in range(3))
        if np.abs(a - 2 * b + c).max() <= 1e-12 * np.abs(c).max():
            linear.append(j)
    return linear


def projected(curve: Curve, linear: list[int], values: Vector) -> tuple[float, float]:
    """Return F with the linear parameters at their best, and its rounding error."""
    chosen = np.isin(range(curve.n), linear)
    base = curve.at(np.where(chosen, 0, values))
    rows = [curve.at(np.where(chosen, np.eye(curve.n)[j], values)) - base for j in linear]
    columns = np.array(rows).reshape(-1, base.size).T
    if not (np.isfinite(columns).all() and np.isfinite(base).all()):
        return np.inf, 0
    columns = columns / (np.abs(columns).max(axis=0) + 1e-300)
    best = np.linalg.lstsq(columns, curve.y - base, rcond=1e-12)[0]
    r = base + columns @ best - curve.y
    blur = 1e-14 * np.linalg.norm(np.abs(base) + np.abs(columns) @ np.abs(best))
    return float(r @ r), float(blur * (2 * np.linalg.norm(r) + blur))


def disproof(curve: Curve, x: Vector) -> str | None:
    """Say why x is no minimum, if that can be shown.

    Each path moves one parameter a little at a time, and solves for the linear ones.
    """
    linear = linear_parameters(curve)
    claimed = np.sum((curve.at(x) - curve.y) ** 2)
    here, blur = projected(curve, linear, x)
    floor = 1e-18 * (curve.y @ curve.y)
    if here + blur + floor < claimed * (1 - 1e-4):
        return "the linear parameters alone lower F"
    for j in set(range(curve.n)) - set(linear):
        axis = np.eye(curve.n)[j]
        changes = [np.abs(curve.at(x * (1 + t * axis)) - curve.at(x)).max() for t in (-0.1, 0.1)]
        if x[j] and all(change <= 1e-14 * np.abs(curve.y).max() for change in changes):
            return "a plateau"
        for sign in 1, -1:
            last = here
            for t in np.geomspace(1e-7, 0.6, 40):
                value, noise = projected(curve, linear, x * (1 + sign * t * axis))
                if not value <= last + noise + blur:
                    break
                if value + 10 * (noise + blur) + floor < claimed * (1 - 1e-8):
                    return "F falls along a valley"
                last = value
    return None


def by_least_squares(residuals: Residuals, start: Vector) -> Any:
    """Solve by e04kcf.least_squares."""
    return e04kcf.least_squares(residuals, start, errors="ignore")


def by_minimize(residuals: Residuals, start: Vector, **options: Any) -> Any:
    """Solve by e04kcf.minimize, which sees only the sum of the squares."""
    return e04kcf.minimize(lambda x: np.sum(residuals(x) ** 2), start, errors="ignore", **options)


SOLVERS: dict[str, Callable[[Residuals, Vector], Any]] = {
    "least_squares": by_least_squares,
    "minimize": by_minimize,
    "classic": partial(by_minimize, method="classic"),
    "trf": partial(optimize.least_squares, method="trf"),
    "lm": partial(optimize.least_squares, method="lm"),
}


def score(solver: str, runs: Iterable[tuple[str, int]], show: bool) -> None:
    """Print one solver's counts over the runs, each a kind and a seed."""
    counts = Counter(runs=0, found=0, false=0, alarm=0)
    calls = []
    for name, seed in runs:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            curve, start = posed(name, seed)
            try:
                result = SOLVERS[solver](curve.residuals, start)
                x, success = result.x, result.success
            except ValueError:
                x, success = start, False
            found = curve.is_found(x)
            why = disproof(curve, x) if success and not found else None
        counts.update(runs=1, found=found, false=bool(why), alarm=found and not success)
        calls.append(max(curve.calls, 1))
        if show and (why or (found and not success)):
            print(f"  {name}, seed {seed}: {why or 'a false alarm'}")
    line = ", ".join(f"{name} {count}" for name, count in counts.items())
    print(f"{solver}: {line}, calls {stats.gmean(calls):.0f}, most calls {max(calls)}", flush=True)


def main() -> None:
    """Score the solvers that the command line names, or else all of them."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("solvers", nargs="*", help=f"any of {', '.join(SOLVERS)}")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--each", type=int, default=30, help="seeds for each kind")
    parser.add_argument("--only", type=lambda names: names.split(","), help="some of the kinds")
    parser.add_argument("--list", action="store_true", help="name the runs behind each count")
    args = parser.parse_args()
    if unknown := set(args.solvers) - set(SOLVERS):
        parser.error(f"there is no solver {', '.join(sorted(unknown))}")
    seeds = range(args.seed, args.seed + args.each)
    for solver in args.solvers or SOLVERS:
        score(solver, itertools.product(args.only or KINDS, seeds), args.list)


if __name__ == "__main__":
    main()
