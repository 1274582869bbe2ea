"""Score a solver on easy likelihoods, disguised as people really hand them over.

    disguises.py e04kcf lbfgsb minuit [--gradient] [--seed 0] [--each 10] [--list]

Every model has one minimum, found beforehand in natural units, so any other answer is wrong.
F is a negative log-likelihood: a gap of 0.001 is a twentieth of a standard error.

solved         the clean F at x is within 0.001 of the minimum (0.02 under float32 and noise)
false success  the solver claimed success, and the gap is over ten times that
false alarm    solved, and the solver claimed no success
bad errors     a solved success whose standard errors are finite, and over 1% off (10% under
               float32 and noise); redundant variables aside
no errors      the same, with an error that is not finite
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import warnings
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize, stats

import e04kcf
from disguised import DISGUISES, Case, cases
from solvers import Vector, command_line

Slopes: TypeAlias = Callable[[Vector], Vector] | None
Answer: TypeAlias = tuple[Vector, bool, Vector | None]  # x, the claim, and the standard errors

COLUMNS = ["runs", "solved", "false success", "false alarm", "bad errors", "no errors"]


def ours(case: Case, g: Slopes) -> Answer:
    result = e04kcf.minimize(case.f, case.x0, jac=g, bounds=case.bounds, errors="ignore")
    return result.x, result.success, np.sqrt(np.diag(result.hess_inv))


def our_fit(case: Case, g: Slopes) -> Answer:
    fit = e04kcf.fit(case.f, case.x0, errordef=0.5, jac=g, bounds=case.bounds, errors="ignore")
    return fit.result.x, fit.success, np.sqrt(np.diag(fit.covariance))


def lbfgsb(case: Case, g: Slopes) -> Answer:
    result = optimize.minimize(case.f, case.x0, jac=g, bounds=case.bounds, method="L-BFGS-B")
    return result.x, result.success, None


def minuit(case: Case, g: Slopes) -> Answer:
    from iminuit import Minuit

    fit = Minuit(case.f, case.x0, grad=g)
    fit.limits, fit.errordef = case.bounds, 0.5
    fit.migrad().hesse()
    return np.array(fit.values), fit.valid, np.array(fit.errors)


SOLVERS = {"e04kcf": ours, "e04kcf-fit": our_fit, "lbfgsb": lbfgsb, "minuit": minuit}


def print_row(label: str, counts: Counter[str], calls: list[int]) -> None:
    figures = [*(counts[name] for name in COLUMNS), round(stats.gmean(calls)), max(calls)]
    print(f"{label:12}", *(f"{figure:13}" for figure in figures))


def score(solver: str, gradient: bool, seeds: range, listing: bool) -> None:
    """Print a row for each disguise, and one for all."""
    print(f"{solver:12}", *(f"{name:>13}" for name in [*COLUMNS, "mean calls", "most calls"]))
    total, all_calls = Counter(), []
    for disguise in DISGUISES:
        row, calls = Counter(), []
        for case in cases(disguise, seeds):
            found = case.verdicts(*SOLVERS[solver](case, case.g if gradient else None))
            row.update(["runs", *(name for name, holds in found.items() if holds)])
            calls.append(case.calls)
            faults = [name for name, holds in found.items() if holds != (name == "solved")]
            if listing and faults:
                text = ", ".join(faults).replace("solved", "unsolved")
                print(f"    {case.name}: {text}, {case.calls} calls")
        print_row(disguise, row, calls)
        total += row
        all_calls += calls
    print_row("all", total, all_calls)


def main() -> None:
    parser = command_line(__doc__, SOLVERS)
    parser.add_argument("--gradient", action="store_true", help="give the solver the gradient")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--each", type=int, default=10, help="seeds for each model and disguise")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.solvers:
        score(name, args.gradient, range(args.seed, args.seed + args.each), args.list)


if __name__ == "__main__":
    main()
