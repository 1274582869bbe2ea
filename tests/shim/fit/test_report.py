"""A fit in the terminal, in a notebook, as a picture and as a pickle."""

import copy
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import MEAN, SIGMA, fit_normal, line, new_axes, normal, normal_intervals, two_wells
from tools import ROOT


def rows(fit):
    return [each.split() for each in repr(fit).splitlines()]


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (1.23456, 0.0123, "1.235 0.012"),
        (1.23456, 0.0998, "1.23 0.10"),
        (-0.0001, 0.5, "0.00 0.50"),
        (123456.7, 234, "123460 230"),
        (6.02214e23, 1.2e20, "6.0221e23 0.0012e23"),
        (1.602e-19, 3.4e-21, "1.602e-19 0.034e-19"),
        (1700000000.1234, 0.025, "1700000000.123 0.025"),
    ],
)
def test_value_is_rounded_to_its_error(value, error, shown):
    fit = e04kcf.fit(lambda a: ((a - value) / error) ** 2, {"a": value + error}, errordef=1)
    assert ["a", *shown.split()] in rows(fit)


def test_variables_without_an_error_say_why():
    def cost(a, p, q, held, low):
        return line(a, p + q) + held + low

    start, bounds = dict.fromkeys(["a", "p", "q", "held", "low"], 1), {"low": (0, 2)}
    fit = e04kcf.fit(cost, start, errordef=1, bounds=bounds, fixed="held", errors="ignore")
    table = {row[0]: " ".join(row[2:]) for row in rows(fit) if row}
    assert (table["held"], table["low"]) == ("- fixed", "- on lower bound")
    assert table["p"] == table["q"] == "inf not determined"


@pytest.mark.parametrize(("rho", "shown"), [(-0.5, "-0.50"), (0.99987, "0.99987")])
def test_correlation_is_shown_with_the_digits_that_tell_it_from_one(rho, shown):
    fit = e04kcf.fit(lambda a, b: a * a - 2 * rho * a * b + b * b, {"a": 1, "b": 2}, errordef=1)
    assert rows(fit)[-2:] == [["correlation", "a"], ["b", shown]]
    assert f">{shown}</td>" in fit._repr_html_()


def test_large_fit_lists_its_strongest_correlations():
    fit = e04kcf.fit(lambda x: x @ x - 1.6 * x[3] * x[9], np.ones(12), errordef=1)
    table = rows(fit)
    assert table[table.index(["strongest", "pairs", "correlation"]) + 1] == ["x[3]", "x[9]", "0.80"]


def test_intervals_and_minima_join_the_report():
    fit = e04kcf.fit(two_wells, {"x": 1, "y": 1}, errordef=1, restarts=9, bounds=(-1.2, 3))
    fit.interval("x", 0.95)
    assert re.search(r"(?m)^x +95% +-1\.20 .* cut by lower bound$", repr(fit))
    assert ["minimum", "cost", "runs", "x", "y"] in rows(fit)


def test_user_text_is_escaped():
    name = "<script>\x1b[2J\n$\\bad{$"

    def cost(**values):
        return values[name] ** 2 + values["<i>"]

    cost.__name__ = "<img src=x>"
    fit = e04kcf.fit(cost, {name: 1, "<i>": 1}, errordef=1, bounds={"<i>": (0, 1)})
    fit.plot_profile(name, axes=new_axes()).draw_without_rendering()
    for html in (fit._repr_html_(), fit.result._repr_html_()):
        assert "&lt;script&gt;" in html
        assert not re.search("<script|<img|<i>", html)
    assert "\x1b" not in repr(fit) + repr(fit.result)


def test_plot_shows_the_profile_and_the_interval():
    axes = new_axes()
    assert fit_normal().plot_profile("sigma", 0.95, axes=axes) is axes.figure
    sigma, rise = axes.lines[0].get_data()
    low, high = normal_intervals(0.95)["sigma"]
    assert rise == approx([normal(MEAN, each) - normal(MEAN, SIGMA) for each in sigma], abs=1e-6)
    assert sigma[0] < low < high < sigma[-1]
    span = axes.patches[0]
    assert (span.get_x(), span.get_width()) == approx((low, high - low), rel=1e-4)
    assert axes.get_xlabel() == "sigma"


def test_plot_shows_a_lower_minimum():
    fit, axes = e04kcf.fit(two_wells, {"x": 1, "y": 1}, errordef=1), new_axes()
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="lower minimum"):
        fit.plot_profile("x", axes=axes)
    assert axes.get_ylim()[0] < min(axes.lines[0].get_ydata()) < -0.15


def test_progress_bars_only_when_asked(capsys):
    fit_normal(restarts=3).interval("mean")
    assert capsys.readouterr() == ("", "")
    fit_normal(restarts=3, progress=True).interval("mean")
    bars = capsys.readouterr().err
    assert all(each in bars for each in ("minimum", "3/3", "errors: 100%", "profile of mean"))


def test_pickle_leaves_out_the_cost_and_keeps_what_was_found():
    fit = fit_normal(lambda mean, sigma: normal(mean, sigma), restarts=2)
    interval = fit.interval("mean", 0.9)
    fit.plot_profile("sigma", axes=new_axes())
    twin = pickle.loads(pickle.dumps(fit))
    assert (repr(twin), twin.nfev, twin.stderr) == (repr(fit), fit.nfev, fit.stderr)
    assert twin.interval("mean", 0.9) == interval
    assert twin.plot_profile("sigma", axes=new_axes()).axes[0].lines
    with pytest.raises(e04kcf.InputError, match=r"pickled.*95% interval of 'mean'"):
        twin.interval("mean", 0.95)


def test_stored_fit_draws_its_profile():
    fit, axes = pickle.loads((ROOT / "tests" / "stored" / "fit.pickle").read_bytes()), new_axes()
    fit.plot_profile("y", axes=axes)
    assert np.interp(tuple(fit.interval("y")), *axes.lines[0].get_data()) == approx([1, 1], 1e-3)


def test_pickle_names_no_private_module():
    fit = fit_normal()
    assert b"e04kcf._" not in pickle.dumps([fit, fit.interval("mean"), fit.minima])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_copy_keeps_the_cost(duplicate):
    assert duplicate(fit_normal()).interval("mean").success


def test_callback_that_is_falsy_is_called_beside_a_bar():
    class Recorder(list):
        def __call__(self, state):
            self.append(state.nit)

    seen = Recorder()
    fit = fit_normal(callback=seen, progress=True)
    assert seen == list(range(1, fit.result.nit + 1))


def test_name_with_dollars_lies_where_mathjax_does_not_look():
    fit = e04kcf.fit(lambda **values: (values["$a$"] - 1) ** 2, {"$a$": 0}, errordef=1)
    table = e04kcf.compare(lambda x: (x @ x, 2 * x), [1], points={"$a$": [0]})
    for each in (fit, fit.result, table):
        root = ElementTree.fromstring(each._repr_html_().replace("<br>", "<br/>"))
        assert {"tex2jax_ignore", "mathjax_ignore"} <= set(root.get("class").split())
        assert "$a$" in root.itertext()
