"""Measure how often intervals and regions hold the truth, over seeded data sets.

    covering.py [--each 1000] [--level 0.95] [--seed 0] [--only WORD]

Each kind of fit has a parameter of interest, a pair, and a derived quantity. "error", "derived" and
"sandwich" reach as many standard errors as the interval would for a parabola. An interval or a
region that is no success counts as a miss, and "refused" says how many intervals were. "band" is
the range of the curve at one x, and "new" that of a new point there which is no outlier.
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

TRUE, AT = {"a": 10.0, "b": 2.0}, 1.0
COLUMNS = ("interval", "error", "derived", "region", "sandwich", "band", "new", "refused")


class Trial(NamedTuple):
    fit: e04kcf.Fit
    rescaled: bool = False
    terms: Callable[..., Vector] | None = None
    truth: complex = np.nan
    """The true curve at AT."""
    new: complex = np.nan
    """A new point that was measured there, where the fit can predict one."""


Kind = Callable[[np.random.Generator], Trial]


def straight(t: Vector, a: float, b: float) -> Vector:
    return a + b * t


def decay(t: Vector, a: float, b: float) -> Vector:
    return a * np.exp(-t / b)


def turning(t: Vector, a: float, b: float) -> Any:
    return a / (1 + 1j * t / b)


def raised(t: Vector, a: float, b: float, c: float = 1) -> Vector:
    return decay(t, a, b) + c


def curve(model: Callable[..., Any], noise: Any, extra: complex = np.nan, **options: Any) -> Trial:
    """Fit a model to noisy data. `extra` is the noise of a new point."""
    t, truth = np.linspace(0, 6, len(noise)), model(AT, **TRUE)
    fit = e04kcf.fit_curve(model, t, model(t, **TRUE) + noise, TRUE, errors="ignore", **options)
    return Trial(fit, "sigma" not in options or "loss" in options, None, truth, truth + extra)


def plain(model: Callable[..., Any], points: int, **options: Any) -> Kind:
    return lambda rng: curve(model, rng.normal(size=points), rng.normal(), **options)


def correlated(rng: np.random.Generator) -> Trial:
    matrix = 0.25 * 0.7 ** np.abs(np.subtract.outer(range(20), range(20)))
    return curve(decay, np.linalg.cholesky(matrix) @ rng.normal(size=20), sigma=matrix)


def with_gaps(rng: np.random.Generator) -> Trial:
    noise = np.where(rng.permutation(20) < 6, np.nan, rng.normal(size=20))
    return curve(decay, noise, rng.normal(), nan_policy="omit")


def in_two_parts(rng: np.random.Generator) -> Trial:
    *noise, extra = rng.normal(size=(11, 2)) @ [1, 1j]
    return curve(turning, np.array(noise), extra)


def outlying(rng: np.random.Generator, points: int) -> Vector:
    """Return noise that is ten times as large at one point in ten."""
    return rng.normal(size=points) * np.where(rng.random(points) < 0.1, 10, 1)


def robust(points: int, **options: Any) -> Kind:
    return lambda rng: curve(decay, 0.3 * outlying(rng, points), 0.3 * rng.normal(), **options)


def inexact_x(
    model: Callable[..., Any], points: int, sigma_x: float, sigma: float, **options: Any
) -> Kind:
    def trial(rng: np.random.Generator) -> Trial:
        t, truth = np.linspace(0, 6, points), model(AT, **TRUE)
        noise = outlying(rng, points) if "loss" in options else rng.normal(size=points)
        extra = rng.normal()
        if np.iscomplexobj(truth):
            noise, extra = noise + 1j * rng.normal(size=points), extra + 1j * rng.normal()
        x, y = t + rng.normal(0, sigma_x, points), model(t, **TRUE) + sigma * noise
        errors = {"sigma": sigma, "sigma_x": sigma_x, "errors": "ignore"}
        fit = e04kcf.fit_curve(model, x, y, TRUE, **errors, **options)
        new = model(AT + rng.normal(0, sigma_x), **TRUE) + sigma * extra
        return Trial(fit, bool(options), None, truth, new)

    return trial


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


KINDS: dict[str, Kind] = {
    "line, 6 points": plain(straight, 6),
    "decay, 20 points": plain(decay, 20),
    "decay, with sigma": plain(decay, 20, sigma=1),
    "decay, correlated": correlated,
    "decay, with gaps": with_gaps,
    "complex, 10 points": in_two_parts,
    "decay, tied floor": plain(raised, 20, tied={"c": lambda a: a / 10}),
    "sigma_x: line": inexact_x(straight, 20, 0.2, 0.5),
    "sigma_x: rescaled": inexact_x(straight, 10, 0.2, 0.5, rescale=True),
    "sigma_x: line, large": inexact_x(straight, 50, 0.8, 2),
    "sigma_x: decay": inexact_x(decay, 30, 0.05, 0.2),
    "sigma_x: decay, large": inexact_x(decay, 200, 0.1, 0.2),
    "sigma_x: complex": inexact_x(turning, 30, 0.1, 0.2),
    "loss: soft_l1": robust(30, loss="soft_l1"),
    "loss: huber": robust(30, loss="huber"),
    "loss: cauchy": robust(30, loss="cauchy"),
    "loss: arctan": robust(30, loss="arctan"),
    "loss: no outliers": plain(decay, 30, loss="cauchy"),
    "loss: with sigma": robust(30, loss="huber", sigma=0.3),
    "loss: narrow scale": robust(30, loss="soft_l1", loss_scale=0.15),
    "loss: 10 points": robust(10, loss="huber"),
    "loss: 8 points": robust(8, loss="huber"),
    "huber and sigma_x": inexact_x(straight, 50, 0.2, 0.5, loss="huber"),
    "cauchy and sigma_x": inexact_x(straight, 50, 0.2, 0.5, loss="cauchy"),
    "Poisson counts": counts,
    "line, uneven scatter": lambda rng: curve(
        straight, np.linspace(-1, 1, 200) ** 2 * rng.normal(size=200)
    ),
    "weighted events": weighted,
}


def hits(trial: Trial, level: float) -> list[float]:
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
        holds(fit, trial.truth, level, scatter=False),
        holds(fit, trial.new, level, scatter=True),
        not interval.success,
    ]


def holds(fit: e04kcf.Fit, value: complex, level: float, scatter: bool) -> float:
    """Say whether the prediction at AT holds the real part of a value. NaN stands for none."""
    if np.isnan(value):
        return np.nan
    found = fit.predict(AT, level, scatter=scatter)
    return found.success and found.low.real <= value.real <= found.high.real


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--each", type=int, default=1000, help="data sets of each kind")
    parser.add_argument("--level", type=float, default=0.95)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--only", default="", help="a word in the names of the kinds")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'per cent':21}", *(f"{name:>8}" for name in COLUMNS))
    for name, kind in KINDS.items():
        if args.only not in name:
            continue
        seeds = range(args.seed, args.seed + args.each)
        found = [hits(kind(np.random.default_rng(seed)), args.level) for seed in seeds]
        print(f"{name:21}", *(f"{100 * share:8.1f}" for share in np.mean(found, 0)), flush=True)
    error = 100 * (args.level * (1 - args.level) / args.each) ** 0.5
    print(f"The aim is {100 * args.level:g}, and each figure has a standard error of {error:.1f}.")


if __name__ == "__main__":
    main()
