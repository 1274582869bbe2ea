"""Score the verdict on hard shapes: flat saddles, slopes that level off, and singular minima.

    shapes.py [--seed 0] [--each 30] [--only A,B] [--list]

A seed hides a shape among up to three stiff variables. It may turn the axes, move the centre, add
a constant and change the units, and it chooses the start. Each problem is solved by both methods,
with and without the gradient.

false success  the solver claimed success, and F is not that of any minimum of the shape
false alarm    it claimed none, and F is that of a minimum to within rounding
"""

import argparse
import itertools
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import e04kcf
from solvers import Vector


class Shape(NamedTuple):
    """A function of a few variables z, and its values at all its local minima."""

    value: Callable[[Any], Any]
    start: list[float]
    minima: list[float]


def peano(z: Any) -> Any:
    """The origin is a minimum along every line, and F falls from it along a parabola."""
    return (z[1] - z[0] ** 2) * (z[1] - 2 * z[0] ** 2) + z[0] ** 6 / 6


SHAPES = {
    "inflection": Shape(lambda z: z[0] ** 3 + z[0] ** 4, [1], [-27 / 256]),
    "x y z": Shape(lambda z: z[0] * z[1] * z[2] + np.sum(z**6) / 6, [1, 1, 1], [-1 / 2]),
    "x x y": Shape(lambda z: z[0] ** 2 * z[1] + np.sum(z**4), [0.1, 1], [-1 / 64]),
    "Peano": Shape(peano, [0.1, 1], [-1 / 12]),
    "flat maximum": Shape(lambda z: z[0] ** 6 - z[0] ** 4, [1e-3], [-4 / 27]),
    "tail": Shape(lambda z: np.exp(-z[0]), [1], []),
    "tail in a valley": Shape(
        lambda z: (z[0] - z[1]) ** 2 + np.exp(-2 * (z[0] + z[1])), [1, 0.5], []
    ),
    "tail of a bell": Shape(lambda z: np.exp(-(z[0] ** 2)), [1], []),
    "valley to infinity": Shape(lambda z: z[0] ** 2 + (z[0] * z[1] - 1) ** 2, [1, 2], []),
    "steep wall": Shape(lambda z: np.exp(z[0]) - z[0] - 1, [80], [0]),
    "steep bowl": Shape(lambda z: np.sum(np.cosh(z) - 1), [60, 40], [0]),
    "steep valley": Shape(lambda z: (np.exp(z[0]) - 2) ** 2 + (z[0] + z[1] - 1) ** 2, [30, 1], [0]),
    "quartic": Shape(lambda z: np.sum(z**4), [1, 1], [0]),
    "sixth power": Shape(lambda z: z[0] ** 6, [1], [0]),
    "line": Shape(lambda z: (z[0] + z[1] - 1) ** 2, [3, 5], [0]),
    "circle": Shape(lambda z: (z @ z - 1) ** 2, [0.3, 2], [0]),
    "hyperbola": Shape(lambda z: (z[0] * z[1] - 2) ** 2, [3, 3], [0]),
    "bent quartic": Shape(lambda z: (z[1] - z[0] ** 2) ** 2 + z[0] ** 4, [1, -1], [0]),
    "Powell": Shape(
        lambda z: (
            (z[0] + 10 * z[1]) ** 2
            + 5 * (z[2] - z[3]) ** 2
            + (z[1] - 2 * z[2]) ** 4
            + 10 * (z[0] - z[3]) ** 4
        ),
        [3, -1, 0, 1],
        [0],
    ),
    "Rosenbrock": Shape(lambda z: 100 * (z[1] - z[0] ** 2) ** 2 + (1 - z[0]) ** 2, [-1.2, 1], [0]),
}


class Case:
    """One shape, as one seed hides it."""

    def __init__(self, name: str, seed: int) -> None:
        rng = np.random.default_rng([seed, *name.encode()])
        self.shape = SHAPES[name]
        start = self.shape.start * 2 ** rng.uniform(-1, 1, len(self.shape.start))
        self.weights = 10 ** rng.uniform(-2, 2, rng.integers(4))
        n = start.size + self.weights.size
        turned, moved, raised, scaled = rng.random(4) < 0.5
        self.turn = np.linalg.qr(rng.normal(size=(n, n)))[0] if turned else np.eye(n)
        self.centre = moved * rng.uniform(-3, 3, n)
        self.constant = raised * 10 ** rng.uniform(-1, 2)
        self.units = 10 ** (scaled * rng.uniform(-6, 6, n))
        z = np.append(start, rng.normal(size=self.weights.size))
        self.x0 = (self.turn.T @ z + self.centre) * self.units

    def bare(self, x: Any) -> Any:
        """Return F without its constant. x may be complex."""
        z = self.turn @ (x / self.units - self.centre)
        k = len(self.shape.start)
        return self.shape.value(z[:k]) + self.weights @ z[k:] ** 2

    def value(self, x: Any) -> Any:
        """Return F."""
        return self.constant + self.bare(x)

    def gradient(self, x: Vector) -> Vector:
        """Return G, by complex steps."""
        steps = np.diag(1e-100j * self.units)
        return np.array([self.bare(x + step).imag / step.sum().imag for step in steps])

    def gap(self, x: Vector) -> float:
        """Return how far F is from the nearest of its values at a minimum."""
        return float(min((abs(self.bare(x) - f) for f in self.shape.minima), default=np.inf))

    def solve(self, method: Any, exact: bool) -> e04kcf.Result:
        """Run one method, with the gradient or without."""
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            jac = self.gradient if exact else None
            return e04kcf.minimize(self.value, self.x0, jac=jac, method=method, errors="ignore")


def main() -> None:
    """Print the counts, and with --list the shapes behind them."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--each", type=int, default=30, help="seeds for each shape")
    parser.add_argument("--only", type=lambda names: names.split(","), help="some of the shapes")
    parser.add_argument("--list", action="store_true", help="name the runs behind each count")
    args = parser.parse_args()
    counts: Counter[str] = Counter({"runs": 0, "false successes": 0, "false alarms": 0})
    calls = []
    seeds = range(args.seed, args.seed + args.each)
    for name, seed in itertools.product(args.only or SHAPES, seeds):
        case = Case(name, seed)
        for method, exact in itertools.product(["adaptive", "classic"], [True, False]):
            result = case.solve(method, exact)
            gap = case.gap(result.x) / (1 + case.constant)
            wrong = gap > 1e-8 if result.success else gap < 1e-14
            kind = "false successes" if result.success else "false alarms"
            counts.update({"runs": 1, kind: wrong})
            calls.append(result.nfev)
            if wrong and args.list:
                print(f"  {name}, seed {seed}, {method}, gradient {exact}: code {result.ifail:d}")
    line = ", ".join(f"{name} {count}" for name, count in counts.items())
    print(f"{line}, mean calls {np.exp(np.mean(np.log(calls))):.0f}")


if __name__ == "__main__":
    main()
