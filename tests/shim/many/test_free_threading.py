"""A free-threaded Python keeps its GIL off, and its batches use threads."""

import sys
import sysconfig
import threading
from functools import partial
from pkgutil import resolve_name

import numpy as np
import pytest
from pytest import approx

from e04kcf import fit_curve_many, minimize_many
from e04kcf._many import schedule
from tools import run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CENTRES = np.linspace(1, 2, 40)
CHECKS = [
    f"e04kcf.{place}check_for_a_race"
    for place in ("_many.task._", "_curves.task._", "_curves.runs.Runs.")
]


def many_fits(note, **options):
    def fun(x, centre):
        return note(np.cosh(x[..., 0] - centre))

    batch = minimize_many(fun, [0], data=CENTRES.tolist(), **options)
    return batch.x[:, 0].tolist(), batch.nfev.tolist()


def many_curves(note, **options):
    t = np.arange(9.0)
    ys = np.outer(CENTRES, t) + 0.1 * (t == 0)
    if "nan_policy" in options:
        ys[::3, 2] = np.nan
    batch = fit_curve_many(lambda t, a: note(a * t), t, ys, [1], **options)
    return batch.values[:, 0].tolist(), batch.nfev.tolist()


BATCHES = {
    "fits": many_fits,
    "vectorized fits": partial(many_fits, vectorized=True, catch=ValueError),
    "curves": many_curves,
    "curves with gaps": partial(many_curves, nan_policy="omit", sigma=np.linspace(1, 2, 9)),
    "curves with a loss": partial(many_curves, loss="huber", loss_scale=1),
}


@pytest.fixture
def set_gil(monkeypatch):
    monkeypatch.setattr(schedule, "cores", lambda: 2)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    return lambda on: monkeypatch.setattr(sys, "_is_gil_enabled", lambda: on, raising=False)


def test_import_leaves_the_gil_as_it_was():
    code = "import sys, e04kcf; print(getattr(sys, '_is_gil_enabled', lambda: True)())"
    done = run("env", "-u", "PYTHON_GIL", sys.executable, "-c", code)
    has_gil = not sysconfig.get_config_var("Py_GIL_DISABLED")
    assert (done.stdout, done.stderr) == (f"{has_gil}\n", "")


@pytest.mark.parametrize("batch", BATCHES)
@pytest.mark.parametrize(
    ("has_gil", "workers", "uses_threads"),
    [(True, None, False), (False, None, True), (False, 1, False)],
)
def test_python_objective_has_threads_only_with_no_gil(
    set_gil, batch, has_gil, workers, uses_threads
):
    set_gil(has_gil)
    threads = set()

    def note(value):
        threads.add(threading.current_thread())
        return value

    assert BATCHES[batch](note, workers=workers)[0] == approx(CENTRES)
    assert (threads != {threading.current_thread()}) == uses_threads


@pytest.mark.parametrize("batch", BATCHES)
def test_values_that_threads_have_spoilt_are_not_kept(set_gil, monkeypatch, batch):
    """Each thread's values are wrong until its runs are over, as if from another's buffer."""
    set_gil(False)
    state = threading.local()

    def marking(check):
        def marked(*arguments):
            state.is_checking = True
            try:
                check(*arguments)
            finally:
                state.is_checking = False

        return marked

    for name in CHECKS:
        monkeypatch.setattr(name, marking(resolve_name(name)))

    def note(value):
        is_alone = threading.current_thread() is threading.main_thread()
        return value if is_alone or getattr(state, "is_checking", False) else value * 0.5

    with pytest.warns(RuntimeWarning, match="run again on one thread"):
        found = BATCHES[batch](note)
    assert found == BATCHES[batch](note, workers=1)
    assert found[0] == approx(CENTRES)
