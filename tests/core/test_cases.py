"""Kinds of problem that trip other solvers."""

import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import e04kcf
from problems import (
    POWELL_BOUNDS,
    POWELL_START,
    ROSENBROCK_START,
    Recorder,
    bits,
    failing_at,
    powell,
    quadratic,
    rosenbrock,
    solve,
    sphere,
    with_gradient,
)
from tools import run_python


def test_infinite_value_on_a_bound(method):
    result = solve(with_gradient(lambda x: x[0] - np.log(x[0])), [5], [(0, 10)], method)
    assert result.ifail == 0
    assert_allclose(result.x, 1, rtol=1e-9)


def test_path_into_a_saddle(method):
    result = solve(quadratic([[2, 0], [0, -2]], [0, 0]), [1, 0], (-1, 1), method)
    assert result.ifail == 0
    assert_allclose(np.abs(result.x), [0, 1], atol=1e-10)


@pytest.mark.parametrize("factor", [1e-300, 1e-16, 1e16, 1e300])
def test_tiny_or_huge_values(method, factor):
    result = solve(lambda x: (factor * (x[0] - 1) ** 2, 2 * factor * (x - 1)), [3], (0, 5), method)
    assert result.ifail == 0
    assert_allclose(result.x, 1, rtol=1e-10)


def test_one_variable_held_constant(method):
    result = solve(rosenbrock, [2, 2, 2], [(0, 10), (0, 10), (2, 2)], method)
    assert result.ifail == 0
    assert_allclose(result.x, [1.188614, 1.413597, 2], atol=5e-7)
    assert result.active.tolist() == ["free", "free", "fixed"]


def test_nothing_is_free(method):
    result = solve(lambda x: (x[0], [1]), [5], [(4, 4)], method)
    assert (result.ifail, result.x[0], result.fun, result.nfev) == (0, 4, 4, 1)


def test_zero_multipliers(method):
    result = solve(sphere, [0, 0.5], (0, 1), method)
    assert result.ifail == 0
    assert_allclose(result.x, 0, atol=1e-12)


def test_flipped_gradient_is_named(method):
    with pytest.raises(e04kcf.GradientError, match=r"g\[0\].*sign is flipped.*g\[1\]") as caught:
        solve(lambda x: (x @ x, -2 * x), [1, 1], None, method, errors="raise")
    assert caught.value.ifail == 10


def test_unbounded_below(method):
    result = solve(lambda x: (x.sum(), np.ones(2)), [0.5, 0.5], [(None, None), (0, 1)], method)
    assert result.ifail == 9
    assert "x[0] grows without limit" in result.message


@pytest.mark.parametrize(
    ("f", "g", "cause"),
    [
        (np.nan, [1, 1], "F is not finite at the start: it is nan"),
        (np.inf, [1, 1], "F is not finite at the start: it is inf"),
        (-np.inf, [1, 1], "F is not finite at the start: it is -inf"),
        (1.0, [1, np.nan], r"gradient is not finite at the start: g\[1\] is nan"),
    ],
)
def test_never_finite(method, f, g, cause):
    with pytest.raises(e04kcf.NoProgressError, match=cause) as caught:
        solve(lambda x: (f, g), [1, 2], None, method, errors="raise")
    assert caught.value.ifail == 3
    assert_array_equal(caught.value.result.x, [1, 2])


def test_objective_shifts_its_x_or_reuses_its_buffer(method):
    buffer = np.empty(4)

    def careless(x):
        f, buffer[:] = powell(x)
        x += 1
        return f, buffer

    clean = solve(powell, POWELL_START, POWELL_BOUNDS, method)
    assert bits(solve(careless, POWELL_START, POWELL_BOUNDS, method)) == bits(clean)


def read_only(g):
    g.flags.writeable = False
    return g


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        read_only,
        lambda g: g[:, None],
        lambda g: g[None],
        lambda g: np.repeat(g, 2)[::2],
        lambda g: g[::-1].copy()[::-1],
        lambda g: g.astype(">f8"),
    ],
)
def test_forms_of_the_gradient(method, form):
    def fun(x):
        f, g = powell(x)
        return f, form(g)

    clean = solve(powell, POWELL_START, POWELL_BOUNDS, method)
    assert bits(solve(fun, POWELL_START, POWELL_BOUNDS, method)) == bits(clean)


def test_single_precision_gradient(method):
    def fun(x):
        f, g = powell(x)
        return f, g.astype(np.float32)

    result = solve(fun, POWELL_START, POWELL_BOUNDS, method)
    assert result.ifail == 0
    assert_allclose(result.x, solve(powell, POWELL_START, POWELL_BOUNDS, method).x, atol=1e-7)


def test_integer_or_scalar_start(method):
    clean = solve(sphere, [3.0], None, method, args=(1,))
    for x0 in (3, 3.0, [3], np.array([3], np.int8), np.float32(3)):
        assert bits(solve(sphere, x0, None, method, args=(1,))) == bits(clean)


def test_every_limit_on_calls(method):
    for limit in range(1, 201):
        fun = Recorder(rosenbrock)
        result = solve(fun, np.full(7, 1000), None, method, maxfev=limit)
        assert result.nfev == len(fun.points) <= limit
        f, g = rosenbrock(result.x)
        assert result.fun == f
        assert_array_equal(result.jac, g)
        if not result.success:
            assert result.ifail == 2
            assert f == min(rosenbrock(x)[0] for x in fun.points)


def test_objective_calls_minimize(method):
    inner_runs = set()

    def nested(x):
        inner_runs.add(bits(solve(powell, POWELL_START, POWELL_BOUNDS, method)))
        return rosenbrock(x)

    outer = solve(nested, ROSENBROCK_START, None, method)
    assert bits(outer) == bits(solve(rosenbrock, ROSENBROCK_START, None, method))
    assert inner_runs == {bits(solve(powell, POWELL_START, POWELL_BOUNDS, method))}


def test_four_threads_at_once(method):
    def job(start):
        return bits(solve(rosenbrock, start, (-2, 2), method))

    starts = np.random.default_rng(0).uniform(-2, 2, (80, 6))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, starts)) == list(map(job, starts))


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration, SystemExit])
@pytest.mark.parametrize("call", [1, 2, 3, 20])
def test_objective_raises(method, kind, call, capfd):
    error = kind("from the objective")

    def culprit(x):
        raise error

    clean = solve(rosenbrock, ROSENBROCK_START, None, method)
    fun = failing_at(call, culprit)
    with pytest.raises(kind) as caught:
        solve(fun, ROSENBROCK_START, None, method)
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "culprit"
    assert len(fun.points) == call
    assert capfd.readouterr() == ("", "")
    assert bits(solve(rosenbrock, ROSENBROCK_START, None, method)) == bits(clean)


def test_real_interrupts_at_any_moment(method):
    done = run_python(f"""
        import signal
        from problems import bits, rosenbrock, solve

        def job():
            return bits(solve(rosenbrock, [-1.2, 1] * 3, None, {method!r}))

        clean = job()
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for k in range(200):
            try:
                signal.setitimer(signal.ITIMER_REAL, 1e-5 * (k + 1))
                while True:
                    job()
            except KeyboardInterrupt:
                assert job() == clean
        print("survived")
    """)
    assert (done.stdout, done.stderr) == ("survived\n", "")
