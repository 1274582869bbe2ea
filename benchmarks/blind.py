"""Score curve fits that are given no start: only a model and its data.

    blind.py [search ones compat curve_fit evolution] [--nist FOLDER] [--seed 0]
             [--each 30] [--only A,B]

The curves of curves.py and of hard_curves.py are drawn in units from 1e-6 to 1e6, with 0.5% to 5%
noise. NIST's 27 data sets follow, if FOLDER holds their files.

found   F is within a tenth of a standard error of the fit from the true values, or lower
misled  it was not found, and the solver claimed success with no warning
calls   the geometric mean of the calls of the model
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from scipy import optimize, stats

import e04kcf
import nist
from curves import KINDS, Curve, Kind
from e04kcf import compat
from hard_curves import HARD_KINDS
from solvers import Vector

Answer = tuple[Vector, bool]


def drawn(name: str, kind: Kind, seed: int) -> Curve:
    """Return a curve of this kind, in random units and with noise."""
    rng = np.random.default_rng([seed, *name.encode()])
    x, truth = kind.draw(rng.uniform, 10 ** rng.uniform(-6, 6), 10 ** rng.uniform(-6, 6))
    clean = kind.model(x, *truth)
    noise = 10 ** rng.uniform(-2.3, -1.3) * np.std(clean) * rng.normal(size=clean.size)
    return Curve(kind.model, x, clean + noise, np.array(truth))


def certified(folder: Path) -> Iterator[tuple[str, Curve]]:
    """Yield each of NIST's data sets, with its name."""
    for fit in nist.fits(folder)[::2]:
        x = fit.predictors[0] if len(fit.predictors) == 1 else np.array(fit.predictors)

        def model(x: Any, *b: float, fit: nist.Fit = fit) -> Vector:
            return fit.model(np.array(b), *np.atleast_2d(x))

        yield fit.name[:-2], Curve(model, x, fit.y, fit.certified)


def counted(curve: Curve) -> Callable[..., Any]:
    """Return the curve's model, with a count of its calls."""

    def model(x: Any, *values: float) -> Any:
        curve.calls += 1
        return curve.model(x, *values)

    return model


def ours(curve: Curve, value: float | None) -> Answer:
    fit = e04kcf.fit_curve(counted(curve), curve.x, curve.y, [value] * curve.n)
    return fit.result.x, fit.success


def scipys(curve: Curve, start: Vector, module: ModuleType = optimize) -> Answer:
    return module.curve_fit(counted(curve), curve.x, curve.y, start)[0], True


def evolution(curve: Curve) -> Answer:
    """Run differential evolution in a box as wide as the data, and then curve_fit."""

    def cost(values: Vector) -> float:
        f = np.sum(curve.residuals(values) ** 2)
        return float(np.nan_to_num(f, nan=1e300, posinf=1e300))

    reach = max(np.abs(curve.x).max(), np.abs(curve.y).max())
    box = [(-reach, reach)] * curve.n
    best = optimize.differential_evolution(cost, box, seed=0, maxiter=200, polish=False)
    return scipys(curve, best.x)


SOLVERS: dict[str, Callable[[Curve], Answer]] = {
    "search": lambda curve: ours(curve, None),
    "ones": lambda curve: ours(curve, 1),
    "compat": lambda curve: scipys(curve, np.ones(curve.n), compat),
    "curve_fit": lambda curve: scipys(curve, np.ones(curve.n)),
    "evolution": evolution,
}


def score(solver: str, curves: list[tuple[str, Curve]]) -> str:
    """Return a line of counts, and the kinds that were missed."""
    found, misled, calls, missed = 0, 0, [], Counter[str]()
    for name, curve in curves:
        curve.calls = 0
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                values, success = SOLVERS[solver](curve)
            except (RuntimeError, ValueError, e04kcf.E04KCFError) as error:
                values, success = getattr(getattr(error, "result", None), "x", None), False
        is_found = values is not None and curve.is_found(values)
        found, misled = found + is_found, misled + (success and not (is_found or caught))
        missed[name] += not is_found
        calls.append(max(curve.calls, 1))
    counts = f"found {found} of {len(curves)}, misled {misled}, calls {stats.gmean(calls):.0f}"
    return f"{counts}, missed {dict(+missed)}" if solver == "search" else counts


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("solvers", nargs="*", default=list(SOLVERS))
    parser.add_argument("--nist", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", type=int, default=30)
    parser.add_argument("--only", type=lambda text: text.split(","))
    args = parser.parse_args()
    np.seterr(all="ignore")
    seeds = range(args.seed, args.seed + args.each)
    sets = {
        title: [
            (name, drawn(name, kind, seed))
            for name, kind in kinds.items()
            if name in (args.only or kinds)
            for seed in seeds
        ]
        for title, kinds in (("common", KINDS), ("hard", HARD_KINDS))
    }
    sets["NIST"] = list(certified(args.nist)) if args.nist else []
    for title, curves in sets.items():
        for solver in args.solvers if curves else ():
            print(f"{title}, {solver}: {score(solver, curves)}", flush=True)


if __name__ == "__main__":
    main()
