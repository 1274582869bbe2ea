"""What the Python layer adds to a call of the objective, and to a solve."""

from pathlib import Path

import numpy as np

import e04kcf
from measure import fastest
from solvers import Evaluation, Vector
from workloads import powell


def per_call() -> float:
    """One run with a Python objective and with a compiled one, less the objective's own time."""
    compiled = e04kcf.Compiled.from_source(
        Path(__file__).with_name("objectives.f90"), symbol="rosenbrock"
    )

    def fg(x: Vector) -> Evaluation:
        a, b = x.tolist()
        c, d = b - a * a, 1 - a
        return 100 * (c * c) + d * d, np.array([-400 * a * c - 2 * d, 200 * c])

    start = np.array([-120.0, 100.0])
    calls = e04kcf.minimize(fg, start, jac=True).nfev
    assert calls == e04kcf.minimize(compiled, start).nfev

    def objective_alone() -> None:
        for _ in range(calls):
            fg(start)

    python, native, alone = fastest(
        lambda: e04kcf.minimize(fg, start, jac=True),
        lambda: e04kcf.minimize(compiled, start),
        objective_alone,
    )
    return (python - native - alone) / calls


def per_solve() -> float:
    """A solve that ends at its first call: arguments in, one call, and the result out."""
    task, bounds = powell(), [(1, 3), (-2, 0), (-np.inf, np.inf), (1, 3)]
    options = {"jac": True, "bounds": bounds, "maxfev": 1, "errors": "ignore"}
    return fastest(lambda: e04kcf.minimize(task.fg, task.x0, **options))[0]


if __name__ == "__main__":
    print(f"The Python layer adds {1e6 * per_call():.2f} us to a call")
    print(f"and {1e6 * per_solve():.1f} us to a solve.")
