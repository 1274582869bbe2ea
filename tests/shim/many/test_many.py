"""Many fits, on threads, processes and a Dask cluster."""

import pickle

import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import Compiled, minimize_many
from problems import bits, failing_at, rosenbrock, solve, sphere
from tools import SOURCES

STARTS = np.random.default_rng(0).uniform(-2, 2, (200, 2))
DATA = np.linspace(0.5, 1.5, 200)[:, None]


def shifted(x, row):
    """The arithmetic of fortran/rosenbrock.f90."""
    if row[0] == 99:
        raise KeyError("a bad row")
    a, b = x[1] - x[0] * x[0], row[0] - x[0]
    return 100 * (a * a) + b * b, np.array([-400 * (x[0] * a) - 2 * b, 200 * a])


@pytest.fixture(scope="module")
def compiled():
    return Compiled.from_source(SOURCES / "rosenbrock.f90")


@pytest.fixture(params=["python", "compiled"])
def fun(request, compiled):
    return compiled if request.param == "compiled" else shifted


@pytest.fixture(scope="module")
def one_by_one():
    return [bits(solve(shifted, x, (-2, 2), args=(r,))) for x, r in zip(STARTS, DATA, strict=True)]


def fit(fun, data=DATA, **options):
    return minimize_many(fun, STARTS, data=data, jac=True, bounds=(-2, 2), **options)


@pytest.mark.parametrize("workers", [None, 1, 2, 7])
def test_any_number_of_workers_gives_the_bits_of_single_solves(fun, one_by_one, workers):
    assert list(map(bits, fit(fun, workers=workers))) == one_by_one


def test_executor_gives_the_bits_of_single_solves(fun, one_by_one, executor):
    assert list(map(bits, fit(fun, executor=executor))) == one_by_one


def test_exception_in_a_worker_keeps_the_finished_fits(executor, one_by_one):
    data = DATA.copy()
    data[150] = 99
    with pytest.raises(KeyError, match="a bad row") as caught:
        fit(shifted, data, executor=executor, workers=1)
    partial = caught.value.partial
    assert partial.success[143:150].all()
    assert partial.ifail[150] == -1
    assert all(bits(partial[k]) == one_by_one[k] for k in np.flatnonzero(partial.success))


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_interruption_keeps_the_finished_fits(kind):
    def interrupt(x):
        raise kind

    whole = minimize_many(rosenbrock, STARTS, jac=True)
    with pytest.raises(kind) as caught:
        minimize_many(failing_at(whole.nfev[:30].sum() + 1, interrupt), STARTS, jac=True, workers=1)
    partial = caught.value.partial
    assert list(map(bits, partial[:30])) == list(map(bits, whole[:30]))
    assert (partial.ifail[30:] == -1).all()
    assert (partial.x[30:] == STARTS[30:]).all()
    assert np.isnan(partial.fun[30:]).all()


def test_failed_fit_has_its_own_code(fun, one_by_one):
    data = DATA.copy()
    data[7] = np.nan
    batch = fit(fun, data)
    assert list(np.flatnonzero(~batch.success)) == [7]
    assert (batch[7].ifail, bits(batch[8])) == (3, one_by_one[8])
    assert "not finite" in batch[7].message
    assert repr(batch) == "<Batch of 200 fits: 199 SUCCESS, 1 NO_PROGRESS>"


def test_best_of_many_starts():
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + x[0] / 2, 4 * x * (x**2 - 1) + 0.5

    batch = minimize_many(wells, [[2], [-2], [0.8]], jac=True)
    assert list(np.sign(batch.x[:, 0])) == [1, -1, 1]
    assert bits(batch.best) == bits(batch[1]) == bits(batch[-2])
    assert len(batch[batch.fun > 0]) == 2
    assert bits(pickle.loads(pickle.dumps(batch)).best) == bits(batch.best)
    with pytest.raises(IndexError):
        batch[3]


def test_one_start_for_all_rows_and_options_for_each(fun, method):
    batch = minimize_many(fun, [0, 0], data=DATA[:5], jac=True, method=method)
    assert batch.x == approx(np.hstack([DATA[:5], DATA[:5] ** 2]))
    assert list(minimize_many(fun, [0, 0], data=DATA[:5], jac=True, maxfev=4).nfev) == [4] * 5


def test_rows_of_unequal_length():
    batch = minimize_many(lambda x, row: np.sum((x - row) ** 2), [0], data=[[1, 3], [1, 2, 6]])
    assert batch.x.ravel() == approx([2, 3])


def test_no_fits():
    assert len(minimize_many(sphere, np.empty((0, 2)), jac=True)) == 0


def test_progress_bar(compiled, capsys):
    fit(compiled, progress=True)
    assert "200/200" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"starts": [1, 2]}, r"shape \(fits, n\)"),
        ({"starts": [[1, 2], [np.nan, 0]]}, r"starts\[1, 0\] must be finite"),
        ({"data": [1, 2, 3]}, "starts has 200 rows, but data has 3"),
        ({"workers": 0}, "workers"),
        ({"executor": 4}, "executor"),
        ({"worker": 2}, "did you mean workers"),
    ],
)
def test_bad_argument(arguments, words):
    with pytest.raises(e04kcf.InputError, match=words):
        minimize_many(sphere, **{"starts": STARTS, "jac": True, **arguments})


def from_file(x, path):
    return (x - float(path.read_text())) @ (x - float(path.read_text()))


def test_dask_never_answers_from_its_cache(dask_client, tmp_path, monkeypatch):
    """It keeps a result for as long as any future of it lives."""
    kept, path = [], tmp_path / "reading"
    for name in ("submit", "map"):
        method = getattr(dask_client, name)
        keep = lambda *args, method=method, **more: kept.append(method(*args, **more)) or kept[-1]  # noqa: E731
        monkeypatch.setattr(dask_client, name, keep)
    for executor in (dask_client, dask_client.get_executor()):
        for centre in (10, 11):
            path.write_text(str(centre))
            assert minimize_many(from_file, STARTS[:4], args=path, executor=executor).x == approx(
                centre
            )
            pooled = e04kcf.minimize(from_file, [1, 2], path, executor=executor)
            assert bits(pooled) == bits(e04kcf.minimize(from_file, [1, 2], path))
    assert kept
