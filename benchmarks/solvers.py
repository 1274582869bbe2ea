"""Each solver takes a Task, and returns x and whether it claimed success."""

import argparse
import logging
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Evaluation: TypeAlias = tuple[float, Vector]
Claim: TypeAlias = tuple[Vector, bool]


class Task(Protocol):
    """A start, a box, a budget of calls, and the lowest point seen so far."""

    x0: Vector
    lower: Vector
    upper: Vector
    lowest_x: Vector
    budget: int

    def fg(self, x: Vector) -> Evaluation:
        """F and its gradient."""


class OutOfBudget(Exception):
    """The solver asked for more calls than every solver is allowed."""


def ours(problem: Task, **options: Any) -> Claim:
    import e04kcf

    result = e04kcf.minimize(
        problem.fg,
        problem.x0,
        jac=True,
        bounds=list(zip(problem.lower, problem.upper, strict=True)),
        maxfev=problem.budget,
        errors="ignore",
        **options,
    )
    return result.x, result.success


def scipy_method(method: str, problem: Task, limits: tuple[str, ...], **options: Any) -> Claim:
    from scipy.optimize import Bounds, minimize

    options |= dict.fromkeys(limits, problem.budget)
    bounds = Bounds(problem.lower, problem.upper)
    result = minimize(
        problem.fg, problem.x0, jac=True, bounds=bounds, method=method, options=options
    )
    return result.x, result.success


def nlopt_lbfgs(problem: Task) -> Claim:
    import nlopt

    def objective(x: Vector, gradient: Vector) -> float:
        f, g = problem.fg(x)
        if gradient.size:
            gradient[:] = g
        return f

    opt = nlopt.opt(nlopt.LD_LBFGS, problem.x0.size)
    opt.set_min_objective(objective)
    opt.set_ftol_rel(1e-15)
    return run_nlopt(opt, problem)


def run_nlopt(opt: Any, problem: Task) -> Claim:
    """Run an optimiser that has its objective and its tolerance."""
    import nlopt

    opt.set_lower_bounds(problem.lower)
    opt.set_upper_bounds(problem.upper)
    opt.set_maxeval(problem.budget)
    try:
        return opt.optimize(problem.x0), opt.last_optimize_result() < nlopt.MAXEVAL_REACHED
    except (nlopt.RoundoffLimited, nlopt.runtime_error, RuntimeError):
        return problem.lowest_x, False


def fides_bfgs(problem: Task) -> Claim:
    import fides

    opt = fides.Optimizer(
        problem.fg,
        ub=problem.upper,
        lb=problem.lower,
        hessian_update=fides.BFGS(),
        verbose=logging.CRITICAL,
        options={"maxiter": problem.budget, "fatol": 0, "frtol": 1e-15, "gatol": 1e-10},
    )
    return opt.minimize(problem.x0)[1], opt.converged


def minuit(problem: Task) -> Claim:
    from iminuit import Minuit

    last: dict[str, Any] = {}

    def both(x: Vector) -> Evaluation:
        if not np.array_equal(last.get("x"), x):
            last.update(x=np.array(x), fg=problem.fg(x))
        return last["fg"]

    fit = Minuit(lambda x: both(x)[0], problem.x0, grad=lambda x: both(x)[1])
    fit.limits = list(zip(problem.lower, problem.upper, strict=True))
    fit.errordef, fit.tol = 1, 1e-6
    fit.migrad(ncall=problem.budget)
    return np.array(fit.values), fit.valid


SOLVERS: dict[str, Callable[[Task], Claim]] = {
    "e04kcf": ours,
    "e04kcf-classic": partial(ours, method="classic"),
    "lbfgsb": partial(scipy_method, "L-BFGS-B", limits=("maxfun", "maxiter")),
    "lbfgsb-tight": partial(
        scipy_method, "L-BFGS-B", limits=("maxfun", "maxiter"), ftol=1e-15, gtol=1e-10
    ),
    "tnc-tight": partial(scipy_method, "TNC", limits=("maxfun",), ftol=1e-15, gtol=1e-10),
    "slsqp-tight": partial(scipy_method, "SLSQP", limits=("maxiter",), ftol=1e-15),
    "nlopt-lbfgs": nlopt_lbfgs,
    "fides": fides_bfgs,
    "minuit": minuit,
}


def command_line(description: str, solvers: Collection[str]) -> argparse.ArgumentParser:
    """What every script that scores solvers takes."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("solvers", nargs="+", choices=solvers)
    parser.add_argument("--list", action="store_true", help="name the problems behind each count")
    return parser
