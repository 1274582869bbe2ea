"""Single parts of the core, built from its sources with the invariants asserted.

tests/fortran/parts.f90 has the other side of each method here.
"""

import ctypes
from typing import NamedTuple

import numpy as np

from fortran_text import CORE, in_build_order
from tools import SOURCES, run

REALS = ctypes.POINTER(ctypes.c_double)
OBJECTIVE = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_int), REALS, REALS, REALS)


def build(folder):
    left_out = "checks_off", "large_builtin", "large_lapack", "dispatch", "dispatch_quick"
    sources = sorted(p for p in CORE.rglob("*.f90") if p.stem not in left_out)
    flags = "-shared", "-fPIC", "-frecursive", "-fcheck=bounds", "-finit-real=snan"
    files = *in_build_order(sources), SOURCES / "parts.f90"
    run("gfortran", *flags, *files, "-o", "parts.so", cwd=folder)
    return folder / "parts.so"


class Model(NamedTuple):
    h: np.ndarray
    free: np.ndarray
    """The free variables, in the factor's order."""
    root: np.ndarray | None
    """L, or None if the factor has been lost."""


class Parts:
    def __init__(self, path):
        self.path, self._library = path, ctypes.CDLL(str(path))

    def _call(self, name, *arguments):
        """Pass copies of the arguments by address, and return the copies."""
        copies = [each if callable(each) else _for_fortran(each) for each in arguments]
        self._library[name + "_"](*(getattr(each, "ctypes", each) for each in copies))
        return [each if callable(each) or each.ndim else each.item() for each in copies]

    def start(self, fun, x, lower=-np.inf, upper=np.inf, max_step=1e100):
        """Start a run of fun, which returns (F, gradient). Returns the run's unit of F."""
        n = len(x)

        def objective(_, point, f, g):
            f[0], np.ctypeslib.as_array(g, (n,))[:] = fun(np.array(point[:n]))

        self._fun, zero = OBJECTIVE(objective), np.zeros(n)
        box = zero + lower, zero + upper
        return self._call("start", self._fun, n, *box, zero + x, float(max_step), 0.0)[-1]

    def evaluate(self, x):
        self._call("evaluate_at", self._fun, x)

    def advance(self, x, f, g):
        self._call("advance_to", self._fun, x, f, g)

    def line_search(self, p):
        """The point found, or None."""
        *_, x, found = self._call("search", self._fun, p, p, False)
        return x if found else None

    def cubic_minimiser(self, rise, slope0, slope1):
        return self._call("cubic", rise, slope0, slope1, 0.0)[-1]

    def noise(self):
        """Measure the noise in F, and that in G relative to its change over one size."""
        return self._call("estimate_noise", self._fun, 0.0, 0.0)[1:]

    def grades(self, evidence):
        """The code and the reason for each row, which has evidence_t's fields in order."""
        blank = np.zeros((2, len(evidence)), int)
        return self._call("grades", len(evidence), np.transpose(evidence), blank)[-1].T

    def set_model(self, h, free=True):
        self._n = len(h)
        self._call("set_model", self._n, h, np.broadcast_to(free, self._n))

    def model(self):
        n = self._n
        blanks = np.zeros((n, n)), np.zeros(n), 0, np.zeros(n, int), False
        a, diagonal, m, free, factored = self._call("get_model", *blanks)
        h = np.triu(a, 1) + np.triu(a, 1).T + np.diag(diagonal)
        return Model(h, free[:m] - 1, np.tril(a[:m, :m]) if factored else None)

    def choose_free(self, free):
        self._call("choose_free", free)

    def add_rank_two(self, u, v):
        """H + u u' - v v'."""
        self._call("add_rank_two", u, v)

    def secant_update(self, s, y, cubic=0.0, unit=1.0):
        self._call("secant", unit + np.zeros(len(s)), s, y, cubic)
        return self.model()

    def subproblem(self, g, radius, unit=1.0, shift=0.0, differenced=True):
        """The step, and whether it is the Newton step. H times the step is checked on the way."""
        units = unit + np.zeros(len(g))
        given = g, differenced, units, radius, shift
        *_, p, hp, interior = self._call("subproblem", *given, g, g, False)
        h = self.model().h
        assert np.linalg.norm((hp - h @ p) * units) <= 1e-12 * (abs(h) @ abs(p)) @ units
        return p, bool(interior)


def _for_fortran(value):
    return np.array(value, float if np.asarray(value).dtype.kind == "f" else np.intc, order="F")
