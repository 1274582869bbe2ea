"""compat.curve_fit gives SciPy's answer where that is right, and a better one or a warning."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

from blind import drawn
from curves import KINDS
from e04kcf.compat import OptimizeWarning, curve_fit

pytestmark = pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")

X, START = np.linspace(0, 4, 50), [2, 1, 0.4]
NOISE = np.random.default_rng(0).normal(size=50)
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
MATRIX = 0.01 * 0.4 ** abs(np.arange(50) - np.arange(50)[:, None])


def decay(x, a, k, c):
    return a * np.exp(-k * x) + c


def decay_slopes(x, a, k, c):
    return np.column_stack([np.exp(-k * x), -a * x * np.exp(-k * x), np.ones_like(x)])


def line(x, a, b):
    return a * x + b


def wave(x, a, w):
    return a * np.sin(w * x)


def soft_l1(z):
    return np.array([2 * np.sqrt(1 + z) - 2, (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5])


def recording(model):
    def recorded(x, *values):
        recorded.seen.append(values)
        return model(x, *values)

    recorded.seen = []
    return recorded


Y = decay(X, 2.5, 1.3, 0.5) + 0.1 * NOISE
SPOILT = Y + 3 * (np.arange(50) % 10 == 5)
WAVE = wave(X, 2, 9) + 0.1 * NOISE
ROBUST = {"ydata": SPOILT, "method": "trf", "f_scale": 0.2}
CALLS = {
    "plain": {},
    "no start": {"p0": None},
    "relative sigma": {"sigma": 1 + X},
    "absolute sigma": {"sigma": 1 + X, "absolute_sigma": True},
    "absolute with no sigma": {"absolute_sigma": True},
    "negative and infinite sigma": {"sigma": np.where(X > 3.5, np.inf, np.cos(X) - 0.3)},
    "matrix": {"sigma": MATRIX},
    "upper bound": {"bounds": (0, [2.2, 5, 5])},
    "lower bound of 0": {"ydata": Y - 0.7, "bounds": (0, np.inf)},
    "all on bounds": {"bounds": optimize.Bounds(0, [2, 1, 0.4]), "method": "dogbox"},
    "jac": {"jac": decay_slopes, "sigma": 1 + X},
    "transposed jac": {"jac": lambda *given: decay_slopes(*given).T, "col_deriv": True},
    "complex step": {"jac": "cs", "method": "trf"},
    "gaps": {"ydata": np.where(NOISE > 1, np.nan, Y), "nan_policy": "omit", "sigma": MATRIX},
    "series": {"xdata": pd.Series(X), "ydata": pd.Series(Y, index=np.arange(50)[::-1])},
    "one y for all": {"f": lambda x, a, k, c: decay(x, a, k, c) - Y, "ydata": 0},
    "one value for all": {"f": lambda x, a: np.array([a]), "p0": 3},
    **{loss: ROBUST | {"loss": loss} for loss in ("soft_l1", "huber", "cauchy", "arctan")},
    "own loss": ROBUST | {"loss": soft_l1, "jac": decay_slopes},
    "narrow loss": ROBUST | {"loss": "soft_l1", "f_scale": 0.003},
    "loss and matrix": ROBUST | {"loss": "huber", "sigma": MATRIX, "f_scale": 2},
    "loss and bound": ROBUST | {"loss": "cauchy", "bounds": (0, [2.2, 5, 5])},
}


@pytest.mark.parametrize("name", CALLS)
def test_same_call_gives_scipys_values_covariance_and_residuals(name):
    call = {"f": decay, "xdata": X, "ydata": Y, "p0": START, "full_output": True} | CALLS[name]
    ours, theirs = curve_fit(**call), optimize.curve_fit(**call, **TIGHT)
    assert ours[0] == approx(theirs[0], rel=1e-6)
    assert ours[1] == approx(theirs[1], rel=1e-4)
    assert ours[2]["fvec"] == approx(theirs[2]["fvec"], abs=1e-5)
    assert (ours[2].keys(), ours[4]) == (theirs[2].keys(), 1)


def test_covariance_is_that_of_the_exact_jacobian():
    values, covariance = curve_fit(decay, X, Y)
    jacobian, r = decay_slopes(X, *values), decay(X, *values) - Y
    assert covariance == approx(np.linalg.inv(jacobian.T @ jacobian) * (r @ r) / 47, rel=2e-6)


def test_infodict_holds_the_calls_and_a_pivoted_qr():
    model = recording(decay)
    values, _, info, _, _ = curve_fit(model, X, Y, START, full_output=True)
    jacobian, triangle = decay_slopes(X, *values)[:, info["ipvt"]], np.triu(info["fjac"].T[:3])
    assert triangle.T @ triangle == approx(jacobian.T @ jacobian, rel=1e-5)
    assert (np.diff(abs(triangle.diagonal())) < 0).all()
    assert info["qtf"] == approx([0, 0, 0], abs=1e-6)
    assert info["nfev"] == len(model.seen)


def test_default_start_is_ones_or_within_the_bounds():
    model = recording(lambda x, a, b, c, d: np.polyval([a, b, c, d], x))
    bounds = [-np.inf, -8, -np.inf, -4], [np.inf, np.inf, 7, 10]
    curve_fit(lambda x, a, b, c, d=0: model(x, a, b, c, d), X, Y, bounds=bounds)
    assert model.seen[0] == (1, -7, 6, 3)


@pytest.mark.parametrize("p0", [None, [1, 1]])
def test_search_follows_a_default_start_that_explains_little(p0):
    assert optimize.curve_fit(wave, X, WAVE, p0)[0][1] != approx(9, abs=1)
    assert curve_fit(wave, X, WAVE, p0)[0] == approx([2, 9], abs=0.05)


def test_search_follows_a_default_start_that_leaves_a_pattern():
    def trend(x, a, w, slope):
        return wave(x, a, w) + slope * x

    y = WAVE + 10 * X
    assert optimize.curve_fit(trend, X, y)[0][1] != approx(9, abs=1)
    assert curve_fit(trend, X, y)[0] == approx([2, 9, 10], abs=0.05)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("log", [np.log, math.log])
def test_search_follows_a_default_start_at_which_the_model_is_undefined(log):
    assert curve_fit(lambda x, a: log(-a) * x, X, 2 * X)[0] == approx([-math.exp(2)])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("kind", "seed"), [("Morse", 14), ("sine", 28)], ids=["few points", "terms that cancel"]
)
def test_poor_fit_from_the_default_start_gives_way_to_the_search(kind, seed):
    curve = drawn(kind, KINDS[kind], seed)
    assert curve.is_found(curve_fit(curve.model, curve.x, curve.y)[0])


def test_search_survives_a_model_that_checks_its_values():
    def checked(x, a, w):
        assert 0 < w < 20
        return wave(x, a, w)

    assert curve_fit(checked, X, WAVE)[0] == approx([2, 9], abs=0.05)


def test_good_fit_from_the_default_start_needs_no_search():
    assert curve_fit(decay, X, Y, full_output=True)[2]["nfev"] < 100


def test_poor_minimum_from_a_given_start_is_kept_with_a_warning():
    with pytest.warns(OptimizeWarning, match="poor local minimum") as caught:
        values, _, info, _, ier = curve_fit(wave, X, WAVE, [1, 3.4], full_output=True)
    assert values == approx(optimize.curve_fit(wave, X, WAVE, values)[0], rel=1e-4)
    assert (ier, caught[0].filename, info["nfev"] < 200) == (7, __file__, True)


@pytest.mark.parametrize("p0", [None, [2, 2]])
@pytest.mark.parametrize("y", [WAVE, NOISE], ids=["pattern", "noise"])
def test_line_that_explains_little_is_in_no_doubt(y, p0):
    assert curve_fit(line, X, y, p0)[0] == approx(np.polyfit(X, y, 1))


def test_noisy_curve_that_explains_little_is_in_no_doubt():
    y = decay(X, 1, 1, 0) + 0.5 * NOISE
    expected = optimize.curve_fit(decay, X, y, START, **TIGHT)[0]
    assert curve_fit(decay, X, y, START)[0] == approx(expected, rel=1e-5)


def test_loss_that_discounts_most_points_gives_a_warning():
    with pytest.warns(OptimizeWarning, match="larger f_scale"):
        curve_fit(decay, X, 1e3 * Y, [2e3, 1, 400], method="trf", loss="cauchy")


def test_fit_with_no_minimum_is_no_quiet_success():
    call = {"ydata": 3 - X - 0.01 * X**2, "p0": START, "bounds": ([0, 0, -np.inf], np.inf)}
    optimize.curve_fit(decay, X, **call, maxfev=100_000, ftol=1e-3)
    with pytest.raises((RuntimeError, OptimizeWarning)):
        curve_fit(decay, X, **call, maxfev=100_000, ftol=1e-3)


@pytest.mark.parametrize("p0", [None, [9, 9, 9]])
@pytest.mark.parametrize("limit", [{"maxfev": 6}, {"max_nfev": 2, "method": "trf"}])
def test_limit_raises_scipys_error_with_the_best_point(limit, p0):
    with pytest.raises(RuntimeError, match=r"^Optimal parameters not found: .*fev = \d") as error:
        curve_fit(decay, X, Y, p0, **limit)
    assert error.value.result.fun <= np.sum((decay(X, *p0 or [1, 1, 1]) - Y) ** 2)


def test_redundant_parameters_have_infinite_variances():
    def model(x, a, b, c):
        return a * b * x + c

    with pytest.warns(OptimizeWarning, match="^Covariance of the parameters could not be"):
        assert np.isinf(curve_fit(model, X, Y, [1, 2, 3])[1]).all()
    with pytest.warns(OptimizeWarning, match="^Covariance of the parameters could not be"):
        covariance = curve_fit(model, X, Y, [1, 2, 3], absolute_sigma=True, method="trf")[1]
    assert np.isinf(covariance[:2]).all()
    assert covariance[2, 2] == approx(np.polyfit(X, Y, 1, cov="unscaled")[1][1, 1], rel=1e-5)


def test_wrong_jacobian_is_replaced_with_a_warning():
    with pytest.warns(OptimizeWarning, match="Jacobian is very likely wrong"):
        values, _ = curve_fit(line, X, Y, jac=lambda x, a, b: np.column_stack([x, x]))
    assert values == approx(np.polyfit(X, Y, 1))


def test_model_is_never_called_on_a_bound_under_trf():
    model = recording(lambda x, a, tau, c: a * np.exp(-x / tau) + c)
    values, _ = curve_fit(model, X, Y - 0.7, [2, 1, 0], bounds=(0, np.inf))
    assert 0 < min(np.min(model.seen), values[2]) <= values[2] < 1e-50
    assert curve_fit(decay, X, Y - 0.7, bounds=(0, np.inf), method="dogbox")[0][2] == 0


def test_masked_data_are_omitted_only_on_request():
    masked = np.ma.array(SPOILT, mask=SPOILT != Y)
    with pytest.raises(ValueError, match=r"nan_policy='omit' to leave them out, or ydata\.data"):
        curve_fit(decay, X, masked)
    expected = curve_fit(decay, X[SPOILT == Y], Y[SPOILT == Y])[0]
    assert curve_fit(decay, X, masked, nan_policy="omit")[0] == approx(expected)


def test_callback_gets_the_weighted_residuals():
    states = []

    def callback(intermediate_result):
        states.append(intermediate_result)

    curve_fit(decay, X, Y, START, 1 + X, method="trf", callback=callback)
    assert states[0].fun == approx((decay(X, *states[0].x) - Y) / (1 + X))
    assert states[0].cost == approx(states[0].fun @ states[0].fun / 2)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"bounds": [(0, 5)] * 3}, ValueError, r"write tuple\(zip\(\*pairs\)\)"),
        ({"bounds": ([0, 1, 0], [5, 1, 5])}, ValueError, "variable 1 are both 1.0"),
        ({"bounds": (0, [5, 5])}, ValueError, r"highs of shape \(2,\)"),
        ({"bounds": (0, 1)}, ValueError, r"p0\[0\] is 2.0, and its bounds are"),
        ({"p0": [1, np.nan, 1]}, ValueError, r"p0\[1\] is nan"),
        ({"p0": [1, 2]}, TypeError, "missing 1 required"),
        ({"sigma": 0 * X}, ValueError, r"sigma\[0\] is 0"),
        ({"loss": "huber"}, ValueError, "write method='trf'"),
        ({"max_fev": 5}, TypeError, "unexpected keyword argument 'max_fev'"),
        ({"f": lambda x, *values: np.nan * x}, RuntimeError, "not finite at the start"),
        ({"f": lambda x, *values: np.nan * x, "method": "trf"}, ValueError, "in the initial point"),
        ({"f": lambda x, *values: x, "p0": None}, ValueError, "give p0"),
        ({"f": lambda x, a: x[:3] + x, "p0": None}, ValueError, "^operands could not be broadcast"),
    ],
)
def test_bad_input_names_its_cause(change, error, words):
    with pytest.raises(error, match=words):
        curve_fit(**{"f": decay, "xdata": X, "ydata": Y, "p0": START} | change)
