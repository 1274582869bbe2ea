"""How the solver's own time and memory grow with n, for a dense Hessian and a cheap objective."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import e04kcf
from measure import fastest, in_new_process, peak_megabytes
from workloads import compiled

SIZES = 20, 200, 2000


def cost(method: str, n: int) -> tuple[int, float, float]:
    """Iterations, seconds, and the rise in peak memory, in a process with the default stack."""
    fun = compiled("dense")
    start = np.linspace(2, 3, n)
    e04kcf.minimize(fun, start[:2], method=method)
    before = peak_megabytes()
    iterations = e04kcf.minimize(fun, start, method=method).nit
    megabytes = peak_megabytes() - before
    return iterations, fastest(lambda: e04kcf.minimize(fun, start, method=method))[0], megabytes


def main() -> None:
    print(f"{'':10}{'n':>6}{'iterations':>12}{'ms':>10}{'ms each':>10}{'power':>7}{'MB':>7}")
    for method in ("adaptive", "classic"):
        last = None
        for n in SIZES:
            iterations, seconds, megabytes = in_new_process(cost, method, n)
            each = seconds / iterations
            power = f"{np.log(each / last[1]) / np.log(n / last[0]):.1f}" if last else ""
            times = f"{1e3 * seconds:10.3f}{1e3 * each:10.3f}"
            print(f"{method:10}{n:6}{iterations:12}{times}{power:>7}{megabytes:7.1f}")
            last = n, each


if __name__ == "__main__":
    main()
