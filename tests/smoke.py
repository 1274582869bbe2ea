"""A short use of an installed wheel, on any system, with NumPy alone and no compiler."""

import ctypes
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

import e04kcf

T = np.arange(8.0)
Y = np.array([1.1, 2.9, 5.2, 6.8, 9.1, 11.2, 12.7, 15.0])
DESIGN = np.column_stack([np.ones(8), T])
LINE = np.linalg.solve(DESIGN.T @ DESIGN, DESIGN.T @ Y)
ERRORS = np.sqrt(np.diag(np.linalg.inv(DESIGN.T @ DESIGN)))
INTS, REALS = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)


def residuals(x):
    return DESIGN @ x - Y


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


@ctypes.CFUNCTYPE(None, INTS, REALS, REALS, INTS, REALS)
def parabola(n, x, f, iuser, ruser):
    f[0] = (x[0] - ruser[0]) ** 2


for method in ("adaptive", "classic"):
    result = e04kcf.minimize(rosenbrock, [-1.2, 1], bounds=[(None, 0.8), (0, 2)], method=method)
    assert result.success
    assert_allclose(result.x, [0.8, 0.64], rtol=1e-6)

assert_allclose(e04kcf.least_squares(residuals, [0, 0]).x, LINE, rtol=1e-6)

fit = e04kcf.fit(lambda x: np.sum(residuals(x) ** 2), [0, 0], errordef=1)
assert_allclose([fit.values, fit.stderr], [LINE, ERRORS], rtol=1e-5)
assert_allclose(list(fit.interval(1)), LINE[1] + ERRORS[1] * np.array([-1, 1]), rtol=1e-4)

curve = e04kcf.fit_curve(lambda t, a, b: a + b * t, T, Y, [0, 0], sigma=1)
assert_allclose([curve.values, curve.stderr], [LINE, ERRORS], rtol=1e-5)

# On the main thread too, where it must not change the exit status.
assert_allclose(e04kcf.minimize(e04kcf.Compiled(parabola), [0], ([3],)).x, [3], rtol=1e-6)
batch = e04kcf.minimize_many(e04kcf.Compiled(parabola), [0], data=Y[:, None], workers=2)
assert_allclose(batch.x[:, 0], Y, rtol=1e-6)

demo = subprocess.check_output([sys.executable, "-m", "e04kcf", "demo"], text=True)
assert "2.43378751212" in demo
print("e04kcf", e04kcf.__version__, "works")
