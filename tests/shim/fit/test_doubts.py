"""What a fit says if it is no success, if sigma is implausible, or if the scatter is unknown."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import e04kcf
from fits import LINE_VARIANCE, T, fit_line, new_axes, straight, two_wells

QUESTIONS = {
    "interval": lambda fit: fit.interval(0),
    "contour": lambda fit: fit.contour(0, 1),
    "derive": lambda fit: fit.derive(lambda **values: sum(values.values())),
    "sandwich": lambda fit: fit.sandwich(),
}


@pytest.fixture(params=QUESTIONS)
def ask(request):
    return QUESTIONS[request.param]


def stop(_):
    raise StopIteration


def test_what_follows_a_success_is_one(ask):
    found = ask(fit_line(sigma=1))
    assert (found.success, found.message) == (True, "")


@pytest.mark.filterwarnings("ignore::e04kcf.DoubtfulMinimumWarning")
@pytest.mark.parametrize(
    "options",
    [{"callback": stop}, {"model": lambda t, a, b, c: a + b * t, "start": dict.fromkeys("abc", 1)}],
    ids=["stopped at the minimum", "plateau"],
)
def test_nothing_that_follows_a_failure_is_a_success(ask, options):
    fit = fit_line(errors="ignore", **options)
    found = ask(fit)
    assert (fit.success, found.success) == (False, False)
    assert "The fit is no success" in found.message
    assert fit.result.message in found.message


def test_stored_interval_of_a_failure_warns_and_is_marked_in_the_report():
    fit = fit_line(callback=stop)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="no success"):
        fit.interval("a")
    twin = pickle.loads(pickle.dumps(fit))
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="no success"):
        assert not twin.interval("a").success
    assert "not to be trusted" in repr(twin)
    assert fit.plot(axes=new_axes(2)).axes[0].lines[1].get_label() == "fit (no success)"


def test_derived_error_is_no_success_once_a_lower_minimum_is_known():
    fit = e04kcf.fit(two_wells, {"x": 1, "y": 1}, errordef=1)
    assert fit.derive(lambda x: x).success
    with pytest.warns(e04kcf.DoubtfulMinimumWarning):
        fit.interval("x")
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="not the best fit"):
        assert fit.derive(lambda x: x).success is False


@pytest.mark.parametrize(("sigma", "word"), [(30, "small"), (0.1, "large")])
def test_chi_square_that_contradicts_sigma(sigma, word):
    message = fit_line(sigma=sigma).message
    assert f"far too {word} for its 7 degrees of freedom" in message
    assert f"scatter by {LINE_VARIANCE**0.5 / sigma:.3g} sigma" in message
    assert "rescale=True" in message
    assert fit_line(sigma=sigma, rescale=True).message == "A minimum was found."


def is_remarked_on(chi_square, dof):
    y = np.random.default_rng(0).normal(size=dof + 1)
    y = 1 + (y - y.mean()) * (chi_square / dof) ** 0.5 / y.std(ddof=1)
    return "far too" in e04kcf.fit_curve(lambda _, mean: mean, None, y, [2], sigma=1).message


@pytest.mark.parametrize("dof", [1, 2, 7, 50, 400])
def test_right_sigma_is_doubted_in_fewer_than_one_fit_in_a_thousand(dof):
    for tail in (stats.chi2(dof).ppf, stats.chi2(dof).isf):
        assert (is_remarked_on(tail(5e-4), dof), is_remarked_on(tail(1e-5), dof)) == (False, True)


def test_sigma_that_is_nearly_right_passes_however_many_the_points():
    assert not is_remarked_on(1.05**2 * 10**5, 10**5)


def test_as_many_points_as_parameters_give_values_but_no_errors():
    fit = e04kcf.fit_curve(straight, T[:2], [3, 4], [1, 1])
    assert (fit.success, fit.dof, fit.values) == (True, 0, approx([3, 2]))
    derived = fit.derive(lambda a, b: a + b)
    assert np.isnan([*fit.stderr, *fit.covariance.flat, fit.errordef, derived.stderr]).all()
    assert "cannot show the scatter" in pickle.loads(pickle.dumps(fit)).message
    assert not fit.plot(axes=new_axes(2)).axes[0].collections
    for name in ("interval", "contour", "sandwich"):
        with pytest.raises(e04kcf.InputError, match="needs the scatter"):
            QUESTIONS[name](fit)
