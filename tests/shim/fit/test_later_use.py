"""A `Fit` after its cost has changed, after Ctrl-C, and on several threads."""

import copy
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from iminuit.cost import LeastSquares
from pytest import approx

import e04kcf
from fits import WELLS, T, Y, ends_off, fit_normal, line, normal, normal_intervals, two_wells


class Changing:
    """A cost with a further term, which can also raise Ctrl-C at one call."""

    def __init__(self, cost):
        self.cost, self.term = cost, lambda **_: 0
        self.calls, self.interrupt_at = 0, None

    def __call__(self, **values):
        self.calls += 1
        if self.calls == self.interrupt_at:
            raise KeyboardInterrupt
        return self.cost(**values) + self.term(**values)


def test_new_mask_is_refused_and_known_intervals_stay():
    cost = LeastSquares(T, Y, 1, lambda t, a, b: a + b * t)
    fit = e04kcf.fit(cost, {"a": 0, "b": 0})
    known, expected = fit.interval("a"), copy.copy(fit).interval("b")
    cost.mask = T > 0
    for use in (fit.interval, fit.plot_profile, copy.copy(fit).interval):
        with pytest.raises(e04kcf.InputError, match="the cost has changed since the fit"):
            use("b")
    assert (fit.interval("a"), fit.success) == (known, True)
    cost.mask = None
    assert fit.interval("b") == expected


@pytest.mark.parametrize("bounds", [None, {"a": (3, None)}], ids=["free", "on a bound"])
def test_change_that_leaves_the_minimum_alone_is_seen(bounds):
    cost = Changing(line)
    fit = e04kcf.fit(cost, {"a": 4, "b": 0}, errordef=1, bounds=bounds)
    cost.term = lambda a, b: (a - fit.values["a"]) ** 2
    with pytest.raises(e04kcf.InputError, match="has changed"):
        fit.interval("a")


def test_change_in_the_middle_of_a_profile_leaves_no_trace():
    cost = Changing(normal)
    fit = fit_normal(cost)
    soon = cost.calls + 20
    cost.term = lambda **_: -0.3 * (cost.calls > soon)
    with pytest.raises(e04kcf.InputError, match="has changed"):
        fit.interval("sigma")
    cost.term = lambda **_: 0
    assert ends_off(fit.interval("sigma"), normal_intervals()["sigma"]) < 1e-4
    assert fit.success


def test_change_to_the_result_is_seen():
    fit = fit_normal()
    fit.result.x[0] += 1
    with pytest.raises(e04kcf.InputError, match="has changed"):
        fit.interval("mean")


@pytest.mark.parametrize("seed", range(10))
def test_random_noise_is_no_change(seed):
    rng = np.random.default_rng(seed)
    fit = fit_normal(lambda **values: normal(**values) + 1e-4 * rng.normal(), errors="ignore")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert ends_off(fit.interval("mean"), normal_intervals()["mean"]) < 0.02


@pytest.mark.filterwarnings("ignore::e04kcf.DoubtfulMinimumWarning")
@pytest.mark.parametrize("lower", [False, True], ids=["an interval", "a lower minimum"])
def test_interrupt_at_any_call_changes_no_answer(lower):
    cost = Changing(two_wells)
    fit = e04kcf.fit(cost, dict.fromkeys("xy", 1 if lower else -1), errordef=1)
    whole, cost.calls = copy.copy(fit), 0
    expected, calls = whole.interval("x"), cost.calls
    assert whole.success != lower
    for at in [*range(1, calls, 5), calls]:
        twin, cost.calls, cost.interrupt_at = copy.copy(fit), 0, at
        with pytest.raises(KeyboardInterrupt):
            twin.interval("x")
        assert at < calls or twin.success != lower
        assert repr(twin.interval("x")) == repr(expected)
        assert repr(twin) == repr(whole)


def test_interrupt_keeps_the_restarts_that_had_finished():
    cost, start = Changing(two_wells), {"x": 1, "y": 1}
    e04kcf.fit(cost, start, errordef=1, restarts=20)
    cost.calls, cost.interrupt_at = 0, int(0.8 * cost.calls)
    with pytest.raises(KeyboardInterrupt) as caught:
        e04kcf.fit(cost, start, errordef=1, restarts=20)
    assert not caught.value.partial.success.all()
    assert caught.value.result.x[0] == approx(WELLS[0], rel=1e-5)


def test_threads_share_a_fit():
    calls = []

    def yielding(mean, sigma):
        calls.append(time.sleep(0))
        return normal(mean, sigma)

    fit, levels = fit_normal(yielding), [0.5, 0.6827, 0.9, 0.95, 0.99]
    with ThreadPoolExecutor(len(levels)) as pool:
        found = list(pool.map(lambda level: fit.interval("sigma", level), levels))
    assert max(ends_off(each, normal_intervals(each.level)["sigma"]) for each in found) < 1e-4
    assert fit.nfev == len(calls)


def test_profile_leaves_the_warning_filters_alone():
    """They belong to the whole process, so a change would silence other threads."""
    seen = []

    def cost(mean, sigma):
        seen.append(list(warnings.filters))
        return normal(mean, sigma)

    fit_normal(cost, check_gradient="fallback").interval("mean")
    assert all(each == seen[0] for each in seen)
