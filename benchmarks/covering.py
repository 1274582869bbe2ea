"""Measure how often intervals and regions hold the truth, over seeded data sets.

    covering.py [--each 1000] [--level 0.95] [--seed 0]

Each kind of fit has a parameter of interest, a pair, and a derived quantity. "error", "derived" and
"sandwich" reach as many standard errors as the interval would for a parabola. An interval or a
region that is no success counts as a miss.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path
from scipy import stats

import e04kcf
from solvers import Vector

TRUE = {"a": 10.0, "b": 2.0}
COLUMNS = ("interval", "error", "derived", "region", "sandwich")


class Trial(NamedTuple):
    fit: e04kcf.Fit
    rescaled: bool = False
    terms: Callable[..., Vector] | None = None


def straight(t: Vector, a: float, b: float) -> Vector:
    return a + b * t


def decay(t: Vector, a: float, b: float) -> Vector:
    return a * np.exp(-t / b)


def curve(model: Callable[..., Vector], noise: Vector, sigma: Any = None) -> Trial:
    t = np.linspace(0, 6, len(noise))
    fit = e04kcf.fit_curve(model, t, model(t, **TRUE) + noise, TRUE, sigma=sigma)
    return Trial(fit, rescaled=sigma is None)


def correlated(rng: np.random.Generator) -> Trial:
    matrix = 0.25 * 0.7 ** np.abs(np.subtract.outer(range(20), range(20)))
    return curve(decay, np.linalg.cholesky(matrix) @ rng.normal(size=20), matrix)


def likelihood(terms: Callable[..., Vector]) -> Trial:
    fit = e04kcf.fit(lambda a, b: terms(a, b).sum(), TRUE, errordef=0.5, bounds=(0, None))
    return Trial(fit, terms=terms)


def counts(rng: np.random.Generator) -> Trial:
    t = np.linspace(0, 6, 20)
    y = rng.poisson(decay(t, **TRUE))
    return likelihood(lambda a, b: decay(t, a, b) - y * (np.log(a) - t / b))


def weighted(rng: np.random.Generator) -> Trial:
    y, w = rng.normal(*TRUE.values(), 500), rng.exponential(1, 500)
    return likelihood(lambda a, b: w * (np.log(b) + ((y - a) / b) ** 2 / 2))


KINDS: dict[str, Callable[[np.random.Generator], Trial]] = {
    "line, 6 points": lambda rng: curve(straight, rng.normal(size=6)),
    "decay, 20 points": lambda rng: curve(decay, rng.normal(size=20)),
    "decay, with sigma": lambda rng: curve(decay, rng.normal(size=20), 1),
    "decay, correlated": correlated,
    "Poisson counts": counts,
    "line, uneven scatter": lambda rng: curve(
        straight, np.linspace(-1, 1, 200) ** 2 * rng.normal(size=200)
    ),
    "weighted events": weighted,
}


def hits(trial: Trial, level: float) -> list[bool]:
    fit = trial.fit
    z = (stats.t(fit.dof) if trial.rescaled else stats.norm).isf((1 - level) / 2)
    interval, region = fit.interval("b", level), fit.contour("a", "b", level)
    derived, miss = fit.derive(lambda a, b: a * b), abs(fit.values["b"] - TRUE["b"])
    return [
        interval.success and interval.low <= TRUE["b"] <= interval.high,
        miss <= z * fit.stderr["b"],
        abs(derived.value - TRUE["a"] * TRUE["b"]) <= z * derived.stderr,
        region.success and Path(region.points).contains_point(tuple(TRUE.values())),
        miss <= z * fit.sandwich(trial.terms).stderr["b"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--each", type=int, default=1000, help="data sets of each kind")
    parser.add_argument("--level", type=float, default=0.95)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'per cent':20}", *(f"{name:>8}" for name in COLUMNS))
    for name, kind in KINDS.items():
        seeds = range(args.seed, args.seed + args.each)
        found = [hits(kind(np.random.default_rng(seed)), args.level) for seed in seeds]
        print(f"{name:20}", *(f"{100 * share:8.1f}" for share in np.mean(found, 0)), flush=True)
    error = 100 * (args.level * (1 - args.level) / args.each) ** 0.5
    print(f"The aim is {100 * args.level:g}, and each figure has a standard error of {error:.1f}.")


if __name__ == "__main__":
    main()
