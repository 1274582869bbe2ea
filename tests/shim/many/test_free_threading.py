"""A free-threaded Python keeps its GIL off, and its batches use threads."""

import sys
import sysconfig
import threading

import numpy as np
import pytest
from pytest import approx

from e04kcf import fit_curve_many, minimize_many
from e04kcf._many import schedule
from tools import run

CENTRES = np.linspace(1, 2, 40)


def many_fits(note, **options):
    batch = minimize_many(
        lambda x, c: note((x[0] - c[0]) ** 2), [0], data=CENTRES[:, None], **options
    )
    return batch.x[:, 0]


def many_curves(note, **options):
    t = np.arange(5.0)
    ys = np.outer(CENTRES, t) + np.array([0.1, 0, 0, 0, 0])
    return fit_curve_many(lambda t, a: note(a * t), t, ys, [1], **options).values[:, 0]


def test_import_leaves_the_gil_as_it_was():
    code = "import sys, e04kcf; print(getattr(sys, '_is_gil_enabled', lambda: True)())"
    done = run("env", "-u", "PYTHON_GIL", sys.executable, "-c", code)
    assert (done.stdout, done.stderr) == (
        f"{not sysconfig.get_config_var('Py_GIL_DISABLED')}\n",
        "",
    )


@pytest.mark.parametrize("batch", [many_fits, many_curves])
@pytest.mark.parametrize(
    ("has_gil", "workers", "uses_threads"),
    [(True, None, False), (False, None, True), (False, 1, False)],
)
def test_python_objective_has_threads_only_with_no_gil(
    monkeypatch, batch, has_gil, workers, uses_threads
):
    monkeypatch.setattr(sys, "_is_gil_enabled", lambda: has_gil, raising=False)
    monkeypatch.setattr(schedule, "cores", lambda: 2)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    threads = set()

    def note(value):
        threads.add(threading.current_thread())
        return value

    assert batch(note, workers=workers) == approx(CENTRES)
    assert (threads != {threading.current_thread()}) == uses_threads
