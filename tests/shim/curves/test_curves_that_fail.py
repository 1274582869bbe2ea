"""A curve that fails harms no other, a batch that is cut short is kept, and memory stays small."""

import itertools
import math
import pickle
import signal
import threading
import time
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from e04kcf import Ifail, InputError, fit_curve, fit_curve_many
from peaks import START, X, assert_is_fit, peak, peaks

pytestmark = pytest.mark.timeout(120)


def assert_only_refused(batch, k, words):
    assert np.flatnonzero(~batch.success).tolist() == [k]
    assert batch.ifail[k] == batch[k].result.ifail == Ifail.BAD_INPUT
    assert np.isnan([batch.values[k], batch.stderr[k], batch[k].stderr]).all()
    for text in (batch[k].message, repr(batch), " ".join(repr(batch[k]).split())):
        assert words in text
    assert_is_fit(batch, 2, fit_curve(peak, X, peaks(3)[2], START))


@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize(
    ("where", "value", "policy", "words"),
    [
        (np.s_[:], np.nan, "raise", "every value of y is NaN"),
        (np.s_[:], np.nan, "omit", "every value of y is NaN"),
        (5, np.nan, "raise", "nan_policy='omit'"),
        (5, np.inf, "omit", "y[5] is inf"),
        (np.s_[3:], np.nan, "omit", "4 parameters need at least as many points"),
    ],
)
def test_unusable_data(k, where, value, policy, words):
    ys = peaks(3)
    ys[k, where] = value
    assert_only_refused(fit_curve_many(peak, X, ys, lambda y: START, nan_policy=policy), k, words)


def test_unusable_sigma():
    batch = fit_curve_many(peak, X, peaks(3), START, sigma=[[1], [0], [1]], rescale=True)
    assert_only_refused(batch, 1, "must be positive")


@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (lambda: [][0], "start raised IndexError"),
        (lambda: [4, 0, np.nan, 0], "start[2] must be finite"),
        (lambda: [4, 0, -1, 0], "the model raised ValueError"),
    ],
)
def test_start_that_fails_for_one_curve(k, bad, words):
    def model(x, height, centre, width, level):
        return peak(x, height, centre, width + 0 * math.log(width), level)

    ys = peaks(3)
    batch = fit_curve_many(model, X, ys, lambda y: bad() if y[0] == ys[k, 0] else START)
    assert_only_refused(batch, k, words)


@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize(("value", "words"), [(np.nan, "not finite"), (-1, "outside its bounds")])
def test_map_with_an_unusable_start(k, value, words):
    start = np.tile(fit_curve(peak, X, peaks(3)[2], START).values, (3, 1))
    start[k, 2] = value
    batch = fit_curve_many(peak, X, peaks(3), start, fixed="width", bounds={"width": (0, 9)})
    assert (np.flatnonzero(~batch.success).tolist(), batch.ifail[k]) == ([k], Ifail.BAD_INPUT)
    assert words in batch[k].message


def test_catch_lets_a_curve_step_back():
    def model(x, *values):
        if values[0] > 4.5:
            raise RuntimeError("too high")
        return peak(x, *values)

    ys = peaks(8)
    batch = fit_curve_many(model, X, ys, START, catch=RuntimeError)
    assert 0 < np.count_nonzero(batch.success) < len(ys)
    for k, y in enumerate(ys):
        assert_is_fit(batch, k, fit_curve(model, X, y, START, catch=RuntimeError, errors="ignore"))


def test_model_that_is_not_finite_at_one_start():
    batch = fit_curve_many(
        lambda x, *values: peak(x, *values), X, peaks(2), [[4, X[9], 0, 0], START]
    )
    assert (batch.ifail.tolist(), np.isnan(batch.stderr[0]).all()) == ([3, 0], True)
    assert "residual 9 is nan" in pickle.loads(pickle.dumps(batch))[0].message


@pytest.mark.parametrize("count", [0, 3])
@pytest.mark.parametrize("start", ["shared", "function", "map"])
def test_no_curve_has_data(count, start):
    starts = {
        "shared": START,
        "function": lambda y: [y.max(), 0, 1, 0],
        "map": np.full((count, 4), np.nan),
    }
    batch = fit_curve_many(peak, X, np.full((count, len(X)), np.nan), starts[start])
    assert (batch.ifail.tolist(), batch.values.shape) == ([1] * count, (count, 4))


@pytest.mark.parametrize(
    ("model", "start", "kind"),
    [
        (lambda x, a: a * x[1:], [1], InputError),
        (lambda x, a: a * x + x[1:], lambda y: [1], ValueError),
        (lambda x, a: a * x.slope, [1], AttributeError),
        (peak, lambda y: [y[99]], IndexError),
    ],
)
def test_fault_that_all_curves_share_is_raised(model, start, kind):
    with pytest.raises(kind):
        fit_curve_many(model, X, peaks(3), start)


def test_noise_costs_a_bounded_number_of_calls():
    """A quarter of these have no minimum, and would creep for up to 18,000 calls."""
    ys = 0.1 * np.random.default_rng(0).normal(size=(200, len(X)))
    batch = fit_curve_many(peak, X, ys, START)
    assert batch.nfev.max() < 5000
    assert batch.nfev.mean() < 700
    given_up = batch[batch.ifail == Ifail.EVALUATION_LIMIT]
    assert np.isnan(given_up.stderr).all()
    assert "may be only noise" in given_up[0].message


@pytest.mark.parametrize("order", ["sorted", "random"])
def test_signal_is_not_taken_for_noise_from_a_poor_start(order):
    """A wide peak misses the wave, and creeps after a flat-topped trend for which it has no fit."""
    x = np.linspace(-5, 5, 100)
    x = x if order == "sorted" else np.random.default_rng(0).permutation(x)
    ys = np.sin(2 * np.pi * x) - np.linspace(4e-4, 8e-4, 5)[:, None] * x**4
    batch = fit_curve_many(peak, x, ys, [10, 0, 30, -10])
    stored = pickle.loads(pickle.dumps(batch))
    assert [fit.message for fit in stored if "only noise" in fit.message] == []
    assert np.median(batch.nfev) > 2000, "the runs must outlast two reviews"


def test_maxfev_lets_a_run_on_noise_go_on():
    ys = 0.1 * np.random.default_rng(0).normal(size=(30, len(X)))
    usual, longer = (fit_curve_many(peak, X, ys, START, maxfev=k) for k in (None, 3000))
    given_up = usual.ifail == Ifail.EVALUATION_LIMIT
    assert given_up.any()
    assert (longer.nfev[given_up] > usual.nfev[given_up]).all()


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"loss": "huber"}])
@pytest.mark.parametrize("how", ["Ctrl-C", "exception"])
def test_batch_so_far_is_kept(how, options):
    ys, calls = peaks(3000), itertools.count()

    def model(x, *values):
        if next(calls) == 3000:
            if how == "exception":
                raise RuntimeError("enough")
            time.sleep(0.2)  # The main thread may still be handing out the first chunks.
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return peak(x, *values)

    with pytest.raises(RuntimeError if how == "exception" else KeyboardInterrupt) as caught:
        fit_curve_many(model, X, ys, START, **options)
    batch = caught.value.partial
    done, left = np.flatnonzero(batch.success), np.flatnonzero(batch.ifail == Ifail.STOPPED)
    assert min(len(done), len(left)) > 3
    assert len(done) + len(left) == len(ys)
    assert_is_fit(
        batch, done[-1], fit_curve(peak, X, ys[done[-1]], START, loss=options.get("loss", "linear"))
    )
    assert np.isnan(batch.stderr[left]).all()
    assert "ended before" in batch[left[0]].message


@pytest.mark.parametrize("workers", [1, 2])
def test_memory_map_is_read_a_little_at_a_time(tmp_path, workers):
    """The curves lie along the file's first axis, so that no reshaping can avoid a copy."""
    x = np.linspace(0, 1, 10_000)
    cube = np.lib.format.open_memmap(tmp_path / "cube.npy", "w+", np.float32, (len(x), 30, 40))
    cube[:] = np.cos(9 * x)[:, None, None]
    cube += x[:, None, None] * np.arange(40)
    ys = np.moveaxis(np.load(tmp_path / "cube.npy", "r"), 0, -1)
    tracemalloc.start()
    try:
        batch = fit_curve_many(lambda x, a, b: a * x + b, x, ys, [1, 1], workers=workers)
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert most < ys.nbytes / 2
    assert_array_equal((batch.values[7, :, 0] - batch.values[7, 0, 0]).round(4), np.arange(40))
