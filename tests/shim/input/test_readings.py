"""What a value carries besides numbers is honoured or refused, and so is a second reading."""

import array
import pickle
import warnings
from typing import Annotated

import astropy.units as u
import lmfit
import numpy as np
import pandas as pd
import pint
import pytest
from astropy.table import Table
from pytest import approx

import e04kcf
from fits import DESIGN, LINE, LINE_ERRORS, Y, fit_line, line
from tools import polars


def bowl(x):
    return (x[0] - 2) ** 2 + (x[1] - 3) ** 2


def offsets(x):
    return x - [2, 3]


SOLVERS = {
    "minimize": lambda x0, bounds: e04kcf.minimize(bowl, x0, bounds=bounds).x,
    "many": lambda x0, bounds: e04kcf.minimize_many(bowl, [x0, x0], bounds=bounds).x[0],
    "fit": lambda x0, bounds: e04kcf.fit(bowl, x0, errordef=1, bounds=bounds).values,
    "scipy_method": lambda x0, bounds: e04kcf.scipy_method(bowl, x0, bounds=bounds).x,
    "least_squares": lambda x0, bounds: e04kcf.least_squares(offsets, x0, bounds=bounds).x,
    "fit_curve": lambda x0, bounds: (
        e04kcf.fit_curve(lambda _, *p: p, None, [2, 3], x0, sigma=1, bounds=bounds).values
    ),
    "array parameter": lambda x0, bounds: (
        e04kcf.fit(lambda w: bowl(w), {"w": x0}, errordef=1, bounds={"w": bounds}).result.x
    ),
}
CONTAINERS = {
    "tuples": lambda rows: tuple(map(tuple, rows)),
    "lists": lambda rows: list(map(list, rows)),
    "tuple of lists": lambda rows: tuple(map(list, rows)),
    "tuple of Series": lambda rows: tuple(map(pd.Series, rows)),
    "array": np.array,
    "iterators": lambda rows: map(iter, rows),
    "DataFrame": pd.DataFrame,
    "polars": lambda rows: polars().DataFrame(np.array(rows, float), orient="row"),
}


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


@pytest.fixture(params=CONTAINERS)
def container(request):
    return CONTAINERS[request.param]


@pytest.mark.parametrize(
    ("x0", "sides"),
    [
        ([1, 1], ([0, 0], [8, 8])),
        ([0, 0], ([0, 0], [8, 8])),
        ([0, 8], ([0, 0], [8, 8])),
        ([1, 1], ([-9, 0], [8, 9])),
        ([1, 1], ([0, 0], [np.inf] * 2)),
        ([6, 1], ([5, 0], [8, 9])),
    ],
)
def test_lows_and_highs_of_two_variables_are_refused(solver, container, x0, sides):
    with pytest.raises(e04kcf.InputError, match=r"list\(zip\(lows, highs\)\)"):
        solver(x0, container(sides))


def test_pairs_that_miss_the_start_in_one_variable_warn(solver, container):
    with pytest.warns(UserWarning, match="taken as pairs") as caught:
        assert solver([1, 1], container(([0, 1], [8, 9]))) == approx([1, 8])
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_pairs_that_alone_hold_the_start_are_pairs(solver, container):
    assert solver([1, 1], container(([0, 1.5], [0.5, 2]))) == approx([1.5, 2])


@pytest.mark.parametrize(
    ("x0", "bounds", "answer"),
    [
        ([0.5, 2.5], [(0, 1), (2, 2.75)], [1, 2.75]),
        ([-5, 9], [(0, 1), (2, 2.75)], [1, 2.75]),
        ([1, 1], [(1, 1), (1, 1)], [1, 1]),
        ([1, -9], [(0, None), (None, 1)], [2, 1]),
    ],
    ids=["both readings hold the start", "neither does", "they are the same", "None"],
)
def test_two_pairs_stay_pairs(solver, x0, bounds, answer):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solver(x0, bounds) == approx(answer)


@pytest.mark.filterwarnings("error")
def test_bounds_that_have_one_reading_are_never_doubted():
    fixed = {0: (0, 0), 1: (8, 8)}
    for bounds in (fixed, pd.DataFrame({"ub": [0, 8], "lb": [0, 8]})):
        assert list(e04kcf.minimize(bowl, [1, 1], bounds=bounds).x) == [0, 8]
    assert list(e04kcf.compare(bowl, [1, 1], jac=None, bounds=fixed).best.x) == [0, 8]
    assert list(e04kcf.fit(bowl, [0, 8], errordef=1, fixed=(True, True), restarts=2).values) == [
        0,
        8,
    ]


@pytest.mark.parametrize("name", ["least_squares", "fit_curve", "array parameter"])
@pytest.mark.parametrize("x0", [[1, 500], [1, 700]], ids=["both hold the start", "neither does"])
def test_scipys_spelling_is_refused_where_the_start_cannot_tell(name, x0):
    with pytest.raises(e04kcf.InputError, match="the start does not show which"):
        SOLVERS[name](x0, ([0, 400], [10, 600]))


@pytest.mark.parametrize("kind", [list, tuple])
def test_lows_and_highs_of_a_longer_array_have_one_reading(kind):
    bounds = {"w": kind([kind([0, 0, 0]), kind([1, 2, 9])])}
    fit = e04kcf.fit(lambda w: (w - 5) @ (w - 5), {"w": [1, 1, 1]}, errordef=1, bounds=bounds)
    assert fit.values["w"] == approx([1, 2, 5])


def test_labels_of_bounds_do_not_matter_to_a_start_without_names(solver):
    assert solver([1, 1], pd.DataFrame([(0, 1), (0, 9)], ["x", "y"])) == approx([1, 3])


def test_label_named_unit_is_no_unit():
    assert e04kcf.minimize(bowl, pd.Series({"unit": 1, "units": 1})).x == approx([2, 3])


@pytest.mark.parametrize("options", [{}, {"jac": "cs"}, {"vectorized": True}], ids=str)
def test_unit_that_cancels_is_applied_to_a_cost(options):
    def cost(flux):
        return ((flux - 5) * u.Jy / (2 * u.mJy)) ** 2

    assert e04kcf.fit(cost, {"flux": 4}, errordef=1, **options).stderr["flux"] == approx(0.002)


PINT = pint.UnitRegistry()
OTHER_UNITS = {
    **{name: PINT.Unit(name) for name in ("degree", "mrad", "dB", "octave", "byte")},
    "mag": u.mag(1),
    "dex": u.dex(1),
}


@pytest.mark.parametrize("unit", OTHER_UNITS.values(), ids=OTHER_UNITS)
def test_angle_or_logarithm_is_a_unit_that_does_not_cancel(unit):
    def quantity(numbers):
        return PINT.Quantity(numbers, unit) if isinstance(unit, PINT.Unit) else numbers * unit

    with pytest.raises(e04kcf.InputError, match="must be a plain number"):
        fit_line(y=quantity(Y))
    assert e04kcf.least_squares(lambda x: quantity(DESIGN @ x - Y), [0, 0]).x == approx(LINE)


@pytest.mark.parametrize(("unit", "factor"), [("deg/arcmin", 60), ("ppm", 1e-6), ("radian", 1)])
def test_ratio_of_like_units_cancels(unit, factor):
    assert fit_line(y=PINT.Quantity(Y, unit)).result.x == approx(factor * LINE)


def test_array_that_converts_itself_is_asked_to():
    class Percent(np.ndarray):
        def __float__(self):
            return self.item() / 100

    fit = e04kcf.fit(lambda x: np.array(100 * bowl(x)).view(Percent), [1, 1], errordef=1)
    assert fit.stderr == approx([1, 1])


@pytest.mark.parametrize("options", [{}, {"jac": "cs"}, {"vectorized": True}], ids=str)
def test_any_one_unit_has_a_minimum_but_no_errors(options):
    def area(x):
        return (1 + bowl(x.T)) * u.km**2

    result = e04kcf.minimize(area, [1, 1], **options)
    assert (result.x, result.fun) == (approx([2, 3]), approx(1))
    with pytest.raises(e04kcf.InputError, match="is in km2, but must be a plain number"):
        e04kcf.fit(area, [1, 1], errordef=1, **options)


def test_masked_value_is_undefined():
    def fun(x):
        return np.ma.masked if x[0] <= 0 else x[0] - np.log(x[0])

    assert e04kcf.minimize(fun, [50]).x == approx([1])


def test_rows_of_a_table_keep_their_mask():
    table = Table(np.ma.masked_equal([[1, -999], [4, 6]], -999), names=["p", "q"])

    def squares(x, row):
        return sum((each - x[0]) ** 2 for each in row if each is not np.ma.masked)

    assert e04kcf.minimize_many(squares, [0], data=table).x[:, 0] == approx([1, 5])


def test_lmfit_parameter_that_does_not_vary_is_fixed():
    start = lmfit.create_params(a={"value": 3, "vary": False}, b={"value": 1, "max": 1.2})
    fit = e04kcf.fit(line, start, errordef=1, bounds=(0, None))
    assert (fit.values, fit.states) == ({"a": 3, "b": 1.2}, {"a": "fixed", "b": "upper"})
    with pytest.raises(e04kcf.InputError, match="leave no room"):
        e04kcf.fit(line, start, errordef=1, bounds=(2, None))
    with pytest.raises(e04kcf.InputError, match="share one box"):
        e04kcf.minimize_many(bowl, [start, start])


def test_number_with_limits_that_cannot_be_read_is_refused():
    class Variable(float):
        lower, floating = 0, True

    with pytest.raises(e04kcf.InputError, match="has limits that cannot be read"):
        e04kcf.minimize(bowl, [Variable(1), 1])


def test_shape_in_an_annotation_is_no_limit():
    def cost(x: Annotated[np.ndarray, (2, 2), "a vector"]):
        return bowl(x)

    assert e04kcf.fit(cost, [1, 1], errordef=1).values == approx([2, 3])


class OneBuffer:
    def __init__(self):
        self.gradient = array.array("d", [0, 0])

    def __call__(self, x):
        residual = DESIGN @ x - Y
        self.gradient[0], self.gradient[1] = 2 * residual @ DESIGN
        return residual @ residual, self.gradient


def test_gradient_buffer_that_is_used_again(process_pool):
    for executor in (None, process_pool):
        fit = e04kcf.fit(OneBuffer(), [0, 0], jac=True, errordef=1, executor=executor)
        assert (fit.values, fit.stderr) == (approx(LINE), approx(LINE_ERRORS))


def test_error_of_a_wrong_call_opens_from_where_it_was_stored():
    stored = b"ce04kcf._solve.catching\nCallError\n(Vwrong\ntR."
    assert isinstance(pickle.loads(stored), e04kcf.InputError)
