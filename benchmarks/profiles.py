"""Count the calls of profile-likelihood intervals, beside those of iminuit's MINOS.

    profiles.py [--gradient] [--level 0.95] [--each 10] [--seed 0]

Every parameter of every fit gets an interval, and the calls of the fit itself are left out. With a
gradient, the calls are those of F or of the gradient, whichever are more. MINOS is counted at its
default settings, after MIGRAD and HESSE. To check an end, SciPy minimises over the other parameters
there. Its error is how far the root of that rise is from its aim, as a share.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from iminuit import Minuit
from scipy import optimize, special, stats

import e04kcf
from likelihoods import INF, MODELS, Model, slopes, softplus
from solvers import Vector


def polynomial(n: int, rng: np.random.Generator, _: type) -> Model:
    a = np.vander(np.linspace(-1, 1, 50), n)
    y = a @ rng.normal(size=n) + rng.normal(size=50)
    return Model(lambda x: np.sum((a @ x - y) ** 2) / 2, [0.1] * n, [-INF] * n)


def logistic(n: int, rng: np.random.Generator, _: type) -> Model:
    a = rng.normal(size=(20 * n, n)) + 0.5 * rng.normal(size=(20 * n, 1))
    sign = np.where(rng.random(20 * n) < special.expit(a @ rng.normal(size=n) / n**0.5), 1, -1)
    return Model(lambda x: np.sum(softplus(-sign * (a @ x))), [0.1] * n, [-INF] * n)


def peaks(count: int, rng: np.random.Generator, _: type) -> Model:
    """Counts in bins, on a falling background."""
    t = np.linspace(0, count + 1, 40 * count)
    true = np.concatenate([[20, 0.4], *([25, k + 1, 0.15] for k in range(count))])

    def expected(x: Vector) -> Any:
        shapes = np.exp(-(((t[:, None] - x[3::3]) / x[4::3]) ** 2) / 2)
        return x[0] * np.exp(-x[1] * t) + shapes @ x[2::3]

    y = rng.poisson(expected(true))
    lower = [0, -INF, *[0, -INF, 0] * count]
    return Model(lambda x: np.sum(expected(x) - y * np.log(expected(x))), list(1.02 * true), lower)


def non_negative(rng: np.random.Generator, _: type) -> Model:
    """Counts from a sum of templates, of which one is absent. Its yield is often on its bound."""
    t = np.linspace(0, 1, 60)
    a = np.column_stack([np.ones(60), *(np.exp(-((t - c) ** 2) / 0.02) for c in (0.2, 0.5, 0.8))])
    y = rng.poisson(a @ [10, 20, 0, 10])
    return Model(lambda x: np.sum(a @ x - y * np.log(a @ x)), [8, 15, 3, 8], [0] * 4)


KINDS: dict[str, Callable[..., Model]] = {each.__name__: each for each in MODELS} | {
    "line": partial(polynomial, 2),
    "polynomial": partial(polynomial, 8),
    "templates": non_negative,
    "peak": partial(peaks, 1),
    "three peaks": partial(peaks, 3),
    "logistic": partial(logistic, 10),
    "wide logistic": partial(logistic, 30),
}


class Counted:
    def __init__(self, model: Model, gradient: bool) -> None:
        self.model, self.counts = model, [0, 0]
        self.jac = self.slopes if gradient else None

    def fun(self, x: Vector) -> float:
        self.counts[0] += 1
        return float(self.model.f(np.asarray(x)))

    def slopes(self, x: Vector) -> Vector:
        self.counts[1] += 1
        return slopes(self.model.f, np.asarray(x))


def ours(cost: Counted, level: float) -> tuple[int, Vector]:
    bounds = [(low, None) for low in cost.model.lower]
    fit = e04kcf.fit(cost.fun, cost.model.start, errordef=0.5, bounds=bounds, jac=cost.jac)
    cost.counts = [0, 0]
    ends = [tuple(fit.interval(j, level)) for j in range(len(bounds))]
    return max(cost.counts), np.array(ends)


def minos(cost: Counted, level: float) -> tuple[int, Vector]:
    minuit = Minuit(cost.fun, np.array(cost.model.start, float), grad=cost.jac)
    minuit.errordef = 0.5
    minuit.limits = [(low, None) for low in cost.model.lower]
    minuit.migrad().hesse()
    cost.counts = [0, 0]
    sides = [(each.lower, each.upper) for each in minuit.minos(cl=level).merrors.values()]
    return max(cost.counts), np.array(minuit.values)[:, None] + sides


def least(model: Model, x: Vector, held: int | None = None) -> optimize.OptimizeResult:
    bounds = [(low + 1e-12, None) for low in model.lower]
    if held is not None:
        bounds[held] = x[held], x[held]
    options = {"ftol": 1e-16, "gtol": 1e-9}
    jac = partial(slopes, model.f)
    return optimize.minimize(model.f, x, jac=jac, bounds=bounds, method="L-BFGS-B", options=options)


def worst_error(model: Model, ends: Vector, level: float) -> float:
    """An end on its bound may fall short."""
    best, errors = least(model, np.array(model.start, float)), [0.0]
    for (j, _), end in np.ndenumerate(ends):
        rise = least(model, np.where(np.arange(len(ends)) == j, end, best.x), j).fun - best.fun
        error = np.sqrt(2 * max(rise, 0)) / stats.norm.isf((1 - level) / 2) - 1
        errors.append(error if end < model.lower[j] + 1e-6 else abs(error))
    return max(errors)


def compare(model: Model, gradient: bool, level: float) -> list[float]:
    """Our calls for each interval and our worst error, and then MINOS's."""
    found = []
    for method in (ours, minos):
        calls, ends = method(Counted(model, gradient), level)
        found += [calls / len(ends), worst_error(model, ends, level)]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--gradient", action="store_true")
    parser.add_argument("--level", type=float, default=0.6827)
    parser.add_argument("--each", type=int, default=10, help="data sets of each kind")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'fit':14}  n  calls  MINOS  ratio  worst  error  MINOS's")
    ratios = []
    for name, kind in KINDS.items():
        models = [kind(np.random.default_rng(args.seed + k), float) for k in range(args.each)]
        found = [compare(model, args.gradient, args.level) for model in models]
        calls, errors, theirs, their_errors = np.transpose(found)
        ratios.append(stats.gmean(calls / theirs))
        print(
            f"{name:14} {len(models[0].start):2} {calls.mean():6.0f} {theirs.mean():6.0f} "
            f"{ratios[-1]:6.2f} {max(calls / theirs):6.2f} "
            f"{errors.max():6.0e} {their_errors.max():8.0e}",
            flush=True,
        )
    print(f"Our calls over MINOS's: {stats.gmean(ratios):.2f}x")


if __name__ == "__main__":
    main()
