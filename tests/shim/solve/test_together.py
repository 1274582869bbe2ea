"""Probes that are evaluated together, in one vectorized call or by an executor."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import e04kcf
from e04kcf import InputError
from problems import Recorder, bits, noisy, rosenbrock, solve
from tools import SOURCES

KINDS = [True, "function", None, "cs"]


def value(x):
    """Dense, and exact in any order of summation that does not depend on the number of points."""
    return 1 + np.sum((x - 1) ** 2) + np.sum(x**2) ** 2 / 20


def gradient(x):
    return 2 * (x - 1) + np.sum(x**2) * x / 5


def both(x):
    return value(x), gradient(x)


def posed(kind):
    return {True: (both, True), "function": (value, gradient)}.get(kind, (value, kind))


class Rows(Recorder):
    """The vectorized form of a function, with the same bits. It keeps the size of each batch."""

    def __init__(self, fun):
        super().__init__(fun)
        self.sizes = []

    def __call__(self, points, *args):
        self.sizes.append(len(points))
        answers = [Recorder.__call__(self, x, *args) for x in points]
        if isinstance(answers[0], tuple):
            return tuple(map(np.array, zip(*answers, strict=True)))
        return np.array(answers)


def assert_same_run(fun, jac, start, bounds=None, **options):
    """The same points in the same number, and the same result. Returns the sizes of the batches."""
    plain, rows = Recorder(fun), Rows(fun)
    expected = solve(plain, start, bounds, jac=jac, **options)
    jac = Rows(jac) if callable(jac) else jac
    assert bits(solve(rows, start, bounds, jac=jac, vectorized=True, **options)) == bits(expected)
    assert sorted(x.tobytes() for x in rows.points) == sorted(x.tobytes() for x in plain.points)
    return rows.sizes


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.mark.parametrize("bounds", [None, (0.5, 0.7)])
@pytest.mark.parametrize("kind", KINDS)
def test_vectorized_run_has_the_same_bits(method, kind, bounds):
    sizes = assert_same_run(*posed(kind), np.linspace(0, 3, 20), bounds, method=method)
    assert max(sizes) >= 15


def test_most_calls_without_a_gradient_are_shared():
    sizes = assert_same_run(value, None, np.linspace(0, 3, 8))
    assert sizes.count(1) < sum(sizes) / 10


def test_groups_of_a_sparse_hessian_share_a_call():
    def fun(x):
        return np.sum(np.diff(x) ** 2) + np.sum(np.cosh(x - 1)) / 100, (
            np.sinh(x - 1) / 100 - 2 * np.diff(np.diff(x), prepend=0, append=0)
        )

    assert set(assert_same_run(fun, True, np.linspace(0, 3, 50))) == {1, 4}


@pytest.mark.parametrize("seed", range(24))
def test_no_call_is_wasted_on_awkward_problems(method, seed):
    """Wrong units, walls, noise and narrow boxes all make the core ask for other points."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 12)
    units = 10.0 ** (rng.integers(-7, 8, n) * (rng.random(n) < 0.3))
    wall = rng.uniform(0.3, 1.2)

    def walled(x):
        f, g = both(x / units)
        return (np.nan if x[0] / units[0] > wall else f), g / units

    fun = noisy(walled, 1e-7, seed) if seed % 3 == 0 else walled
    bounds = list(zip(np.zeros(n), units * rng.choice([1e-9, 0.5, 3], n), strict=True))
    options = {"method": method, "maxfev": 3000}
    if seed % 2:
        assert_same_run(fun, True, np.zeros(n), bounds, **options)
    else:
        assert_same_run(lambda x: fun(x)[0], None, np.zeros(n), bounds, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_maxfev_holds(kind):
    for limit in [*range(1, 60), *range(60, 200, 7)]:
        assert sum(assert_same_run(*posed(kind), np.linspace(0, 3, 9), maxfev=limit)) <= limit


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.large
def test_batches_stay_small_at_large_n(jac):
    n, sizes = 3000, []

    def fun(points):
        sizes.append(len(points))
        if sum(sizes) > 1000:
            raise KeyboardInterrupt
        return (np.sum(points**2, axis=1), 2 * points) if jac else np.sum(points**2, axis=1)

    with pytest.raises(KeyboardInterrupt):
        solve(fun, np.ones(n), jac=jac, method="classic" if jac else "adaptive", vectorized=True)
    assert 16 < max(sizes) <= 2**18 / n


def test_few_shapes_need_compiling():
    rng = np.random.default_rng(0)
    a = rng.normal(size=(60, 60))
    b = a @ rng.normal(size=60)

    def fun(x):
        return np.sum(np.sqrt(1 + (a @ x - b) ** 2)), (a @ x - b) / np.hypot(1, a @ x - b) @ a

    shapes = set(assert_same_run(fun, True, np.zeros(60), (0, None), method="classic"))
    assert len(shapes - {1, 2, 4, 8, 16, 32}) <= 4 < len(shapes)


def test_functions_may_spoil_their_input_and_reuse_their_output(threads):
    own = threading.local()

    def untidy(x):
        kept = vars(own).setdefault("g", np.empty(12))
        f, kept[:] = both(x)
        x[:] = np.nan
        return f, kept

    expected = bits(solve(both, np.zeros(12)))
    assert bits(solve(untidy, np.zeros(12), executor=threads)) == expected
    assert bits(solve(Rows(lambda x: both(x.copy())), np.zeros(12), vectorized=True)) == expected


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_executor_gives_the_same_bits(threads, kind, vectorized):
    fun, jac = posed(kind)
    expected, seen = solve(fun, np.zeros(9), jac=jac), set()

    def watched(x):
        seen.add(threading.get_ident())
        return fun(x)

    if vectorized:
        watched, jac = Rows(watched), Rows(jac) if callable(jac) else jac
    result = solve(watched, np.zeros(9), jac=jac, executor=threads, vectorized=vectorized)
    assert bits(result) == bits(expected)
    assert len(seen) > 1


def test_process_pool_gives_the_same_bits(processes):
    expected = e04kcf.minimize(optimize.rosen, np.zeros(4))
    assert bits(e04kcf.minimize(optimize.rosen, np.zeros(4), executor=processes)) == bits(expected)


def test_function_that_a_process_pool_cannot_take(processes):
    with pytest.raises(InputError, match="must be able to pickle") as caught:
        e04kcf.minimize(lambda x: value(x), np.zeros(4), executor=processes)
    assert caught.value.result.fun == value(np.zeros(4))


def fragile(x):
    if x[3] > 0:
        raise ZeroDivisionError("x[3]")
    return value(x)


@pytest.mark.parametrize("how", ["vectorized", "threads"])
def test_exception_in_a_batch_is_raised_or_caught(threads, how):
    fun = Rows(fragile) if how == "vectorized" else fragile
    options = {"vectorized": True} if how == "vectorized" else {"executor": threads}
    with pytest.raises(ZeroDivisionError, match=r"x\[3\]"):
        solve(fun, np.zeros(5), jac=None, **options)
    expected = solve(fragile, np.zeros(5), jac=None, catch=ZeroDivisionError)
    result = solve(fun, np.zeros(5), jac=None, catch=ZeroDivisionError, **options)
    assert bits(result) == bits(expected)


@pytest.mark.parametrize(
    ("fun", "jac", "words"),
    [
        (lambda x: np.sum(x**2), None, r"must have shape \(1,\), but have shape \(\)"),
        (lambda x: np.sum(x**2, axis=0), None, r"shape \(1, 3\).* but have shape \(3,\)"),
        (lambda x: np.sum(x**2, axis=1)[:1], None, r"must have shape \([2-9],\)"),
        (lambda x: (np.sum(x**2, axis=1), 2 * x.T), True, r"must have shape \(1, 3\)"),
        (lambda x: (np.sum(x**2, axis=1), 2 * x), None, "pass jac=True"),
        (lambda x: np.sum(x**2, axis=1), True, r"the pair \(values, gradients\)"),
        (lambda x: np.sum(x**2, axis=1), lambda x: None, "but are None"),
        (lambda x: np.sum(x**2, axis=1) + 1j, None, "must be real"),
        (lambda x: np.sum(x.real**2, axis=1), "cs", "must return one complex number"),
    ],
)
def test_wrong_return_is_named(fun, jac, words):
    with pytest.raises(InputError, match=words) as caught:
        solve(fun, np.ones(3), jac=jac, vectorized=True, catch=Exception)
    assert caught.value.result is not None


@pytest.mark.parametrize(
    ("options", "words"),
    [({"vectorized": "yes"}, "True or False"), ({"executor": 2}, "concurrent.futures")],
)
def test_bad_option_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        solve(rosenbrock, [0, 0], **options)


def test_compiled_objective_is_refused(threads):
    fun = e04kcf.Compiled.from_source(SOURCES / "rosenbrock.f90")
    for options in ({"vectorized": True}, {"executor": threads}):
        with pytest.raises(InputError, match="need a Python objective"):
            e04kcf.minimize(fun, [0, 0], **options)


@pytest.mark.filterwarnings("ignore::e04kcf.ConvergenceWarning")
def test_fallback_goes_on_in_batches():
    sizes = assert_same_run(value, lambda x: -gradient(x), np.zeros(6), check_gradient="fallback")
    assert max(sizes) >= 15


def test_each_of_many_fits_may_be_vectorized():
    def fun(x, centre):
        return value(x - centre)

    rows = Rows(fun)
    expected = e04kcf.minimize_many(fun, np.zeros(4), data=[1.0, 2.0])
    batch = e04kcf.minimize_many(rows, np.zeros(4), data=[1.0, 2.0], vectorized=True)
    assert list(map(bits, batch)) == list(map(bits, expected))
    assert max(rows.sizes) > 4


@pytest.mark.parametrize("kind", [True, "function", None])
@pytest.mark.parametrize("workers", ["map", 1, 2])
def test_scipys_workers(threads, kind, workers):
    fun, jac = posed(kind)
    tasks = []

    def mapper(function, items):
        tasks.extend(items)
        return threads.map(function, items)

    def run(**options):
        found = optimize.minimize(
            fun, np.zeros(5), jac=jac, method=e04kcf.scipy_method, options=options
        )
        return found.x.tobytes(), found.nfev, found.njev

    assert run(workers=mapper if workers == "map" else workers) == run()
    assert bool(tasks) == (workers == "map")


def test_scipy_passes_vectorized_on():
    options = {"jac": True, "method": e04kcf.scipy_method}
    found = optimize.minimize(Rows(both), np.zeros(5), options={"vectorized": True}, **options)
    assert found.x.tobytes() == optimize.minimize(both, np.zeros(5), **options).x.tobytes()


@pytest.mark.parametrize("workers", [0, -2, "many", 1.5])
def test_bad_workers_are_refused(workers):
    with pytest.raises(InputError, match="workers must be"):
        optimize.minimize(value, [0], method=e04kcf.scipy_method, options={"workers": workers})
