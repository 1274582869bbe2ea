"""Score least-squares solvers on CUTEst's systems, from sif2jax, and on NIST's fits.

    squares.py FOLDER e04kcf trf-tight trf lm [--jacobian] [--saddles | --nist] [--list]

FOLDER holds NIST's files, as for nist.py. F is the sum of squares. A call is one vector of
residuals or one Jacobian, and the budget is 1000 (n + 1).

solved         F is within 1e-6 (F + 1e-4) of the best known, or of a strict local minimum by
               Newton's decrement
false success  the solver claimed success, and x is not solved even with 1e-4 in place of 1e-6
false alarm    it claimed none at a strict minimum or a zero of F
certified      every parameter of a NIST fit is right to 6 digits
"""

import argparse
import csv
import importlib.util
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

import e04kcf
import nist
from solvers import Claim, OutOfBudget, Vector

Function = Callable[[Vector], Any]


class Run(NamedTuple):
    """How one solver did on one problem."""

    calls: int
    verdicts: dict[str, bool]


@dataclass
class Problem:
    """Residuals with their Jacobian, and what is known of their minimum."""

    r: Function
    j: Function
    x0: Vector
    lower: Vector
    upper: Vector
    best: float
    certified: Vector | None = None

    def decrement(self, x: Vector) -> float:
        """What a Newton step would still gain; infinite unless the free Hessian is definite."""
        r, j, steps = np.array(self.r(x)), np.array(self.j(x)), np.diag(1e-6 * np.abs(x) + 1e-10)
        s = np.array([r @ np.subtract(self.j(x + h), self.j(x - h)) / (2 * h.sum()) for h in steps])
        g, h = 2 * r @ j, 2 * j.T @ j + s + s.T
        gap = np.where(g > 0, x - self.lower, self.upper - x)
        free = (gap > 1e-6 * (1 + np.abs(x))) | (g == 0)  # trf stops just short of a bound.
        scale = np.sqrt(np.diag(h)[free])
        h = h[np.ix_(free, free)] / np.outer(scale, scale)
        if not np.isfinite(h).all() or np.any(np.linalg.eigvalsh(h) <= 1e-13):
            return np.inf
        slopes = g[free] / scale
        return float(slopes @ np.linalg.solve(h, slopes) / 2 + np.abs(g[~free]) @ gap[~free])

    def run(self, solver: Callable[..., Claim], jacobian: bool) -> Run:
        """A run that is out of calls counts with its lowest point."""
        calls, outside, lowest = 0, False, (np.inf, self.x0)

        def counted(function: Function, x: Vector) -> Vector:
            nonlocal calls, outside, lowest
            if calls >= 1000 * (self.x0.size + 1):
                raise OutOfBudget
            calls, value = calls + 1, np.array(function(x))
            if np.any(x < self.lower) or np.any(x > self.upper):
                outside = True
            elif function is self.r and value @ value < lowest[0]:
                lowest = value @ value, np.array(x)
            return value

        try:
            jac = partial(counted, self.j) if jacobian else None
            x, success = solver(self, partial(counted, self.r), jac)
        except OutOfBudget:
            x, success = lowest[1], False
        x = np.clip(x, self.lower, self.upper)
        return Run(calls, {**self.judge(x, bool(success)), "outside": outside})

    def judge(self, x: Vector, success: bool) -> dict[str, bool]:
        """The terms at the top of this file."""
        f, decrement = float(np.sum(np.square(self.r(x)))), self.decrement(x)

        def near(value: float, tolerance: float) -> bool:
            return bool(np.isfinite(f) and min(f - value, decrement) <= tolerance * (f + 1e-4))

        return {
            "solved": near(self.best, 1e-6),
            "false success": success and not near(self.best, 1e-4),
            "false alarm": near(0, 1e-6) and not success,
            "certified": self.certified is not None and max(abs(x / self.certified - 1)) <= 1e-6,
        }


def from_cutest(name: str, best: float) -> Problem:
    """Return a problem of CUTEst's, without its fixed variables."""
    jax.config.update("jax_enable_x64", True)
    package = "sif2jax.cutest._nonlinear_equations"
    for parent in ("sif2jax", "sif2jax.cutest", package):
        if parent not in sys.modules:  # An empty stand-in: importing every problem takes minutes.
            folders = importlib.util.find_spec(parent).submodule_search_locations
            sys.modules.setdefault(parent, ModuleType(parent)).__path__ = folders
    native = getattr(importlib.import_module(f"{package}.{name.lower()}"), name)()
    sides = native.bounds or (-np.inf, np.inf)
    y0, lower, upper = np.array(np.broadcast_arrays(native.y0, *sides), dtype=float)
    y0, free = np.clip(y0, lower, upper), np.flatnonzero(lower < upper)
    r = jax.jit(lambda x: native.constraint(jax.numpy.asarray(y0).at[free].set(x))[0])
    return Problem(r, jax.jit(jax.jacfwd(r)), y0[free], lower[free], upper[free], best)


def from_nist(fit: nist.Fit, best: float) -> Problem:
    """The Jacobian is by complex steps."""
    r, steps = fit.residual, 1e-40j * np.eye(fit.x0.size)

    def j(x: Vector) -> Vector:
        return np.transpose([r(x + h).imag / 1e-40 for h in steps])

    return Problem(r, j, fit.x0, fit.lower, fit.upper, best, fit.certified)


def from_seed(seed: int) -> Problem:
    """Gauss-Newton steps lead from the start to a saddle at F = 1, where J has full rank."""
    rng = np.random.default_rng(seed)
    mixing, offset = rng.normal(size=(8, 8)) + 3 * np.eye(8), np.append(0, rng.normal(size=7))

    def r(x: Vector) -> Vector:
        z = mixing @ (x - 1)
        return np.append(z, 1 - 0.75 * z[0] ** 2)

    def j(x: Vector) -> Vector:
        return np.vstack([mixing, -1.5 * (mixing[0] @ (x - 1)) * mixing[0]])

    far = np.full(8, np.inf)
    return Problem(r, j, 1 + np.linalg.solve(mixing, offset), -far, far, 8 / 9)


def listed(folder: Path, only: list[str] | None) -> dict[str, Problem]:
    """Return the problems of squares.csv. NIST's have a slash in their names."""
    rows = csv.DictReader(Path(__file__).with_suffix(".csv").read_text().splitlines())
    best = {row["name"]: float(row["best_f"]) for row in rows}
    fits = {fit.name: fit for fit in nist.fits(folder)}
    return {
        name: from_nist(fits[name], best[name]) if "/" in name else from_cutest(name, best[name])
        for name in only or best
    }


def ours(p: Problem, residuals: Function, jac: Function | None) -> Claim:
    """Solve with `least_squares`, at its default options."""
    bounds = list(zip(p.lower, p.upper, strict=True))
    result = e04kcf.least_squares(residuals, p.x0.copy(), jac=jac, bounds=bounds, errors="ignore")
    return result.x, result.success


def scipys(method: str, p: Problem, residuals: Function, jac: Any, **options: float) -> Claim:
    """lm takes neither bounds nor m < n. With bounds, curve_fit makes the same switch."""
    box = p.lower, p.upper
    if np.isfinite(box).any() or len(p.r(p.x0)) < p.x0.size:
        method = "trf"
    result = optimize.least_squares(residuals, p.x0, jac or "2-point", box, method, **options)
    return result.x, result.success


SOLVERS = {
    "e04kcf": ours,
    "trf": partial(scipys, "trf"),
    "trf-tight": partial(scipys, "trf", ftol=1e-15, xtol=1e-15, gtol=1e-15, max_nfev=10**6),
    "lm": partial(scipys, "lm"),
}


def report(solver: str, runs: dict[str, Run], first: dict[str, Run], listing: bool) -> None:
    """Calls are the geometric mean of the ratio, over the problems that both solve."""
    keys = next(iter(runs.values())).verdicts
    found = {key: [name for name in runs if runs[name].verdicts[key]] for key in keys}
    both = [name for name in found["solved"] if first[name].verdicts["solved"]]
    ratio = np.exp(np.mean([np.log(first[name].calls / runs[name].calls) for name in both]))
    counts = ", ".join(f"{key} {len(names)}" for key, names in found.items())
    print(f"{solver}: of {len(runs)}, {counts}; the first solver takes {ratio:.2f}x its calls")
    found["unsolved"] = sorted(runs.keys() - found["solved"])
    found["not certified"] = sorted({name for name in runs if "/" in name} - {*found["certified"]})
    for key in ("unsolved", "false success", "false alarm", "not certified") if listing else ():
        print(f"  {key}: {' '.join(found[key])}")


def main() -> None:
    """Print a line for each solver."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--jacobian", action="store_true", help="give the exact Jacobian")
    parser.add_argument("--saddles", action="store_true", help="run 30 seeded saddles instead")
    parser.add_argument("--nist", action="store_true", help="run all of NIST's 54 fits instead")
    parser.add_argument("--only", type=lambda names: names.split(","), help="some of the problems")
    parser.add_argument("--list", action="store_true", help="name the problems behind each count")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.saddles:
        problems = {str(seed): from_seed(seed) for seed in range(30)}
    elif args.nist:
        problems = {
            fit.name: from_nist(fit, np.sum(fit.residual(fit.certified) ** 2))
            for fit in nist.fits(args.folder)
        }
    else:
        problems = listed(args.folder, args.only)
    first = None
    for solver in args.solvers:
        runs = {name: p.run(SOLVERS[solver], args.jacobian) for name, p in problems.items()}
        first = first or runs
        report(solver, runs, first, args.list)


if __name__ == "__main__":
    main()
