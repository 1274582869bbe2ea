"""Score a solver on CUTEst's unconstrained and bound-constrained problems.

    cutest.py e04kcf e04kcf-classic lbfgsb-tight [--only A,B] [--list] [--profile FILE.png]

The problems are S2MPJ's Python translations (Gratton and Toint), as shipped in
optiprofiler 2.0.0. Every solver gets the same start, bounds and budget of calls.
The verdict comes from the problem's exact Hessian, which no solver here is given.

solved         f is within 1e-8 * (1 + |f|) of the best known value, or x is another strict
               local minimum whose Newton decrement is that small
false success  the solver claimed success, and x is not solved even to 1e-4
false alarm    x is solved, and the solver claimed no success
outside        the objective was called outside the bounds
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import contextlib
import csv
import io
import json
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from optiprofiler.problem_libs.s2mpj.s2mpj_tools import _import_native_problem

from performance_profile import draw_profile
from solvers import SOLVERS, Claim, Evaluation, OutOfBudget, Vector, command_line

Row: TypeAlias = dict[str, Any]

PROBLEMS = Path(__file__).with_name("problems.csv")


class Problem:
    """One CUTEst problem, counting its calls and remembering each new lowest value."""

    def __init__(self, name: str) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self.native = getattr(_import_native_problem(name), name)()
        self.lower = np.where(
            self.native.xlower.ravel() < -1e19, -np.inf, self.native.xlower.ravel()
        )
        self.upper = np.where(self.native.xupper.ravel() > 1e19, np.inf, self.native.xupper.ravel())
        self.x0 = np.clip(self.native.x0.ravel().astype(float), self.lower, self.upper)
        self.budget = 500 * (self.x0.size + 1)
        self.restart()

    def restart(self) -> None:
        self.calls, self.outside, self.lows, self.lowest_x = 0, 0, [], self.x0

    def evaluate(self, x: Vector) -> Evaluation:
        try:
            f, g = self.native.fgx(np.array(x, dtype=float).reshape(-1, 1))
            return float(np.ravel(f)[0]), np.asarray(g, dtype=float).ravel()
        except (ArithmeticError, ValueError):
            return np.nan, np.full(len(x), np.nan)

    def fg(self, x: Vector) -> Evaluation:
        f, g = self.evaluate(x)
        self.count(x, f)
        return f, g

    def count(self, x: Vector, f: float) -> None:
        if self.calls >= self.budget:
            raise OutOfBudget
        self.calls += 1
        if np.any(x < self.lower) or np.any(x > self.upper):
            self.outside += 1
        elif np.isfinite(f) and (not self.lows or f < self.lows[-1][1]):
            self.lows.append((self.calls, f))
            self.lowest_x = np.array(x, dtype=float)

    def hessian(self, x: Vector) -> Vector:
        h = self.native.fgHx(np.array(x, dtype=float).reshape(-1, 1))[2]
        return h.toarray() if hasattr(h, "toarray") else np.asarray(h)

    def decrement(self, x: Vector) -> float:
        """What a Newton step would still gain; infinite unless the free Hessian is definite."""
        g = self.evaluate(x)[1]
        near = 1e-10 * (1 + np.abs(x))
        held = ((x - self.lower <= near) & (g > 0)) | ((self.upper - x <= near) & (g < 0))
        free = ~held & (self.lower < self.upper)
        if not free.any():
            return 0.0
        try:
            h = self.hessian(x)[np.ix_(free, free)]
            scale = np.sqrt(np.diag(h))
            values, vectors = np.linalg.eigh(h / np.outer(scale, scale))
        except (ArithmeticError, ValueError):
            return np.inf
        if not values[0] > 1e-13:
            return np.inf
        return float(0.5 * np.sum((vectors.T @ (g[free] / scale)) ** 2 / values))


def run(
    job: tuple[str, str],
    make: Callable[[str], Problem] = Problem,
    solvers: Mapping[str, Callable[..., Claim]] = SOLVERS,
) -> Row:
    solver, name = job
    warnings.simplefilter("ignore")
    problem, error = make(name), None
    try:
        x, success = solvers[solver](problem)
    except OutOfBudget:
        x, success = problem.lowest_x, False
    except Exception as raised:
        x, success, error = problem.lowest_x, False, repr(raised)
    x = np.clip(x, problem.lower, problem.upper)
    return {
        "solver": solver,
        "name": name,
        "n": x.size,
        "f": problem.evaluate(x)[0],
        "success": bool(success),
        "decrement": problem.decrement(x),
        "calls": problem.calls,
        "outside": problem.outside,
        "lows": problem.lows,
        "error": error,
    }


def run_all(solver: str, names: list[str], **options: Any) -> list[Row]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(run, **options), [(solver, name) for name in names]))


def solved(row: Row, best: float, tolerance: float) -> bool:
    slack = tolerance * (1 + abs(row["f"]))
    return bool(np.isfinite(row["f"]) and (row["f"] - best <= slack or row["decrement"] <= slack))


def verdicts(rows: list[Row], table: dict[str, Row], tolerance: float) -> dict[str, list[str]]:
    """The names of the problems for which each verdict holds."""
    found = {
        "solved": [],
        "unsolved": [],
        "false success": [],
        "false alarm": [],
        "outside": [],
        "raised": [],
    }
    for row in rows:
        name, best = row["name"], float(table[row["name"]]["best_f"])
        done = solved(row, best, tolerance)
        found["solved" if done else "unsolved"].append(name)
        for verdict, holds in [
            ("false success", row["success"] and not solved(row, best, 1e-4)),
            ("false alarm", done and not row["success"]),
            ("outside", row["outside"]),
            ("raised", row["error"]),
        ]:
            if holds:
                found[verdict].append(name)
    return found


def report(
    rows: list[Row], found: dict[str, list[str]], tight: dict[str, int], listing: bool
) -> None:
    """Print one solver's counts. `tight` has tight L-BFGS-B's calls on the problems it solves."""
    both = tight.keys() & found["solved"]
    ratios = [row["calls"] / tight[row["name"]] for row in rows if row["name"] in both]
    ratio = np.exp(np.mean(np.log(ratios))) if ratios else np.nan
    if listing:
        for verdict in list(found)[1:]:
            print(f"  {verdict}: {' '.join(found[verdict])}")
    counts = ", ".join(f"{name} {len(found[name])}" for name in found if name != "unsolved")
    print(f"{rows[0]['solver']}: of {len(rows)}, {counts}, calls vs tight L-BFGS-B {ratio:.2f}x")


def read_table(path: Path) -> dict[str, Row]:
    with path.open() as listing:
        return {row["name"]: row for row in csv.DictReader(listing)}


def main() -> None:
    parser = command_line(__doc__, SOLVERS)
    parser.add_argument("--problems", type=Path, default=PROBLEMS)
    parser.add_argument("--only", help="comma-separated problem names")
    parser.add_argument("--save", type=Path, help="append each run to this JSON Lines file")
    parser.add_argument("--profile", type=Path, help="draw a performance profile in this file")
    args = parser.parse_args()
    table = read_table(args.problems)
    tight = {name: int(row["lbfgsb_calls"]) for name, row in table.items() if row["lbfgsb_calls"]}
    costs = {}
    names = args.only.split(",") if args.only else list(table)
    for solver in args.solvers:
        rows = run_all(solver, names)
        if args.save:
            with args.save.open("a") as out:
                out.writelines(json.dumps(row) + "\n" for row in rows)
        found = verdicts(rows, table, 1e-8)
        costs[solver] = [row["calls"] if row["name"] in found["solved"] else np.inf for row in rows]
        report(rows, found, tight, args.list)
    if args.profile:
        draw_profile(costs, args.profile)


if __name__ == "__main__":
    main()
