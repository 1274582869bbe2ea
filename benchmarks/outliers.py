"""Score robust fits of the common curves, one in twelve of whose points is an outlier.

    outliers.py [soft_l1 huber cauchy arctan] [--seed 0] [--each 10] [--together]

The curves are those of blind.py. An outlier is off by 0.3 to 30 times the curve's range, either
way. With --together they are neighbours, and all off by the same, of up to 3 times that range.
Each fit is made with no start, from all ones, and from the true values.

found   at the other points, the curve is within three standard errors of the fit from the truth.
        That fit itself is found if it succeeds with no warning
misled  it was not found, and the fit claimed success with no warning
calls   the geometric mean of the calls of the model
"""

import argparse
import warnings
from collections import Counter
from typing import Any

import numpy as np
from scipy import stats

import e04kcf
from blind import drawn
from curves import KINDS, Curve
from solvers import Vector

LOSSES = ["soft_l1", "huber", "cauchy", "arctan"]


def spoiled(curve: Curve, seed: int, together: bool) -> tuple[Vector, Any]:
    """Return y with its outliers, and a mask of the other points."""
    rng, y = np.random.default_rng(seed), curve.y.copy()
    count = max(y.size // 12, 1)
    if together:
        rows, sizes = rng.integers(y.size - count) + np.arange(count), 0.3 * 10 ** rng.random(1)
    else:
        rows, sizes = rng.choice(y.size, count, replace=False), 0.3 * 100 ** rng.random(count)
    y[rows] += rng.choice([-1, 1], sizes.size) * sizes * np.ptp(y)
    return y, y == curve.y


def attempt(curve: Curve, y: Vector, start: Any, loss: str) -> tuple[e04kcf.Fit, bool]:
    """Return a fit, and whether it is a success with no warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = e04kcf.fit_curve(curve.model, curve.x, y, start, loss=loss, errors="warn")
    return fit, fit.success and not caught


def score(loss: str, seeds: range, together: bool) -> None:
    """Print a line of counts for each kind of start."""
    rows: dict[str, list[tuple[str, bool, bool, int]]] = {"none": [], "ones": [], "truth": []}
    for name, kind in KINDS.items():
        for seed in seeds:
            curve = drawn(name, kind, seed)
            y, is_good = spoiled(curve, seed, together)
            best, is_sure = attempt(curve, y, curve.truth, loss)
            rows["truth"].append((name, is_sure, False, best.nfev))
            for label, value in ("none", None), ("ones", 1):
                fit, is_sure = attempt(curve, y, [value] * curve.n, loss)
                gap = (curve.at(fit.result.x) - curve.at(best.result.x))[is_good]
                is_found = bool(gap @ gap <= 9 * curve.best / (y.size - curve.n))
                rows[label].append((name, is_found, is_sure and not is_found, fit.nfev))
    for label, results in rows.items():
        names, found, misled, calls = zip(*results, strict=True)
        missed = Counter(name for name, each in zip(names, found, strict=True) if not each)
        print(
            f"{loss}, from {label}: found {sum(found)} of {len(found)}, misled {sum(misled)}, "
            f"calls {stats.gmean(calls):.0f}" + f", missed {dict(missed)}" * (label != "ones"),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("losses", nargs="*", default=LOSSES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", type=int, default=10)
    parser.add_argument("--together", action="store_true")
    args = parser.parse_args()
    np.seterr(all="ignore")
    for loss in args.losses:
        score(loss, range(args.seed, args.seed + args.each), args.together)


if __name__ == "__main__":
    main()
