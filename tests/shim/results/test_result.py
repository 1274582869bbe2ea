"""What a result holds, and how it and the run are shown."""

import dataclasses
import pickle
import re
import sys

import matplotlib.figure
import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import fit_normal
from problems import (
    POWELL_BOUNDS,
    POWELL_START,
    ROSENBROCK_START,
    bits,
    powell,
    quadratic,
    rosenbrock,
    rosenbrock_hessian,
    solve,
    sphere,
    standard_errors,
)

matplotlib.use("agg")


def reference(method="adaptive", **options):
    return solve(powell, POWELL_START, POWELL_BOUNDS, method, **options)


def test_fields_of_the_reference_problem(method):
    result = reference(method)
    assert list(result.active) == ["lower", "free", "free", "lower"]
    assert result.multipliers == approx([0.2953, 0, 0, 5.907], rel=2e-4)
    assert result.projected_gradient_norm < 1e-8
    assert result.condition == approx(209.803 / 47.380, rel=1e-4)
    assert result.history is None


def test_upper_and_fixed():
    result = solve(sphere, [0, 0], {0: (-2, -1), 1: (3, 3)})
    assert (list(result.active), list(result.multipliers)) == (["upper", "fixed"], [2, 6])


def test_frozen_and_picklable():
    result = reference(history=True)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.fun = 0
    copy = pickle.loads(pickle.dumps(result))
    assert (bits(copy), repr(copy)) == (bits(result), repr(result))
    assert (copy.hess_inv == result.hess_inv).all()


def test_hess_is_the_curvature_at_the_answer(method):
    result = solve(rosenbrock, np.zeros(5), [(None, 0.8)] + [(None, None)] * 4, method)
    exact = rosenbrock_hessian(result.x)
    exact[0] = exact[:, 0] = 0
    assert result.hess == approx(exact, rel=1e-5, abs=1e-5)
    assert result.hess_inv == approx(np.linalg.pinv(exact), rel=1e-5)


@pytest.mark.parametrize("jac", [True, "cs", None])
@pytest.mark.parametrize("mean", [0, 10, 1e3, 1e5])
def test_standard_errors_match_the_closed_form(method, mean, jac):
    sample = np.random.default_rng(1).normal(mean, 0.3, 400)

    def likelihood(x):
        z = (sample - x[0]) / x[1]
        f = len(z) * np.log(x[1]) + z @ z / 2
        return (f, np.array([-z.sum(), len(z) - z @ z]) / x[1]) if jac is True else f

    result = solve(likelihood, [mean - 10, 1], [(-20, None), (1e-6, None)], method, jac=jac)
    assert result.x == approx([sample.mean(), sample.std()], abs=1e-7)
    expected = sample.std() / np.sqrt([400, 800])
    assert standard_errors(result) == approx(expected, rel=1e-5)


def test_singular_hessian_is_not_inverted(method):
    result = solve(quadratic([[1, 3], [3, 9]], [-1, -3]), [1, 2], None, method)
    assert result.hess == approx(np.array([[1, 3], [3, 9]]), rel=1e-6)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="singular"):
        assert np.isnan(result.hess_inv).all()


def test_unfinished_run_claims_no_curvature():
    result = solve(rosenbrock, ROSENBROCK_START, maxiter=3)
    assert np.isnan([*result.hess.flat, *result.hess_inv.flat, result.condition]).all()


def test_text_has_a_line_for_each_variable():
    lines = repr(reference()).splitlines()
    assert lines[0] == "Result for powell: success, ifail 0 (SUCCESS)"
    assert lines[-5].split() == ["value", "lower", "upper", "gradient", "state"]
    assert lines[-1].split() == ["x[3]", "1", "1", "3", "5.907e+00", "lower"]


@pytest.mark.large
def test_text_is_shortened_for_large_n():
    text = repr(solve(sphere, np.ones(300)))
    assert len(text.splitlines()) < 30
    assert "x[299]" in text


def test_html_escapes_the_users_text():
    def fun(x):
        return sphere(x)

    fun.__name__ = "<script>&"
    html = solve(fun, [1])._repr_html_()
    assert "&lt;script&gt;&amp;" in html
    assert "<script>" not in html
    assert "<td>x[0]</td>" in html


def test_progress_table_is_aligned(method, capsys):
    result = reference(method, progress=True)
    header, *rows = capsys.readouterr().out.splitlines()
    assert [int(row.split()[0]) for row in rows] == list(range(result.nit + 1))
    assert float(rows[-1].split()[2]) == approx(result.fun, rel=1e-15)
    column_ends = {word.end() for word in re.finditer(r"\S+", header)}
    assert {word.end() for row in rows for word in re.finditer(r"\S+", row)} <= column_ends


def test_plot_draws_the_history():
    result = reference(history=True)
    above, below = (axes.lines[0].get_xydata().tolist() for axes in result.plot().axes)
    assert above == [[state.nfev, state.fun] for state in result.history]
    assert below == [[state.nfev, state.projected_gradient_norm] for state in result.history]
    assert (above[0], above[-1][1]) == ([1, 215], result.fun)


@pytest.mark.parametrize("scale", ["log", "symlog", "linear"])
def test_plot_keeps_the_scale_of_the_callers_axes(scale):
    figure = matplotlib.figure.Figure()
    axes = figure.subplots(2, sharex=True, subplot_kw={"xscale": scale})
    assert reference(history=True).plot(axes) is figure
    figure.draw_without_rendering()
    assert [(each.get_xscale(), len(each.lines)) for each in axes] == [(scale, 1)] * 2


def test_plot_needs_a_history():
    with pytest.raises(e04kcf.InputError, match="history=True"):
        reference().plot()


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("matplotlib.pyplot", "plot", lambda: reference(history=True).plot()),
        ("tqdm.auto", "progress", lambda: e04kcf.minimize_many(sum, [[1]], progress=True)),
        ("matplotlib.pyplot", "plot", lambda: fit_normal().plot_profile("mean")),
        ("tqdm.auto", "progress", lambda: fit_normal(progress=True)),
        ("scipy.optimize", "scipy", lambda: e04kcf.scipy_method(sum, [1])),
    ],
)
def test_missing_extra_names_the_install_command(monkeypatch, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=re.escape(f'pip install ".[{extra}]"')):
        use()
