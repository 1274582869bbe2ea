"""Score a solver on NIST's Statistical Reference Datasets for nonlinear regression.

    nist.py FOLDER e04kcf lbfgsb-tight [--errors] [--list]

FOLDER holds NIST's 27 .dat files (public domain). Each is fitted from both of its starts by
minimising the residual sum of squares with an exact gradient. A fit is certified when every
parameter agrees with NIST's value to 6 digits: t/2 - 1 for double precision, rounded down.
A false success is a claimed success whose sum of squares is over 0.1% above NIST's.

--errors also counts the fits in which all of fit_curve's standard errors agree with NIST's standard
deviations to 4 digits. It has no Jacobian.
"""

import argparse
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin

import e04kcf
from solvers import SOLVERS, Evaluation, OutOfBudget, Vector


def cycle(x: Vector, period: float, a: float, b: float) -> Vector:
    return a * cos(2 * pi * x / period) + b * sin(2 * pi * x / period)


def peak(x: Vector, height: float, centre: float, width: float) -> Vector:
    return height * exp(-(((x - centre) / width) ** 2))


MODELS: dict[str, Callable[..., Vector]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": lambda b, x: b[0] + cycle(x, 12, b[1], b[2]) + cycle(x, *b[3:6]) + cycle(x, *b[6:9]),
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1 Gauss2 Gauss3": lambda b, x: (
        b[0] * exp(-b[1] * x) + peak(x, *b[2:5]) + peak(x, *b[5:8])
    ),
    "Hahn1 Thurber": lambda b, x: (
        (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])))
    ),
    "Kirby2": lambda b, x: (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4])),
    "Lanczos1 Lanczos2 Lanczos3": lambda b, x: (
        b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x)
    ),
    "MGH09": lambda b, x: b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x, z: b[0] - b[1] * x * exp(-b[2] * z),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
}


class Fit:
    """One data set from one start, in the shape that solvers.py expects."""

    def __init__(self, folder: Path, name: str, model: Callable[..., Vector], start: int) -> None:
        lines = (folder / f"{name}.dat").read_text().splitlines()
        table = np.array(
            [line.split()[2:] for line in lines[:60] if re.match(r"\s+b\d+ =", line)], dtype=float
        )
        self.y, *self.predictors = np.loadtxt(lines[60:]).T
        if name == "Nelson":
            self.y = np.log(self.y)
        self.name, self.model = f"{name}/{start + 1}", model
        self.x0, self.certified = table[:, start].copy(), table[:, 2]
        self.deviations = table[:, 3]
        self.lower, self.upper = np.full(len(table), -np.inf), np.full(len(table), np.inf)
        self.budget, self.calls, self.lowest_f, self.lowest_x = 20_000, 0, np.inf, self.x0

    def residual(self, b: Vector) -> Vector:
        return self.model(b, *self.predictors) - self.y

    def fg(self, b: Vector) -> Evaluation:
        if self.calls >= self.budget:
            raise OutOfBudget
        self.calls += 1
        r = self.residual(b)
        jacobian = np.array(
            [self.residual(b + step).imag / 1e-40 for step in 1e-40j * np.eye(len(b))]
        )
        if r @ r < self.lowest_f:
            self.lowest_f, self.lowest_x = r @ r, np.array(b)
        return float(r @ r), 2 * jacobian @ r


def fits(folder: Path) -> list[Fit]:
    return [
        Fit(folder, name, model, start)
        for names, model in MODELS.items()
        for name in names.split()
        for start in (0, 1)
    ]


def score(solver: str, problems: list[Fit]) -> tuple[list[str], list[str]]:
    """Return the names of the fits that were missed, and of the false successes."""
    missed, false = [], []
    for fit in problems:
        try:
            x, success = SOLVERS[solver](fit)
        except OutOfBudget:
            x, success = fit.lowest_x, False
        if not np.all(np.abs(x / fit.certified - 1) <= 1e-6):
            missed.append(fit.name)
            reached, least = (np.sum(fit.residual(b) ** 2) for b in (x, fit.certified))
            if success and not reached <= 1.001 * least + 1e-18:
                false.append(fit.name)
    return missed, false


def has_certified_errors(fit: Fit) -> bool:
    found = e04kcf.fit_curve(
        lambda x, *b: fit.model(b, *x), fit.predictors, fit.y, fit.x0, errors="ignore"
    )
    return found.success and bool(np.all(np.abs(found.stderr / fit.deviations - 1) <= 1e-4))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--errors", action="store_true")
    parser.add_argument("--list", action="store_true", help="name the fits behind each count")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for solver in args.solvers:
        problems = fits(args.folder)
        missed, false = score(solver, problems)
        if args.list:
            print(f"  missed: {' '.join(missed)}\n  false success: {' '.join(false)}")
        certified = len(problems) - len(missed)
        print(f"{solver}: of {len(problems)}, certified {certified}, false success {len(false)}")
    if args.errors:
        missed = [fit.name for fit in problems if not has_certified_errors(fit)]
        print(f"fit_curve's errors: certified {len(problems) - len(missed)}, missed", *missed)


if __name__ == "__main__":
    main()
