"""Parameters by name: in the start, the bounds, `fixed`, the gradient and the messages."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import e04kcf
from fits import (
    COUNT,
    DESIGN,
    LINE,
    LINE_ERRORS,
    MEAN,
    NORMAL_ERRORS,
    SAMPLE,
    SIGMA,
    T,
    Y,
    fit_normal,
    line,
    normal,
    normal_slopes,
)
from tools import run_python


def test_dict_in_another_order_than_the_arguments():
    fit = fit_normal(start={"sigma": 1, "mean": 8})
    assert fit.names == ("sigma", "mean")
    assert fit.values == approx({"mean": MEAN, "sigma": SIGMA})
    assert np.sqrt(np.diag(fit.covariance)) == approx([NORMAL_ERRORS[k] for k in fit.names])
    assert (fit.success, fit.message) == (True, "A minimum was found.")


def test_series_gives_series():
    bounds = pd.Series({"sigma": (0, None)})
    fit = fit_normal(start=pd.Series({"mean": 8, "sigma": 1}), bounds=bounds)
    assert isinstance(fit.values, pd.Series)
    assert fit.stderr.to_dict() == approx(NORMAL_ERRORS)


def test_pandas_is_not_imported():
    run_python("""
        import sys, e04kcf
        repr(e04kcf.fit(lambda a: a * a, {"a": 1}, errordef=1))
        assert not {"pandas", "scipy", "matplotlib", "tqdm", "iminuit"} & set(sys.modules)
    """)


def test_sequence_is_called_as_by_minimize():
    fit = e04kcf.fit(lambda x, y: np.sum((DESIGN @ x - y) ** 2), [0, 0], errordef=1, args=(Y,))
    assert fit.names == ("x[0]", "x[1]")
    assert (fit.values, fit.stderr) == (approx(LINE), approx(LINE_ERRORS))
    assert fit.interval(1) == fit.interval("x[1]")


def test_args_fill_the_arguments_that_the_start_leaves():
    def cost(t, a, b, y):
        return np.sum((a + b * t - y) ** 2)

    fit = e04kcf.fit(cost, {"a": 0, "b": 0}, errordef=1, args=(T, Y))
    assert list(fit.values.values()) == approx(LINE)


def test_array_values_keep_their_shape():
    target = np.array([[1, 2], [3, -4]])
    fit = e04kcf.fit(
        lambda w, c: np.sum((w - target) ** 2) + 4 * (c - 1) ** 2,
        {"w": np.zeros((2, 2)), "c": 0},
        errordef=1,
        bounds={"w": (0, None), "w[0, 1]": (None, 1.5)},
        fixed="w[1,0]",
    )
    assert fit.names == ("w[0, 0]", "w[0, 1]", "w[1, 0]", "w[1, 1]", "c")
    assert fit.values["w"] == approx(np.array([[1, 1.5], [0, 0]]))
    assert fit.states["w"].tolist() == [["free", "upper"], ["fixed", "lower"]]
    assert fit.stderr["c"] == approx(0.5)
    with pytest.raises(e04kcf.InputError, match=r"'w' is an array.*such as 'w\[0, 0\]'"):
        fit.interval("w")


def test_fixed_variable_has_no_error():
    fit = fit_normal(fixed=["sigma"])
    assert (fit.values["sigma"], fit.states["sigma"]) == (1, "fixed")
    assert fit.stderr == approx({"mean": COUNT**-0.5, "sigma": np.nan}, nan_ok=True)
    with pytest.raises(e04kcf.InputError, match="'sigma' is fixed"):
        fit.interval("sigma")


def test_every_variable_fixed():
    fit = fit_normal(fixed=["mean", "sigma"])
    assert (fit.success, fit.result.fun) == (True, normal(8, 1))
    assert np.isnan(fit.covariance).all()


def test_variable_on_a_bound_has_no_error():
    fit = fit_normal(bounds={"sigma": (3, None)})
    assert fit.states == {"mean": "free", "sigma": "lower"}
    assert fit.stderr == approx({"mean": 3 / COUNT**0.5, "sigma": np.nan}, nan_ok=True)
    assert "sigma is on its lower bound" in fit.message


@pytest.mark.parametrize(
    "form", [dict, pd.Series, lambda slopes: [slopes["mean"], slopes["sigma"]]]
)
@pytest.mark.parametrize("paired", [False, True])
def test_gradient_by_name_or_in_order(form, paired):
    def slopes(mean, sigma):
        return form(normal_slopes(mean, sigma))

    def both(mean, sigma):
        return normal(mean, sigma), slopes(mean, sigma)

    fit = fit_normal(both, jac=True) if paired else fit_normal(jac=slopes)
    assert fit.values == approx({"mean": MEAN, "sigma": SIGMA}, rel=1e-9)
    assert fit.stderr == approx(NORMAL_ERRORS, rel=1e-5)


def test_gradient_may_leave_out_a_fixed_parameter():
    fit = fit_normal(jac=lambda mean, sigma: {"mean": np.sum(mean - SAMPLE)}, fixed="sigma")
    assert fit.values["mean"] == approx(MEAN)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: fit_normal(bounds={"sigam": (0, 9)}), "bounds has 'sigam'.*mean 'sigma'"),
        (lambda: fit_normal(fixed=["Mean"]), "fixed has 'Mean'.*did you mean 'mean'"),
        (lambda: fit_normal(fixed="zeta"), "the names are mean and sigma"),
        (lambda: fit_normal(start={"mean": 1, "sgma": 1}, bounds=None), "'sgma'.*mean 'sigma'"),
        (lambda: fit_normal(start={"men": 1, "sigma": 1}), "start has 'men'.*mean 'mean'"),
        (lambda: fit_normal().interval("sigm"), "did you mean 'sigma'"),
        (lambda: fit_normal().plot_profile("meen"), "did you mean 'mean'"),
        (lambda: fit_normal(jac=lambda **_: {"mean": 0, "sigm": 0}), "did you mean 'sigma'"),
        (lambda: fit_normal(restart=3), "restarts"),
    ],
)
def test_misspelt_name_suggests_the_right_one(use, message):
    with pytest.raises(e04kcf.InputError, match=message):
        use()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"errordef": None}, "fit needs errordef"),
        ({"errordef": 0}, "errordef must be"),
        ({"cost": 3}, "cost must be callable"),
        ({"start": {"sigma": 1}}, "the cost needs 'mean'"),
        ({"start": {"mean": np.nan, "sigma": 1}}, "the start of mean must be finite"),
        ({"start": {"mean": "a", "sigma": 1}}, "start['mean']"),
        ({"start": {0: 1, 1: 1}}, "must be strings"),
        ({"start": pd.Series([1, 1], ["mean", "mean"])}, "'mean' twice"),
        ({"bounds": {"sigma": (2, 1)}}, "bounds['sigma'] is (2.0, 1.0)"),
        ({"bounds": {"sigma": (2, 3)}, "fixed": "sigma"}, "sigma is fixed at 1.0, outside"),
        ({"fixed": {"sigma": 2}}, "fixed must be a list of names"),
        ({"jac": lambda **_: {"mean": 0}}, "the gradient has nothing for 'sigma'"),
        ({"restarts": -1}, "restarts"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(e04kcf.InputError, match=re.escape(message)):
        fit_normal(**options)


def test_wrong_gradient_is_named():
    def slopes(mean, sigma):
        right = normal_slopes(mean, sigma)
        return right | {"sigma": -right["sigma"]}

    with pytest.raises(e04kcf.GradientError, match=r"g\[sigma\].*sign is flipped") as caught:
        fit_normal(jac=slopes)
    assert "g[sigma]" in repr(caught.value.report)


def test_diverging_variable_is_named():
    with pytest.raises(e04kcf.DivergenceError, match="drift") as caught:
        e04kcf.fit(lambda a, drift: a * a - drift, {"a": 1, "drift": 1}, errordef=1)
    assert "x[1]" not in repr(caught.value.result)


def test_result_of_a_singular_fit_has_the_names():
    start = {"a": 1, "p": 1, "q": 2}
    fit = e04kcf.fit(lambda a, p, q: line(a, p + q), start, errordef=1, errors="ignore")
    assert "nearly so in p and q." in fit.result.message
