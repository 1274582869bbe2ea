"""The forms of a batch's data, start and sigma, and the ones that have two readings."""

import dask.array
import lmfit
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pytest import approx

from e04kcf import InputError, fit_curve, fit_curve_many
from peaks import NAMED, START, X, assert_is_fit, assert_is_loop, peak, peaks, truths

CUBE = peaks(2, 3)


def polynomial(x, w):
    return np.polyval(w, x)


def test_cube_gives_maps():
    batch = fit_curve_many(peak, X, CUBE, NAMED)
    assert (batch.shape, batch.names) == ((2, 3), tuple(NAMED))
    assert {batch.values["width"].shape, batch.stderr["width"].shape, batch.fun.shape} == {(2, 3)}
    assert batch.covariance.shape == (2, 3, 4, 4)
    assert repr(batch) == "<CurveBatch of 2 x 3 curves: 6 SUCCESS>"


@pytest.mark.parametrize(
    "ys",
    [
        CUBE.tolist(),
        np.asfortranarray(CUBE),
        CUBE.astype(">f4"),
        (100 * CUBE).astype(np.int16),
        dask.array.from_array(CUBE, chunks=2),
        xr.DataArray(CUBE, dims=["row", "column", "x"]),
    ],
    ids=lambda ys: type(ys).__name__,
)
@pytest.mark.parametrize("workers", [1, 2])
def test_forms_of_the_data(ys, workers):
    batch = fit_curve_many(peak, X.tolist(), ys, START, workers=workers)
    assert_is_loop(batch, peak, X, np.asarray(ys), START)


def test_one_curve_gives_a_batch_with_no_axes():
    batch = fit_curve_many(peak, X, CUBE[0, 0], START, sigma=0.1 + 0 * X)
    assert_is_fit(batch, (), fit_curve(peak, X, CUBE[0, 0], START, sigma=0.1))
    assert batch[()].success


@pytest.mark.parametrize("form", ["mesh", "open", "none"])
def test_model_decides_how_many_axes_a_curve_has(form):
    mesh = np.indices((5, 5), float)
    x = {"mesh": mesh, "open": np.ogrid[:5, :5], "none": None}[form]

    def plane(x, a, b):
        u, v = mesh if x is None else x
        return a * u + b * v

    ys = np.arange(5)[:, None, None] * mesh[0] + mesh[1] ** 1.1
    batch = fit_curve_many(plane, x, ys, lambda y: [y[1, 0], y[0, 1]])
    assert batch.shape == (5,)
    assert_is_loop(batch, plane, x, ys, lambda k: [ys[k][1, 0], ys[k][0, 1]])


def test_x_with_the_shape_of_all_the_data():
    x, ys = np.array([X, X**2]), peaks(3, 2)
    assert fit_curve_many(lambda x, a, b: a * x[0] + b * x[1], x, ys, [1, 1]).shape == (3, 2)


def test_start_for_each_curve():
    ys, rows = peaks(3), truths(3)
    named = [dict(zip(NAMED, row, strict=True)) for row in rows]
    forms = rows, rows.tolist(), named, dict(zip(NAMED, rows.T, strict=True)), pd.DataFrame(named)
    for start in (*forms, pd.DataFrame(rows), lambda y: rows[(ys == y).all(axis=1).argmax()]):
        batch = fit_curve_many(peak, X, ys, start, fixed="centre")
        assert_is_loop(batch, peak, X, ys, rows.__getitem__, fixed="centre")


def test_dict_mixes_maps_numbers_and_unknowns():
    start = NAMED | {"centre": truths(2, 3)[..., 1], "width": None}
    batch = fit_curve_many(peak, X, CUBE, start, fixed="centre")
    assert_is_loop(
        batch, peak, X, CUBE, lambda k: start | {"centre": start["centre"][k]}, fixed="centre"
    )


def test_values_of_one_batch_start_another():
    tied = {"area": lambda height, width: height * width}
    first = fit_curve_many(peak, X, CUBE, NAMED | {"area": 0}, tied=tied)
    second = fit_curve_many(peak, X, CUBE, first.values, tied=tied)
    assert second.values["area"] == approx(first.values["area"])


def test_function_may_return_its_names_in_any_order():
    def start(y):
        items = list((NAMED | {"height": y.max()}).items())
        return dict(items[::-1] if y[0] != CUBE[0, 0, 0] else items)

    batch = fit_curve_many(peak, X, CUBE, start)
    assert_is_loop(batch, peak, X, CUBE, lambda k: NAMED | {"height": CUBE[k].max()})


def test_function_cannot_change_the_data():
    def start(y):
        y[:] = 0
        return START

    assert_is_loop(fit_curve_many(peak, X, CUBE, start), peak, X, CUBE, START)


def test_lmfits_parameters_are_one_start_for_all():
    start = lmfit.create_params(
        **NAMED | {"width": {"value": 1, "min": 0.95}, "level": {"value": 0.5, "vary": False}}
    )
    assert_is_loop(fit_curve_many(peak, X, CUBE, start), peak, X, CUBE, start)


def test_lmfits_guess_starts_each_curve():
    model = lmfit.models.GaussianModel()
    batch = fit_curve_many(model, X, CUBE[0], lambda y: model.guess(y, x=X))
    assert_is_loop(batch, model, X, CUBE[0], lambda k: model.guess(CUBE[0][k], x=X))


def test_start_cannot_bring_other_limits_than_the_first():
    def start(y):
        return lmfit.create_params(**NAMED | {"level": {"value": y.min(), "vary": False}})

    batch = fit_curve_many(peak, X, CUBE[0], start)
    assert batch.ifail.tolist() == [0, 1, 1]
    assert "other limits or fixed values" in batch[1].message


@pytest.mark.parametrize("start", [np.ones(3), np.ones((3, 3))])
def test_array_parameter_as_long_as_the_batch(start):
    batch = fit_curve_many(polynomial, X, peaks(3), {"w": start})
    assert batch.values["w"].shape == batch.stderr["w"].shape == (3, 3)
    assert_is_loop(batch, polynomial, X, peaks(3), {"w": np.ones(3)})


def test_start_with_two_readings_is_refused():
    def model(x, w):
        return polynomial(x, np.atleast_1d(w))

    with pytest.raises(InputError, match=r"a list with a dict for each curve.*lambda y"):
        fit_curve_many(model, X, peaks(3), {"w": [1, 1, 1]})
    assert fit_curve_many(model, X, peaks(3), [{"w": 1}] * 3).values["w"].shape == (3,)
    assert fit_curve_many(model, X, peaks(3), lambda y: {"w": [1, 1, 1]}).values["w"].shape == (
        3,
        3,
    )


def test_sigma_with_two_readings_is_refused():
    ys, sigma = peaks(len(X)), 0.01 * (np.eye(len(X)) + 0.1)
    with pytest.raises(InputError, match=r"ys\[None\] and sigma for the first"):
        fit_curve_many(peak, X, ys, START, sigma=sigma)
    for given, own in (sigma, sigma), (sigma[None], sigma[1]):
        batch = fit_curve_many(peak, X, ys[None], START, sigma=given)
        assert_is_fit(batch, (0, 1), fit_curve(peak, X, ys[1], START, sigma=own))


def test_series_gives_a_table():
    values = fit_curve_many(peak, X, pd.DataFrame(peaks(3)), pd.Series(NAMED)).values
    assert (list(values.columns), values.shape) == (list(NAMED), (3, 4))


def test_labels_align_the_model_the_sigma_and_the_start():
    mesh = xr.DataArray(np.arange(3.0), dims="u"), xr.DataArray(np.arange(3.0), dims="v")
    ys = xr.DataArray([[1, 2], [3, 4]], dims=["i", "j"]) * mesh[0] + mesh[1] ** 2
    batch = fit_curve_many(lambda x, a, b: b * x[1] ** 2 + a * x[0], mesh, ys, [1, 1])
    assert batch.values == approx(np.array([[[1, 1], [2, 1]], [[3, 1], [4, 1]]]))

    ys = xr.DataArray(peaks(2, 2), dims=["i", "j", "x"])
    sigma, centre = 0.1 + abs(ys) / 10, ys.mean("x") / 10
    found = [
        fit_curve_many(peak, X, ys, NAMED | {"centre": c}, sigma=s, fixed="centre")
        for c, s in ((centre, sigma), (centre.T, sigma.T))
    ]
    assert_array_equal(found[0].covariance, found[1].covariance)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ys": CUBE.T}, r"returned shape \(40,\), but y has shape"),
        ({"ys": 3}, "must hold a curve along its last axis"),
        ({"ys": [[1, 2], [3]]}, "ys must be an array"),
        (
            {"x": xr.DataArray(X, dims="x"), "ys": xr.DataArray(peaks(40), dims=["x", "k"])},
            "ys.transpose",
        ),
        ({"start": np.ones((6, 4))}, r"the curves have the axes \(2, 3\)"),
        ({"x": X + 0 * CUBE}, "the one x that they share"),
        ({"start": lambda y: None}, "returned None"),
        ({"x": pd.Series(X)[::-1], "ys": pd.DataFrame(CUBE[0])}, r"x.loc\[ys.columns\]"),
        ({"start": [1, 2]}, "start has 2 values"),
        ({"sigma": np.ones((2, 3))}, r"\(2, 3, 1\) for each curve"),
        ({"sigma": -1}, "must be positive"),
        ({"bounds": {"hight": (0, 1)}}, "height"),
        ({"maxfev": 0}, "maxfev"),
        ({"workers": 0}, "workers"),
        ({"p0": START}, "ours is start"),
        ({"callback": print}, "no option callback"),
    ],
)
def test_bad_arguments(changes, words):
    with pytest.raises(InputError, match=words):
        fit_curve_many(peak, **{"x": X, "ys": CUBE, "start": START} | changes)
