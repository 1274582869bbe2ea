"""A model under `numba.njit` runs without Python, and gives what it would through Python."""

import _thread
import sys
import threading
from collections import namedtuple

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from e04kcf import Ifail, fit_curve_many
from e04kcf._remote import cores
from peaks import BOUNDS, NAMED, START, X, assert_is_loop, mixed, peak, peaks, slopes
from tools import run_python

PEAK, SLOPES = numba.njit(peak), numba.njit(slopes)
Grid = namedtuple("Grid", "t shift index")
OFFSET = 0.0


@pytest.fixture
def calls(monkeypatch):
    """The threads that have called a jitted function from Python, once for each call."""
    seen, kind = [], type(PEAK)
    enter = kind.__call__

    def counted(self, *values, **named):
        seen.append(threading.get_ident())
        return enter(self, *values, **named)

    monkeypatch.setattr(kind, "__call__", counted)
    return seen


@pytest.mark.parametrize(
    ("start", "options"),
    [
        (START, {}),
        (NAMED, {"bounds": BOUNDS, "fixed": "level", "sigma": 0.1}),
        (START, {"jac": SLOPES, "sigma": 0.1}),
        (dict(reversed(NAMED.items())), {}),
        (dict(reversed(NAMED.items())), {"jac": SLOPES}),  # Its columns are in the wrong order.
    ],
)
def test_no_call_goes_through_python(calls, start, options):
    ys = mixed()
    ys[2, 7] = np.nan
    batch = fit_curve_many(PEAK, X, ys, start, nan_policy="omit", **options)
    assert len(calls) == 1 + ("jac" in options)
    assert_is_loop(batch, PEAK, X, ys, start, nan_policy="omit", **options)


@numba.njit
def of_a_tuple(grid, w, scale=2.0):
    return (scale * w[0] * grid.t[grid.index] + w[1] + grid.shift)[::-1]


@numba.njit
def of_a_mesh(x, a, b):
    return (a * x[0] + b * x[1]).T


@numba.njit
def resonance(x, a, b):
    return a / (x - b + 1j)


@pytest.mark.parametrize(
    ("model", "x", "ys", "start"),
    [
        (of_a_tuple, Grid(X, 0.5, np.arange(len(X))), peaks(2), {"w": [1.0, 1.0]}),
        (of_a_mesh, np.indices((8, 5)), peaks(2).reshape(2, 5, 8), [1, 1]),
        (resonance, X.tolist(), peaks(2) / (X + 1j), [1, 0]),
    ],
)
def test_forms_of_x_and_of_the_result(calls, model, x, ys, start):
    batch = fit_curve_many(model, x, ys, start)
    assert len(calls) < 10
    assert_is_loop(batch, model, x, ys, start)


@pytest.mark.parametrize(
    ("model", "start", "options"),
    [
        (numba.njit(lambda x, a: a), [1], {}),
        (PEAK, START, {"jac": slopes}),
        (PEAK, START, {"loss": "huber"}),
    ],
)
def test_what_cannot_do_without_python_still_works(model, start, options):
    batch = fit_curve_many(model, X, peaks(2), start, **options)
    assert_is_loop(batch, model, X, peaks(2), start, **options)


def test_exception_ends_its_own_curve():
    model = numba.njit(lambda x, a, b: x * (a / b))
    batch = fit_curve_many(model, X, peaks(3), [[1, 1], [1, 0], [1, 2]], fixed="b")
    assert batch.ifail.tolist() == [0, Ifail.BAD_INPUT, 0]
    assert "ZeroDivisionError" in batch[1].message


def test_recompiled_model_is_not_answered_by_its_old_code(monkeypatch):
    model = numba.njit(lambda x, a: a + OFFSET + 0 * x)
    before = fit_curve_many(model, X, peaks(2), [1]).values
    monkeypatch.setitem(globals(), "OFFSET", 1.0)
    model.recompile()
    assert fit_curve_many(model, X, peaks(2), [1]).values == approx(before - 1)


def test_every_core_by_default(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    monkeypatch.setattr(sys, "_is_gil_enabled", lambda: True, raising=False)
    alone = fit_curve_many(peak, X, peaks(50), START)
    assert (alone.success.all(), started) == (True, [])
    fit_curve_many(PEAK, X, peaks(20_000), START)
    assert min(cores(), 2) <= max(len(started), 1) <= cores()


def test_on_any_executor(executor):
    here, there = (
        fit_curve_many(PEAK, X, peaks(9), START, executor=each) for each in (None, executor)
    )
    assert_array_equal(here.covariance, there.covariance)


@pytest.mark.timeout(60)
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_is_seen_without_python(workers):
    @numba.njit
    def slow(x, a):
        for _ in range(3000):
            x = np.abs(x) + 0 * np.sin(x)
        return a * x

    ys = np.broadcast_to(peaks(1), (100_000, len(X)))
    fit_curve_many(slow, X, ys[:1], [1])
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        fit_curve_many(slow, X, ys, [1], workers=workers)
    assert 0 < np.count_nonzero(caught.value.partial.success) < 2000


def test_parallel_model_does_not_abort_numbas_own_pool():
    run_python(
        """
        import os
        os.environ["NUMBA_THREADING_LAYER"] = "workqueue"
        import e04kcf, numba, peaks
        model = numba.njit(peaks.peak, parallel=True)
        assert e04kcf.fit_curve_many(model, peaks.X, peaks.peaks(64), peaks.START).success.all()
        """
    )


def test_numba_is_not_imported():
    run_python(
        """
        import sys, e04kcf, peaks
        assert e04kcf.fit_curve_many(peaks.peak, peaks.X, peaks.peaks(2), peaks.START).success.all()
        assert "numba" not in sys.modules
        """
    )
