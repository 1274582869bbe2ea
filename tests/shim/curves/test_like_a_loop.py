"""Each curve of a batch gets what `fit_curve` would give it."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from e04kcf import CurveBatch, DoubtfulMinimumWarning, InputError, fit_curve, fit_curve_many
from peaks import (
    BOUNDS,
    NAMED,
    START,
    X,
    assert_is_fit,
    assert_is_loop,
    mixed,
    peak,
    peaks,
    slopes,
    truths,
)


def wrong_slopes(x, height, centre, width, level):
    return 2 * slopes(x, height, centre, width, level)


SIGMA = np.linspace(0.05, 0.2, len(X))
OPTIONS = {
    "none": {},
    "bounds": {"bounds": BOUNDS},
    "fixed": {"fixed": ["width"]},
    "all fixed": {"fixed": list(NAMED)},
    "sigma": {"sigma": 0.1},
    "rescaled sigma": {"sigma": SIGMA, "rescale": True},
    "sigma with a gap": {"sigma": np.where(X[3] == X, np.nan, SIGMA), "nan_policy": "omit"},
    "matrix": {"sigma": 0.01 * 0.5 ** abs(np.subtract.outer(*2 * [np.arange(len(X))]))},
    "jac": {"jac": slopes, "sigma": SIGMA},
    "wrong jac": {"jac": wrong_slopes},
    "differences": {"jac": "3-point"},
    "complex step": {"jac": "cs"},
    "maxfev": {"maxfev": 45},
    "maxiter": {"maxiter": 3},
    "tolerances": {"xtol": 1e-4, "fatol": 1e-6, "max_step": 0.5},
    "tied": {"tied": {"level": lambda height: height / 8}},
    "restarts": {"restarts": 2, "seed": 5, "maxfev": 300},
}


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_options(options):
    ys = mixed()
    assert_is_loop(fit_curve_many(peak, X, ys, START, **options), peak, X, ys, START, **options)


@pytest.mark.parametrize(
    ("start", "options"),
    [
        (None, {}),
        (NAMED | {"centre": None}, {}),
        (START, {"search": True}),
        (NAMED, {"loss": "cauchy"}),
        (NAMED, {"sigma": 0.1, "sigma_x": 0.02}),
        (dict(reversed(NAMED.items())), {"jac": slopes}),
        (dict(reversed(NAMED.items())), {"tied": {"level": lambda width: width / 2}}),
    ],
)
def test_starts_and_longer_courses(start, options):
    ys = peaks(3)
    assert_is_loop(fit_curve_many(peak, X, ys, start, **options), peak, X, ys, start, **options)


def test_vectorized_model():
    def rows(x, *values):
        return peak(x, *(each[:, None] for each in values))

    assert_is_loop(
        fit_curve_many(rows, X, peaks(3), START, vectorized=True), peak, X, peaks(3), START
    )


def test_fallback_on_differences_does_not_warn():
    options = {"jac": wrong_slopes, "check_gradient": "fallback"}
    assert fit_curve_many(peak, X, peaks(3), START, **options).success.all()


@pytest.mark.parametrize("jac", [None, slopes])
def test_each_curve_has_its_own_gaps_and_sigma(jac):
    rng, ys = np.random.default_rng(0), peaks(3, 4)
    ys, sigma = np.ma.array(ys, mask=rng.random(ys.shape) < 0.05), rng.uniform(0.05, 0.2, ys.shape)
    sigma[0, 1, 7] = np.nan
    options = {"nan_policy": "omit", "jac": jac}
    batch = fit_curve_many(peak, X, ys, START, sigma=sigma, **options)
    assert len(np.unique(batch.dof)) > 2
    assert_is_loop(batch, peak, X, ys, START, sigma=sigma.__getitem__, **options)


def test_gap_in_x():
    x = np.where(X[5] == X, np.nan, X)
    batch = fit_curve_many(peak, x, peaks(2), START, nan_policy="omit")
    assert_is_loop(batch, peak, x, peaks(2), START, nan_policy="omit")
    with pytest.raises(InputError, match=r"x\[5\] is nan"):
        fit_curve_many(peak, x, peaks(2), START)


@pytest.mark.parametrize("sigma", [None, 0.1, 0.1 + 0.2j])
def test_complex_curves(sigma):
    def resonance(x, a, b):
        return a / (x - b + 1j)

    ys = resonance(X, 2, 0.5) + np.random.default_rng(0).normal(size=(3, len(X), 2)) @ [0.1, 0.1j]
    ys[1, 4] = complex(1, np.nan)
    options = {"sigma": sigma, "nan_policy": "omit"}
    batch = fit_curve_many(resonance, X, ys, [1, 0], **options)
    assert_is_loop(batch, resonance, X, ys, [1, 0], **options)


def test_errors_cover_the_truth():
    batch = fit_curve_many(peak, X, peaks(2000), START, sigma=0.1)
    assert ((batch.values - truths(2000)) / batch.stderr).std(axis=0) == approx([1] * 4, abs=0.05)


@pytest.mark.parametrize("options", [{}, {"restarts": 1, "maxfev": 200}])
def test_number_of_workers_changes_no_bit(executor, options):
    ys, seed = np.vstack([mixed(), np.full(len(X), np.nan)]), np.random.default_rng(4)
    alone = fit_curve_many(peak, X, ys, NAMED, seed=seed, **options)
    for where in ({"workers": 3}, {"executor": executor}):
        batch = fit_curve_many(peak, X, ys, lambda y: NAMED, seed=seed, **options, **where)
        for name in ("covariance", "fun", "ifail", "nfev"):
            assert_array_equal(getattr(batch, name), getattr(alone, name))
        assert_array_equal(batch.values["width"], alone.values["width"])


def test_index_gives_the_whole_fit():
    ys = peaks(2, 3)
    fit, alone = fit_curve_many(peak, X, ys, NAMED)[1, -1], fit_curve(peak, X, ys[1, -1], NAMED)
    assert repr(fit) == repr(alone)
    assert_array_equal(fit.result.residuals, alone.result.residuals)
    assert fit.interval("width").low == alone.interval("width").low


def test_index_that_leaves_an_axis_gives_a_batch():
    batch = fit_curve_many(peak, X, peaks(2, 3), START)
    assert [type(each) for each in batch] == [CurveBatch] * 2
    assert (len(batch), batch[:, 1:].shape, batch[batch.success].shape) == (2, (2, 2), (6,))
    assert_is_fit(batch, (1, 2), batch[:, ::-1][1][0])
    with pytest.raises(TypeError, match=r"batch.values\['width'\]"):
        batch["width"]


@pytest.mark.parametrize(
    "name", ["none", "bounds", "fixed", "sigma with a gap", "tied", "wrong jac"]
)
def test_pickle_gives_each_fits_report(name):
    ys, options = mixed(), OPTIONS[name]
    raw = pickle.dumps(fit_curve_many(peak, X, ys, NAMED, **options))
    assert b"e04kcf._" not in raw
    batch = pickle.loads(raw)
    for k, fit in enumerate(batch):
        alone = fit_curve(peak, X, ys[k], NAMED, errors="ignore", **options)
        assert_is_fit(batch, k, fit)
        assert repr(fit) == repr(alone)
        assert (fit.accuracy, fit.errordef) == approx((alone.accuracy, alone.errordef), nan_ok=True)
    with pytest.raises(InputError, match="was pickled"):
        batch[0].interval("height")


def test_fit_stays_that_of_the_batch_when_the_data_change():
    ys = peaks(2)
    batch = copy.deepcopy(fit_curve_many(peak, X, ys, START))
    assert batch[0].result.residuals is not None
    ys[0], ys[1] = ys[1], np.nan
    for k in range(2):
        assert_is_fit(batch, k, batch[k])
        with pytest.raises(InputError, match="has changed since the batch"):
            batch[k].plot()


def test_fit_of_a_random_model_keeps_its_cost():
    rng = np.random.default_rng(0)

    def noisy(x, *values):
        return peak(x, *values) + 1e-9 * rng.normal(size=len(x))

    batch = fit_curve_many(noisy, X, peaks(1), START)
    assert batch[0].values == approx(batch.values[0], abs=1e-4)
    assert batch[0].predict(0).success


def test_search_that_may_have_missed_gives_one_warning():
    with pytest.warns(DoubtfulMinimumWarning, match=r"2 of the.*batch\[0\].*cut short") as caught:
        fit_curve_many(peak, X, peaks(2), maxfev=400)
    assert len(caught) == 1


def test_progress_bar_counts_every_curve(capsys):
    fit_curve_many(peak, X, np.vstack([peaks(4), np.nan * X]), NAMED, progress=True)
    assert "5/5" in capsys.readouterr().err
