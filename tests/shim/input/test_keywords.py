"""A keyword of SciPy's or lmfit's gets an error that names ours."""

import inspect

import lmfit
import pytest
from scipy import optimize

import e04kcf


def complaint(function, **keywords):
    with pytest.raises(e04kcf.InputError) as caught:
        function(**keywords)
    return str(caught.value)


@pytest.mark.parametrize(
    ("function", "theirs", "ours"),
    [
        (e04kcf.fit_curve, "p0", "start"),
        (e04kcf.fit_curve, "params", "start"),
        (e04kcf.fit_curve, "f", "model"),
        (e04kcf.fit_curve, "ydata", "y"),
        (e04kcf.fit_curve, "absolute_sigma", "rescale, and absolute_sigma=True is rescale=False"),
        (e04kcf.fit_curve, "scale_covar", "rescale"),
        (e04kcf.fit_curve, "weights", "sigma, and lmfit's weights are 1 / sigma"),
        (e04kcf.fit_curve, "verbose", "progress, which is True or False"),
        (e04kcf.fit_curve, "max_nfev", "maxfev"),
        (e04kcf.fit, "x0", "start"),
        (e04kcf.fit, "fcn", "cost"),
        (e04kcf.fit, "iter_cb", "callback"),
        (e04kcf.least_squares, "fun", "residuals"),
        (e04kcf.least_squares, "p0", "x0"),
        (e04kcf.minimize, "tol", "xtol"),
        (e04kcf.minimize_many, "x0", "starts"),
    ],
)
def test_error_names_ours_even_if_arguments_are_missing(function, theirs, ours):
    expected = f"{function.__name__} has no option {theirs}=1: ours is {ours}"
    assert complaint(function, **{theirs: 1}) == expected


def test_every_unknown_keyword_is_explained_at_once():
    lines = complaint(e04kcf.fit_curve, p0=1, sigma=1, f_scale=1, sigms=1, zebra=1).splitlines()
    words = ["ours is start", "ours is loss_scale", "did you mean sigma?", "the options are sigma"]
    assert [word in line for word, line in zip(words, lines, strict=True)] == [True] * 4


@pytest.mark.parametrize("theirs", [optimize.curve_fit, optimize.least_squares, lmfit.Model.fit])
def test_no_keyword_of_theirs_is_taken_for_a_misspelling(theirs):
    for name in inspect.signature(theirs).parameters:
        assert "did you mean" not in complaint(e04kcf.fit_curve, **{name: 1, "p0": 1})
