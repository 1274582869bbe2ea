"""Score solvers on CUTEst problems of 36 to 400 variables, with exact gradients.

    larger.py e04kcf e04kcf-vmap lbfgsb-tight [--only A,B] [--list]

The problems are sif2jax 0.0.8's translations into JAX, at the sizes in larger.csv. The verdicts
are cutest.py's, and the budget is 100 (n + 1) calls. e04kcf-vmap has vectorized=True, under
jax.vmap. Each solver runs once to compile, and its time is then the least of three more runs.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import contextlib
import json
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

import e04kcf
import solvers
from cutest import Problem, Row, read_table, report, run, verdicts
from measure import fastest
from solvers import Claim, Evaluation, OutOfBudget, Vector, command_line

PROBLEMS = Path(__file__).with_name("larger.csv")
PEER = "lbfgsb-tight"


@cache
def build(name: str, sizes: str) -> tuple[Any, Any, Any, Any]:
    """The problem; and its F and gradient at one point and at many, and its Hessian."""
    jax.config.update("jax_enable_x64", True)
    import sif2jax  # It makes its constants in the precision that is set when it is imported.

    kinds = (*sif2jax.unconstrained_minimisation_problems, *sif2jax.bounded_minimisation_problems)
    native = next(type(each) for each in kinds if each.name == name)(**json.loads(sizes))

    def f(x: Vector) -> Any:
        return native.objective(x, native.args)

    both = jax.value_and_grad(f)
    return native, jax.jit(both), jax.jit(jax.vmap(both)), jax.jit(jax.hessian(f))


class Larger(Problem):
    """One row of the table."""

    def __init__(self, row: Row) -> None:
        native, self.both, self.many, self.second = build(row["name"], row["sizes"])
        start = np.array(native.y0, float)
        sides = getattr(native, "bounds", None) or (-np.inf, np.inf)
        self.lower, self.upper = (np.zeros(start.size) + np.array(side, float) for side in sides)
        self.x0 = np.clip(start, self.lower, self.upper)
        self.budget = 100 * (start.size + 1)
        self.restart()

    def evaluate(self, x: Vector) -> Evaluation:
        f, g = self.both(np.array(x, float))
        return float(f), np.array(g)

    def hessian(self, x: Vector) -> Vector:
        return np.array(self.second(x))

    def rows(self, points: Vector) -> tuple[Vector, Vector]:
        """`fg` for a point in each row."""
        values, gradients = map(np.array, self.many(points))
        for x, f in zip(points, values, strict=True):
            self.count(x, f)
        return values, gradients


def vectorized(problem: Larger) -> Claim:
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    options = {"jac": True, "bounds": bounds, "maxfev": problem.budget, "errors": "ignore"}
    result = e04kcf.minimize(problem.rows, problem.x0, vectorized=True, **options)
    return result.x, result.success


SOLVERS = solvers.SOLVERS | {"e04kcf-vmap": vectorized}


def solve(solver: str, problem: Larger) -> None:
    problem.restart()
    with contextlib.suppress(OutOfBudget):
        SOLVERS[solver](problem)


def main() -> None:
    parser = command_line(__doc__, SOLVERS)
    parser.add_argument("--problems", type=Path, default=PROBLEMS)
    parser.add_argument("--only", help="comma-separated problem names")
    args = parser.parse_args()
    table = read_table(args.problems)
    names = args.only.split(",") if args.only else list(table)
    rows = {
        solver: [run((solver, name), lambda name: Larger(table[name]), SOLVERS) for name in names]
        for solver in dict.fromkeys([PEER, *args.solvers])
    }
    found = {solver: verdicts(each, table, 1e-8) for solver, each in rows.items()}
    tight = {row["name"]: row["calls"] for row in rows[PEER]}
    tight = {name: tight[name] for name in found[PEER]["solved"]}
    for solver in args.solvers:
        report(rows[solver], found[solver], tight, args.list)
        if solver != PEER:
            problems = [Larger(table[name]) for name in found[solver]["solved"] if name in tight]
            jobs = [[partial(solve, each, p) for each in (solver, PEER)] for p in problems]
            ratios = [np.divide(*fastest(*pair, seconds=0)) for pair in jobs]
            mean, worst = np.exp(np.mean(np.log(ratios))), np.max(ratios)
            print(f"  time vs tight L-BFGS-B {mean:.2f}x, worst {worst:.1f}x")


if __name__ == "__main__":
    main()
