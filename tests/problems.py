"""Objectives with known answers, and a way to watch the calls made to them."""

import zlib

import numpy as np

import e04kcf

POWELL_START = [3.0, -1.0, 0.0, 1.0]
POWELL_BOUNDS = [(1, 3), (-2, 0), (None, None), (1, 3)]
POWELL_X = np.array([1, -0.0852325897784, 0.4093035911346, 1])
POWELL_F = 2.433787512120733
ROSENBROCK_START = [-1.2, 1.0]


def powell(x):
    """The reference problem, with the arithmetic of examples/powell.f."""
    p, q, r, s = x[0] + 10 * x[1], x[2] - x[3], x[1] - 2 * x[2], x[0] - x[3]
    r3, s3 = (r * r) * r, (s * s) * s
    f = ((p * p + 5 * (q * q)) + r3 * r) + 10 * (s3 * s)
    return f, np.array([2 * p + 40 * s3, 20 * p + 4 * r3, 10 * q - 8 * r3, -(10 * q) - 40 * s3])


def powell_hessian(x):
    rows = np.array([[1, 10, 0, 0], [0, 0, 1, -1], [0, 1, -2, 0], [1, 0, 0, -1]])
    _, _, r, s = rows @ x
    return rows.T * [2, 10, 12 * r * r, 120 * s * s] @ rows


def rosenbrock(x):
    a, b, g = x[1:] - x[:-1] ** 2, 1 - x[:-1], np.zeros_like(x)
    g[:-1] = -400 * x[:-1] * a - 2 * b
    g[1:] += 200 * a
    return 100 * a @ a + b @ b, g


def rosenbrock_value(x):
    return rosenbrock(x)[0]


def rosenbrock_hessian(x):
    diagonal = np.zeros(len(x))
    diagonal[:-1] = 1200 * x[:-1] ** 2 - 400 * x[1:] + 2
    diagonal[1:] += 200
    return np.diag(diagonal) + np.diag(-400 * x[:-1], 1) + np.diag(-400 * x[:-1], -1)


def sphere(x, centre=0.0):
    return (x - centre) @ (x - centre), 2 * (x - centre)


def quadratic(h, c):
    h, c = np.array(h, float), np.array(c, float)
    return lambda x: (x @ h @ x / 2 + c @ x, h @ x + c)


def symmetric(rng, n, convex):
    """A random matrix whose eigenvalues are from 0.01 to 100 in size."""
    q = np.linalg.qr(rng.normal(size=(n, n)))[0]
    values = 10 ** rng.uniform(-2, 2, n) * (1 if convex else rng.choice([-1, 1], n))
    h = (q * values) @ q.T
    return (h + h.T) / 2


def unbounded(x):
    return -x[0], -np.ones(1)


def endless(x):
    """Falls for ever, by a narrow spiral."""
    u, v = x[0] - np.cos(x[2]), x[1] - np.sin(x[2])
    slope = 2e4 * (u * np.sin(x[2]) - v * np.cos(x[2])) - 1
    return 1e4 * (u * u + v * v) - x[2], np.array([2e4 * u, 2e4 * v, slope])


def with_gradient(value):
    """Add the gradient to an analytic function, exact to rounding by the complex step."""

    def both(x):
        with np.errstate(all="ignore"):
            steps = 1e-100j * np.eye(len(x))
            return value(x), np.array([value(x + step).imag / 1e-100 for step in steps])

    return both


def noisy(fun, level, seed):
    """Add noise that is a function of x, as an inner solver's is."""

    def perturbed(x):
        noise = level * np.random.default_rng([seed, zlib.crc32(x)]).uniform(-1, 1, len(x) + 1)
        f, g = fun(x)
        return f + noise[0], g + noise[1:]

    return perturbed


class Recorder:
    """An objective that keeps every point it was called at."""

    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x, *args):
        self.points.append(x.copy())
        return self.fun(x, *args)

    def stayed_within(self, lower, upper):
        points = np.real(self.points)
        return bool(np.all((points >= lower) & (points <= upper)))


def failing_at(call, failure, fun=rosenbrock):
    """An objective whose call of that number is answered by failure(x)."""
    recorder = Recorder(lambda x: (failure if len(recorder.points) == call else fun)(x))
    return recorder


def solve(fun, x0, bounds=None, method="adaptive", **options):
    """Minimise an objective that returns (F, gradient), and leave the code to the test."""
    options = {"jac": True, "errors": "ignore", **options}
    return e04kcf.minimize(fun, x0, bounds=bounds, method=method, **options)


def solve_value(value, x0, bounds=None, method="adaptive", exact=False, **options):
    """Minimise a function that returns F alone. With `exact`, the solver also gets F's gradient."""
    return solve(with_gradient(value) if exact else value, x0, bounds, method, jac=exact, **options)


def standard_errors(result):
    return np.sqrt(np.diag(result.hess_inv))


def bits(result):
    return result.x.tobytes(), result.fun, result.jac.tobytes(), result.ifail, result.nfev
