"""The reference problem: Powell's singular function, with bounds."""

import numpy as np

from .._results.result import Result
from .._solve.minimize import minimize
from .._types import Floats

_STATEMENT = """\
Minimise (x0 + 10 x1)^2 + 5 (x2 - x3)^2 + (x1 - 2 x2)^4 + 10 (x0 - x3)^4
with 1 <= x0 <= 3, -2 <= x1 <= 0 and 1 <= x3 <= 3, from (3, -1, 0, 1).
"""


def powell(x: Floats) -> tuple[float, Floats]:
    """Return Powell's singular function at x, and its gradient."""
    p, q, r, s = x[0] + 10 * x[1], x[2] - x[3], x[1] - 2 * x[2], x[0] - x[3]
    gradient = [2 * p + 40 * s**3, 20 * p + 4 * r**3, 10 * q - 8 * r**3, -10 * q - 40 * s**3]
    return p**2 + 5 * q**2 + r**4 + 10 * s**4, np.array(gradient)


def run_demo(method: str) -> Result:
    """Solve the reference problem, and print the iterations and the result."""
    print(_STATEMENT)
    bounds = [(1, 3), (-2, 0), (None, None), (1, 3)]
    result = minimize(powell, [3, -1, 0, 1], jac=True, bounds=bounds, method=method, progress=True)
    print(f"\n{result}")
    return result
