"""`least_squares`: its arguments, its options, and what it returns."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import e04kcf
from e04kcf import Ifail, InputError, least_squares

T = np.linspace(0, 4, 12)
Y = 2 * np.exp(-0.7 * T) + 0.3 + 0.01 * np.cos(40 * T)
START = [1, 1, 0]


def decay(x, y=Y):
    return x[0] * np.exp(-x[1] * T) + x[2] - y


def jacobian(x, y=Y):
    term = np.exp(-x[1] * T)
    return np.column_stack([term, -x[0] * T * term, np.ones(len(y))])


def both(x, y=Y):
    return decay(x, y), jacobian(x, y)


def spoiled(row, column, factor):
    def jac(x):
        wrong = jacobian(x)
        wrong[row, column] *= factor
        return wrong

    return jac


BEST = least_squares(decay, START, jac=jacobian).x
each_source = pytest.mark.parametrize(
    ("fun", "jac"), [(decay, None), (decay, "cs"), (decay, jacobian), (both, True)]
)


def counting(function, calls):
    return lambda x, *args: calls.append(x.copy()) or function(x, *args)


@each_source
def test_args_and_the_count_of_calls(fun, jac):
    calls = []
    result = least_squares(counting(fun, calls), START, (2 * Y,), jac=jac)
    assert result.x == approx(BEST * [2, 1, 2], rel=1e-9)
    assert result.nfev == len(calls)
    assert sum(np.array_equal(x, START) for x in calls) == 1
    assert result.jac == approx(2 * result.residuals @ result.jacobian, abs=1e-9)


@each_source
def test_every_limit_is_kept_and_the_best_point_returned(fun, jac):
    for limit in range(1, least_squares(fun, START, jac=jac).nfev):
        calls = []
        result = least_squares(counting(fun, calls), START, jac=jac, maxfev=limit, errors="ignore")
        assert len(calls) == result.nfev <= limit
        assert result.ifail == Ifail.EVALUATION_LIMIT or result.x == approx(BEST)
        if np.isfinite(result.fun):
            assert result.fun == approx(decay(result.x) @ decay(result.x))
        assert np.array_equal(result.residuals, decay(result.x))
        known = not np.isnan(result.jacobian).all()
        assert not known or result.jacobian == approx(jacobian(result.x), abs=1e-4)


def test_failure_raises_or_warns():
    with pytest.raises(e04kcf.EvaluationLimitError) as caught:
        least_squares(decay, START, maxiter=1)
    assert caught.value.result.residuals.shape == T.shape
    with pytest.warns(e04kcf.ConvergenceWarning):
        least_squares(decay, START, maxiter=1, errors="warn")


@each_source
def test_history_and_stopping(fun, jac):
    def stop(iterate):
        if iterate.nit == 2:
            raise StopIteration

    result = least_squares(fun, START, jac=jac, callback=stop, history=True)
    assert (result.ifail, len(result.history)) == (Ifail.STOPPED, 3)
    assert np.array_equal(result.residuals, decay(result.x))


def test_max_step_and_fatol():
    steps = np.diff(
        [each.x for each in least_squares(decay, START, max_step=0.1, history=True).history], axis=0
    )
    assert np.linalg.norm(steps, axis=1).max() == approx(0.1)
    rough = least_squares(decay, START, jac=jacobian, fatol=1e-4)
    assert rough.fun == approx(decay(BEST) @ decay(BEST), abs=1e-4)
    assert rough.nit < least_squares(decay, START, jac=jacobian).nit


@each_source
@pytest.mark.parametrize("option", ["vectorized", "executor"])
def test_probes_together_change_nothing(option, fun, jac):
    batches = []

    def by_rows(function):
        def call(points):
            batches.append(len(points))
            answers = [function(x) for x in points]
            return tuple(map(np.array, zip(*answers, strict=True))) if function is both else answers

        return call

    plain = least_squares(fun, START, jac=jac)
    if option == "vectorized":
        rows = by_rows(jac) if callable(jac) else jac
        result = least_squares(by_rows(fun), START, jac=rows, vectorized=True)
        assert jac is not None or (max(batches), sum(batches)) == (6, result.nfev)
    else:
        with ThreadPoolExecutor(2) as pool:
            result = least_squares(fun, START, jac=jac, executor=pool)
    assert (list(result.x), result.nfev) == (list(plain.x), plain.nfev)


@pytest.mark.parametrize("jac", [None, "cs", lambda x: 1 / x])
def test_caught_exception_is_a_wall(jac):
    def logarithm(x):
        if x.real[0] <= 0:
            raise ArithmeticError
        return np.log(x) + 5

    assert least_squares(logarithm, [1], jac=jac, catch=ArithmeticError).x == approx(np.exp(-5))
    with pytest.raises(ArithmeticError):
        least_squares(logarithm, [-1], jac=jac, catch=ArithmeticError)


def test_one_nan_stands_for_all():
    result = least_squares(lambda x: np.log([x[0], x[0]]) + 5 if x[0] > 0 else np.nan, [1])
    assert result.x == approx(np.exp(-5))


@pytest.mark.parametrize(
    ("row", "column", "factor", "x0"),
    [(7, 1, -1, START), (11, 0, 1.01, START), (0, 2, 0, START), (5, 1, 1.5, [0, 1, 0])],
    ids=["sign", "slight", "missing", "hidden at the start"],
)
def test_wrong_jacobian_is_named_by_row_and_column(row, column, factor, x0):
    with pytest.raises(e04kcf.GradientError, match=f"row {row}, column {column} is") as caught:
        least_squares(decay, x0, jac=spoiled(row, column, factor))
    report, x = caught.value.report, caught.value.result.x
    assert (report.row, list(np.flatnonzero(report.wrong))) == (row, [column])
    assert report.estimate[column] == approx(jacobian(x)[row, column], rel=1e-3)
    assert report.gradient == approx(spoiled(row, column, factor)(x)[row])


def test_right_jacobian_that_vanishes_or_is_single_is_not_accused():
    def cubes(x):
        return np.array([x[0] ** 3, x[0] * x[1] ** 2, x[0] + x[1] - 1, abs(x[1])])

    def slopes(x):
        return [[3 * x[0] ** 2, 0], [x[1] ** 2, 2 * x[0] * x[1]], [1, 1], [0, np.sign(x[1])]]

    assert least_squares(cubes, [0, 0], jac=slopes).success
    assert least_squares(decay, START, jac=lambda x: jacobian(x).astype("f4")).x == approx(BEST)


def test_fallback_goes_on_with_differences():
    with pytest.warns(e04kcf.ConvergenceWarning, match="row 7, column 1"):
        result = least_squares(decay, START, jac=spoiled(7, 1, -1), check_gradient="fallback")
    assert (result.x, result.gradient_report.row) == (approx(BEST), 7)


@pytest.mark.parametrize(
    ("fun", "jac", "message"),
    [
        (lambda x: np.where(np.arange(12) == 3, np.nan, decay(x)), None, "residual 3 is nan"),
        (decay, spoiled(3, 1, np.inf), "not finite at the start, in column 1"),
    ],
)
def test_start_that_is_not_finite(fun, jac, message):
    with pytest.raises(e04kcf.NoProgressError, match=message):
        least_squares(fun, START, jac=jac)


def test_residuals_that_change_length_lose_nothing():
    with pytest.raises(InputError, match="changed length, from 12 at the start to 11") as caught:
        least_squares(lambda x: decay(x)[: 12 if abs(x[0] - BEST[0]) > 1e-3 else 11], START)
    result = caught.value.result
    assert result.fun == approx(decay(result.x) @ decay(result.x))
    assert result.fun < decay(START) @ decay(START)


@pytest.mark.parametrize(
    "form", [list, tuple, lambda r: r[:, None], lambda r: np.repeat(r, 2)[::2], np.ma.array]
)
def test_forms_of_the_residuals(form):
    assert least_squares(lambda x: form(decay(x)), START).x == approx(BEST)


@pytest.mark.parametrize("form", [np.ndarray.tolist, np.asfortranarray, sparse.csr_array])
def test_forms_of_the_jacobian(form):
    assert list(least_squares(decay, START, jac=lambda x: form(jacobian(x))).x) == list(BEST)


def test_one_residual_may_be_a_number_and_a_buffer_may_be_reused():
    assert least_squares(lambda x: x[0] ** 2 - 2, 1, jac=lambda x: 2 * x).x == approx(2**0.5)
    buffer = np.empty(12)
    assert least_squares(lambda x: np.add(decay(x), 0, out=buffer), START).x == approx(BEST)


@pytest.mark.parametrize(
    ("fun", "options", "message"),
    [
        (3, {}, "residuals must be a Python function"),
        (lambda x: None, {}, "returned None"),
        (lambda x: [], {}, r"shape \(0,\)"),
        (lambda x: decay(x)[:, None] - Y, {}, r"shape \(12, 12\): check how"),
        (lambda x: decay(x) + 1j, {}, "complex"),
        (both, {}, "pass jac=True"),
        (decay, {"jac": True}, r"the pair \(residuals, Jacobian\)"),
        (lambda x: decay(x.real), {"jac": "cs"}, "jac='cs'"),
        (decay, {"jac": lambda x: jacobian(x).T}, r"shape \(12, 3\).*transpose it"),
        (decay, {"jac": lambda x: None}, "but is None"),
        (decay, {"hess": jacobian}, "no option hess"),
        (lambda x: decay(x[0]), {"vectorized": True}, "first axis of length 1"),
        (decay, {"bounds": ([0, 0, 0], [9, 9, 9])}, r"list\(zip\(lows, highs\)\)"),
    ],
)
def test_bad_input(fun, options, message):
    with pytest.raises(InputError, match=message):
        least_squares(fun, START, **options)


def test_tuple_of_two_lists_is_taken_for_pairs_only_if_the_start_says_so():
    for x0 in ([1, 2], [9, 9]):
        with pytest.raises(InputError, match="the start does not show which"):
            least_squares(lambda x: x - 5, x0, bounds=([0, 2], [1, 3]))
    assert list(least_squares(lambda x: x - 5, [1, 1], bounds=([0, 2], [1, 3])).x) == [2, 3]
    assert list(least_squares(lambda x: x - 5, [1, 1], bounds=[[0, 2], [1, 3]]).x) == [2, 3]


def test_result_pickles_and_that_of_minimize_has_no_residuals():
    result = least_squares(decay, START)
    copy = pickle.loads(pickle.dumps(result))
    assert (repr(copy), copy.jacobian.tolist()) == (repr(result), result.jacobian.tolist())
    assert "Result for decay" in repr(copy)
    scalar = e04kcf.minimize(lambda x: x @ x, [1])
    assert (scalar.residuals, scalar.jacobian) == (None, None)


def test_memory_grows_as_the_jacobian():
    t = np.linspace(0, 4, 200_000)
    y = 2 * np.exp(-0.7 * t) + 0.01 * np.cos(1e4 * t)
    tracemalloc.start()
    result = least_squares(lambda x: x[0] * np.exp(-x[1] * t) + x[2] - y, START)
    kept, peak = np.divide(tracemalloc.get_traced_memory(), t.nbytes)
    tracemalloc.stop()
    assert result.x == approx([2, 0.7, 0], abs=1e-4)
    assert kept < 4.1
    assert peak < 11.1  # 2 n + 5 vectors.
