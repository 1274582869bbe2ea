"""Every exit code, and what it becomes in Python."""

import pickle
import warnings

import numpy as np
import pytest

import e04kcf
from e04kcf import Ifail
from problems import ROSENBROCK_START, endless, rosenbrock, solve, sphere, unbounded, with_gradient


def cliff(x):
    """Falls towards a jump up."""
    return (x[0] - 3) ** 2 + 100 * (x[0] > 2), 2 * (x - 3)


def small_cliff(x):
    """The same, with the jump just short of the minimum."""
    return 1 + (x[0] - 3) ** 2 + 100 * (x[0] > 2.9997), 2 * (x - 3)


def false_saddle(x):
    """A bowl whose gradient is that of a saddle."""
    return x @ x, np.array([2 * x[0], -2 * x[1]])


ENDINGS = {  # The objective, the start and the options
    Ifail.SUCCESS: (sphere, [1, 2], {}),
    Ifail.EVALUATION_LIMIT: (endless, [1, 0, 0], {"max_step": 1}),
    Ifail.NO_PROGRESS: (cliff, [2], {"check_gradient": False}),
    Ifail.PROBABLE_MINIMUM: (with_gradient(lambda x: (x[0] + x[1]) ** 2), [1, 2], {}),
    Ifail.LOOSE_MINIMUM: (small_cliff, [2.9997], {"check_gradient": False}),
    Ifail.DOUBTFUL_MINIMUM: (with_gradient(lambda x: (x[0] - 1) ** 2), [3, 4], {}),
    Ifail.UNLIKELY_MINIMUM: (false_saddle, [1, 0], {"check_gradient": False}),
    Ifail.DIVERGED: (unbounded, [1], {}),
    Ifail.WRONG_GRADIENT: (lambda x: (x @ x, x), [1, 2], {}),
}
ERRORS = {
    2: e04kcf.EvaluationLimitError,
    3: e04kcf.NoProgressError,
    9: e04kcf.DivergenceError,
    10: e04kcf.GradientError,
}


def end_with(code, errors, method="adaptive"):
    fun, x0, options = ENDINGS[code]
    return solve(fun, x0, None, method, errors=errors, **options)


@pytest.mark.parametrize("code", ENDINGS)
def test_each_code_is_reached_and_ignore_is_silent(method, code):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = end_with(code, "ignore", method)
    assert result.ifail is result.status is code
    assert result.success == (code in (0, 5))
    assert result.fun == ENDINGS[code][0](result.x)[0]
    assert result.message.endswith(".")


@pytest.mark.parametrize("code", ERRORS)
def test_failures_raise_with_the_best_point(code):
    with pytest.raises(ERRORS[code]) as caught:
        end_with(code, "raise")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert type(error) is ERRORS[code]
        assert isinstance(error, e04kcf.E04KCFError)
        assert error.ifail == error.result.ifail == code
        assert str(error) == error.result.message
        assert error.result.fun == end_with(code, "ignore").fun


@pytest.mark.parametrize("code", ERRORS)
def test_failures_can_warn_instead(code):
    with pytest.warns(e04kcf.ConvergenceWarning) as caught:
        result = end_with(code, "warn")
    assert [(each.category, str(each.message)) for each in caught] == [
        (e04kcf.ConvergenceWarning, result.message)
    ]


@pytest.mark.parametrize("errors", ["raise", "warn"])
@pytest.mark.parametrize("code", [5, 6, 7, 8])
def test_doubts_warn(code, errors):
    with pytest.warns(e04kcf.DoubtfulMinimumWarning):
        assert end_with(code, errors).ifail == code


def test_warning_points_at_the_caller():
    with pytest.warns(e04kcf.ConvergenceWarning) as caught:
        e04kcf.minimize(rosenbrock, ROSENBROCK_START, jac=True, maxiter=1, errors="warn")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("errors", ["raise", "warn", "ignore"])
def test_bad_input_always_raises(errors):
    with pytest.raises(ValueError, match="lower bound is above") as caught:
        solve(sphere, [1], [(2, 1)], errors=errors)
    assert isinstance(caught.value, e04kcf.InputError)
    assert caught.value.ifail == 1


def test_a_million_means_nothing_special(method):
    assert solve(sphere, [1], None, method, args=(1e12,)).x == pytest.approx(1e12)


def test_a_wrong_gradient_unseen_at_the_start_is_no_success(method):
    assert solve(false_saddle, [1, 0], None, method).ifail in (8, 10)
