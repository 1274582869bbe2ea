"""What the Python layer adds to a call of the objective, and to a solve."""

import numpy as np

import e04kcf
from measure import fastest
from workloads import compiled, powell, rosenbrock_2d


def per_call() -> float:
    """One run with a Python objective and with a compiled one, less the objective's own time."""
    twin = compiled("rosenbrock")
    start = np.array([-120.0, 100.0])
    calls = e04kcf.minimize(rosenbrock_2d, start, jac=True).nfev
    assert calls == e04kcf.minimize(twin, start).nfev

    def objective_alone() -> None:
        for _ in range(calls):
            rosenbrock_2d(start)

    python, native, alone = fastest(
        lambda: e04kcf.minimize(rosenbrock_2d, start, jac=True),
        lambda: e04kcf.minimize(twin, start),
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
