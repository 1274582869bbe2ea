"""Make the same calls of SciPy's curve_fit and of e04kcf.compat's, from starts near the truth.

    swapped.py [--seed 0] [--each 10] [--only plain,bound]

The curves are those of curves.py, in units from 0.1 to 10, which suit SciPy. A call counts if SciPy
returns with no warning, within a tenth of a standard error of the lowest cost that either finds.

same     our values are within a tenth of a standard error of SciPy's, with no warning
signs    they are so but for a sign
warned   ours gave a warning or an error
errors   the median and the largest relative gap between the standard errors, among the same
calls    the geometric mean of our calls over SciPy's
lower    the calls that do not count, since our cost is clearly lower than SciPy's
"""

import argparse
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from curves import KINDS
from e04kcf import compat
from solvers import Vector

Options = dict[str, Any]
NEAR = 0.1


def on_a_bound(call: Options, truth: Vector, noise: float) -> Options:
    """Bound the first parameter short of its true value."""
    sides = np.array([[-np.inf], [np.inf]]) * np.ones(len(truth))
    sides[int(truth[0] > 0), 0] = 0.97 * truth[0]
    return {"bounds": tuple(sides), "p0": np.array([0.9 * truth[0], *call["p0"][1:]])}


def correlated(call: Options, truth: Vector, noise: float) -> Options:
    points = np.arange(len(call["ydata"]))
    return {"sigma": noise**2 * 0.3 ** abs(points - points[:, None]), "absolute_sigma": True}


def with_outliers(loss: str, scale: float) -> Callable[[Options, Vector, float], Options]:
    """Return the change that spoils every tenth point. The loss's scale is in units of noise."""

    def change(call: Options, truth: Vector, noise: float) -> Options:
        y = call["ydata"] + 20 * noise * (np.arange(len(call["ydata"])) % 10 == 5)
        return {"ydata": y, "method": "trf", "loss": loss, "f_scale": scale * noise}

    return change


CHANGES: dict[str, Callable[[Options, Vector, float], Options]] = {
    "plain": lambda *_: {},
    "weights": lambda call, *_: {"sigma": np.linspace(1, 3, len(call["ydata"]))},
    "matrix": correlated,
    "bound": on_a_bound,
    "soft_l1": with_outliers("soft_l1", 1),
    "narrow": with_outliers("soft_l1", 0.01),
    "huber": with_outliers("huber", 1),
    "cauchy": with_outliers("cauchy", 2),
    "arctan": with_outliers("arctan", 3),
}
LOSSES: dict[str, Callable[[Vector], Vector]] = {
    "linear": lambda z: z,
    "soft_l1": lambda z: 2 * np.sqrt(1 + z) - 2,
    "huber": lambda z: np.where(z < 1, z, 2 * np.sqrt(z) - 1),
    "cauchy": np.log1p,
    "arctan": np.arctan,
}


class Answer(NamedTuple):
    """What a call has returned. The cost is infinite after an error."""

    values: Any
    stderr: Any
    cost: float
    calls: int
    is_quiet: bool


def answer(module: ModuleType, model: Callable[..., Any], call: Options) -> Answer:
    calls = []

    def counted(x: Any, *values: float) -> Any:
        calls.append(1)
        return model(x, *values)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            values, covariance, info, *_ = module.curve_fit(counted, **call, full_output=True)
        except (RuntimeError, ValueError):
            return Answer(None, None, np.inf, len(calls), False)
    cost = LOSSES[call.get("loss", "linear")]((info["fvec"] / call.get("f_scale", 1)) ** 2).sum()
    return Answer(values, np.sqrt(covariance.diagonal()), cost, len(calls), not caught)


def drawn(name: str, seed: int, change: str) -> Options:
    """Return the arguments of a call, but for the model."""
    rng, kind = np.random.default_rng([seed, *name.encode()]), KINDS[name]
    x, values = kind.draw(rng.uniform, 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(-1, 1))
    clean, truth = kind.model(x, *values), np.array(values)
    noise = 10 ** rng.uniform(-2.3, -1.3) * np.std(clean)
    start = truth * (1 + 0.002 * rng.normal(size=len(truth)))
    call = {"xdata": x, "ydata": clean + noise * rng.normal(size=clean.size), "p0": start}
    return call | CHANGES[change](call, truth, noise)


def score(change: str, seeds: range) -> str:
    """Return a line of counts."""
    counted, signs, warned, lower, gaps, ratios = 0, 0, 0, 0, [], []
    for name, seed in ((name, seed) for name in KINDS for seed in seeds):
        call = drawn(name, seed, change)
        theirs, ours = (answer(each, KINDS[name].model, call) for each in (optimize, compat))
        if not theirs.is_quiet:
            continue
        if theirs.cost > ours.cost * (1 + NEAR**2 / len(call["ydata"])):
            lower += 1
            continue
        counted, warned = counted + 1, warned + (not ours.is_quiet)
        if not ours.is_quiet:
            continue
        reach = NEAR * theirs.stderr
        if (abs(ours.values - theirs.values) <= reach).all():
            gaps.append(abs(ours.stderr / theirs.stderr - 1).max())
            ratios.append(ours.calls / theirs.calls)
        elif (abs(abs(ours.values) - abs(theirs.values)) <= reach).all():
            signs += 1
    return (
        f"same {len(gaps)} of {counted}, signs {signs}, warned {warned}, lower {lower}, errors "
        f"{np.median(gaps):.0e} and {max(gaps):.0e}, calls {stats.gmean(ratios):.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", type=int, default=10)
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(CHANGES))
    args = parser.parse_args()
    np.seterr(all="ignore")
    for change in args.only:
        print(f"{change}: {score(change, range(args.seed, args.seed + args.each))}", flush=True)


if __name__ == "__main__":
    main()
