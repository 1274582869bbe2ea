"""Score solvers that get F alone, on the CUTEst problems of problems.csv with up to 6 variables.

    nogradient.py e04kcf lbfgsb-tight lbfgsb minuit bobyqa [--only A,B] [--list]

The verdicts are cutest.py's, with 1e-6 in place of 1e-8. The budget is 1000 (n + 1) calls.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from functools import partial

import numpy as np
from scipy import optimize

import e04kcf
from cutest import PROBLEMS, Problem, read_table, report, run_all, verdicts
from solvers import Claim, Vector, command_line, run_nlopt

TOLERANCE = 1e-6


class Values(Problem):
    """A problem whose gradient is kept from the solver."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.budget *= 2
        self.bounds = list(zip(self.lower, self.upper, strict=True))

    def f(self, x: Vector) -> float:
        try:
            f = float(np.ravel(self.native.fx(np.array(x, dtype=float).reshape(-1, 1)))[0])
        except (ArithmeticError, ValueError):
            f = np.nan
        self.count(x, f)
        return f


def ours(problem: Values) -> Claim:
    result = e04kcf.minimize(
        problem.f, problem.x0, bounds=problem.bounds, maxfev=problem.budget, errors="ignore"
    )
    return result.x, result.success


def lbfgsb(problem: Values, **options: float) -> Claim:
    options |= {"maxfun": problem.budget, "maxiter": problem.budget}
    result = optimize.minimize(
        problem.f, problem.x0, bounds=problem.bounds, method="L-BFGS-B", options=options
    )
    return result.x, result.success


def minuit(problem: Values) -> Claim:
    from iminuit import Minuit

    fit = Minuit(problem.f, problem.x0)
    fit.limits, fit.errordef, fit.tol = problem.bounds, 1, 1e-6
    fit.migrad(ncall=problem.budget)
    return np.array(fit.values), fit.valid


def bobyqa(problem: Values) -> Claim:
    import nlopt

    opt = nlopt.opt(nlopt.LN_BOBYQA, problem.x0.size)
    opt.set_min_objective(lambda x, _: problem.f(x))
    opt.set_xtol_rel(1e-8)
    return run_nlopt(opt, problem)


SOLVERS = {
    "e04kcf": ours,
    "lbfgsb": lbfgsb,
    "lbfgsb-tight": partial(lbfgsb, ftol=1e-15, gtol=1e-10),
    "minuit": minuit,
    "bobyqa": bobyqa,
}


def main() -> None:
    parser = command_line(__doc__, SOLVERS)
    parser.add_argument("--only", help="comma-separated problem names")
    args = parser.parse_args()
    table = read_table(PROBLEMS)
    small = [name for name, row in table.items() if int(row["n"]) <= 6]
    names = args.only.split(",") if args.only else small
    peer = run_all("lbfgsb-tight", names, make=Values, solvers=SOLVERS)
    solved = verdicts(peer, table, TOLERANCE)["solved"]
    tight = {row["name"]: row["calls"] for row in peer if row["name"] in solved}
    for solver in args.solvers:
        rows = (
            peer
            if solver == "lbfgsb-tight"
            else run_all(solver, names, make=Values, solvers=SOLVERS)
        )
        report(rows, verdicts(rows, table, TOLERANCE), tight, args.list)


if __name__ == "__main__":
    main()
