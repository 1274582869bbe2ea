"""Seeded restarts, and the minima that they find."""

import math

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import WELLS, fit_normal, line, two_wells


def fit_wells(cost=two_wells, **options):
    return e04kcf.fit(cost, {"x": 1, "y": 1}, **{"errordef": 1, "restarts": 12, **options})


@pytest.mark.parametrize("bounds", [None, (-3, 3), (None, 4)])
def test_best_wins_and_each_minimum_is_listed_once(bounds):
    fit = fit_wells(bounds=bounds)
    assert [each.values["x"] for each in fit.minima] == approx(WELLS, rel=1e-5)
    assert sum(each.count for each in fit.minima) == 13
    assert (fit.success, fit.result.fun) == (True, fit.minima[0].fun)
    assert fit.stderr["x"] == approx((2.4 * WELLS[0] ** 2 - 0.8) ** -0.5, rel=1e-4)
    assert "lowest of 2 minima" in fit.message


def test_seed_decides_the_starts():
    def visited(seed):
        points = []
        fit_wells(lambda x, y: points.append((x, y)) or two_wells(x, y), seed=seed, workers=1)
        return points

    assert visited(1) == visited(1) == visited(np.random.default_rng(1)) != visited(2)


def test_starts_keep_to_the_box_and_to_fixed_values():
    def cost(x, y):
        assert (-2 <= x <= 1.5, y) == (True, 1)
        return two_wells(x, -y)

    assert fit_wells(cost, bounds={"x": (-2, 1.5)}, fixed="y").values["x"] < 0


def test_range_of_many_decades_is_drawn_from_evenly():
    def cost(k):
        return two_wells(*[np.log10(k) / 4] * 2)

    fit = e04kcf.fit(cost, {"k": 1e4}, errordef=1, bounds=(1e-8, 1e8), restarts=6)
    assert np.log10(fit.values["k"]) / 4 == approx(WELLS[0], rel=1e-4)


def test_starts_where_the_cost_is_undefined_are_drawn_again():
    fit = e04kcf.fit(lambda k: k - math.log(k), {"k": 2}, errordef=0.5, restarts=10)
    assert [(each.values, each.count) for each in fit.minima] == [(approx({"k": 1}), 11)]


def test_restarts_rescue_a_start_where_the_cost_is_undefined():
    fit = fit_wells(lambda x, y: two_wells(x, y) if x < 0.5 else np.nan)
    assert (fit.success, fit.values["x"]) == (True, approx(WELLS[0], rel=1e-5))


def test_flat_valley_is_one_minimum():
    start = {"a": 1, "p": 1, "q": 2}
    fit = e04kcf.fit(lambda a, p, q: line(a, p + q), start, errordef=1, restarts=8, errors="ignore")
    assert len(fit.minima) == 1


def test_mirror_minima_are_distinct_and_an_interval_mentions_the_other():
    fit = e04kcf.fit(lambda s: 50 * (s * s - 1) ** 2, {"s": 2}, errordef=1, restarts=12)
    assert sorted(each.values["s"] for each in fit.minima) == approx([-1, 1])
    assert "Another minimum" in fit.interval("s").message


def test_failed_restart_below_the_best_minimum_is_not_hidden():
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="lower point, though no minimum"):
        fit = e04kcf.fit(lambda x: x**3 - 3 * x, {"x": 2}, errordef=1, restarts=12)
    assert (fit.success, fit.values) == (False, approx({"x": 1}))
    assert fit.better.fun < -2


def test_no_restarts_list_one_minimum():
    fit = fit_normal()
    assert [(each.values, each.count) for each in fit.minima] == [(fit.values, 1)]


def test_executor_changes_nothing(process_pool):
    plain, pooled = fit_wells(), fit_wells(executor=process_pool)
    assert (pooled.values, pooled.stderr) == (plain.values, plain.stderr)
    assert [each.count for each in pooled.minima] == [each.count for each in plain.minima]
