"""The gradient check confirms before it accuses, and says what it found."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import e04kcf
from problems import Recorder, powell, rosenbrock, rosenbrock_value, solve, sphere, with_gradient

POINT = [0.3, -0.7, 1.9, 1.1]


def spoiled(factors, offsets=0):
    def fun(x):
        f, g = powell(x)
        return f, g * factors + offsets

    return fun


@pytest.mark.parametrize(
    ("value", "x0", "bounds"),
    [
        (lambda x: 1e15 + rosenbrock_value(x), [-1.2, 1], None),
        (lambda x: (1e9 + rosenbrock_value(x)) - 1e9, [-1.2, 1], None),
        (lambda x: rosenbrock_value(x - 1e9), [1e9, 1e9], None),
        (lambda x: rosenbrock_value(x * [1e12, 1e-12]), [0, 0], None),
        (lambda x: np.sin(1e7 * x[0]) + x[1] ** 2, [1, 1], None),
        (lambda x: np.exp(100 * x[0]) + 1e-20 * x[1] ** 2, [3, 1], None),
        (lambda x: x[0] - np.log(x[0]), [1e-5], (1e-5, None)),
        (lambda x: x[0] ** 1.5 - x[0], [1e-30], (1e-30, 4)),
        (lambda x: x[0] ** 3 + x[1] ** 5, [0, 0], (0, 1)),
        (rosenbrock_value, [2, 2], (2, 2 + 1e-9)),
    ],
)
def test_right_gradient_is_not_accused(method, value, x0, bounds):
    assert e04kcf.check_gradient(with_gradient(value), x0, bounds=bounds).ok
    assert solve(with_gradient(value), x0, bounds, method).ifail != 10


@pytest.mark.parametrize("j", range(4))
@pytest.mark.parametrize("factor", [-1, 0, 2, 1.01])
def test_one_wrong_component_is_found(method, j, factor):
    wrong = np.arange(4) == j
    with pytest.raises(e04kcf.GradientError, match=rf"g\[{j}\]") as caught:
        solve(spoiled(np.where(wrong, factor, 1)), POINT, None, method, errors="raise")
    assert caught.value.report.wrong.tolist() == wrong.tolist()


def test_error_that_vanishes_at_the_start_is_found_later(method):
    def fun(x):
        f, g = rosenbrock(x)
        return f, g + np.array([0, 5 * x[0] ** 2])

    assert solve(fun, [0, 0], None, method).ifail == 10


def test_check_can_be_turned_off():
    assert solve(lambda x: (x @ x, 2.5 * x), [1, 2], check_gradient=False).ifail != 10


def test_report_by_component():
    report = e04kcf.check_gradient(spoiled([1, -1, 0.5, 1], [0, 0, 0, 7]), POINT)
    assert not report
    assert report.wrong.tolist() == [False, True, True, True]
    assert_allclose(report.estimate, powell(np.array(POINT))[1], rtol=1e-6)
    assert_allclose(report.relative_error[:3], [0, 2, 0.5], atol=1e-6)
    assert report.hints == (
        "",
        "the sign is flipped",
        "off by a constant factor of 0.5",
        "a wrong or missing term?",
    )
    assert "3 of 4 components wrong" in repr(report)


def test_shared_factor_is_pointed_out():
    assert set(e04kcf.check_gradient(spoiled(1.7), POINT).hints) == {
        "off by a constant factor of 1.7"
    }


def test_long_report_keeps_every_wrong_component():
    factors = np.where(np.arange(50) == 25, -2, 2)
    text = repr(e04kcf.check_gradient(lambda x: (x @ x, factors * x), np.linspace(1, 2, 50)))
    assert "g[25]" in text
    assert "g[24]" not in text


def test_check_stays_in_the_box():
    fun = Recorder(sphere)
    report = e04kcf.check_gradient(fun, [1, 2, 3], bounds=[(1, 2), (1, 2), (3, 3)])
    assert fun.stayed_within([1, 1, 3], [2, 2, 3])
    assert_allclose(report.estimate, [2, 4, np.nan])


def test_separate_gradient_function_and_args():
    report = e04kcf.check_gradient(lambda x, a: a * x @ x, [1, 2], (3,), jac=lambda x, a: a * x)
    assert_allclose(report.estimate, [6, 12], rtol=1e-4)


def test_nothing_to_check():
    with pytest.raises(e04kcf.InputError, match="F is not finite"):
        e04kcf.check_gradient(lambda x: (np.nan, x), [1])
    with pytest.raises(e04kcf.InputError, match="no gradient to check"):
        e04kcf.check_gradient(rosenbrock_value, [1, 2], jac=False)
