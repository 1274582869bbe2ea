"""The installed library's Fortran routines, called by address with callbacks in Python.

Every array has its least length, with guard cells on both sides. Every call checks the guards, that
no input has changed, and that no callback was called outside the box.
"""

import contextlib
import ctypes
from types import SimpleNamespace

import numpy as np

from tools import SOURCES, config, run

EASY = "n ibound {} bl bu x f {} iw liw w lw {} ifail"
FULL = "n funct {} monit iprint maxcal eta xtol {} stepmx ibound bl bu x hesl lh hesd istate f g"
ARGUMENTS = {
    "e04jaf": EASY.format("", "", ""),
    "e04jyf": EASY.format("funct1", "", "iuser ruser"),
    "e04kcf": EASY.format("", "g", ""),
    "e04kyf": EASY.format("funct2", "g", "iuser ruser"),
    "e04kzf": EASY.format("funct2", "g", "iuser ruser"),
    "e04lyf": EASY.format("funct2 hess2", "g", "iuser ruser"),
    "e04kdf": FULL.format("", "delta") + " iw liw w lw ifail",
    "e04lbf": FULL.format("h", "") + " iw liw w lw ifail",
    "e04hcf": "n funct x f g iw liw w lw ifail",
    "e04hdf": "n funct h x g hesl lh hesd iw liw w lw ifail",
}
VALUES, FULLS, CHECKS = ["e04jaf", "e04jyf"], ["e04kdf", "e04lbf"], ["e04hcf", "e04hdf"]
MINIMISERS = [name for name in ARGUMENTS if name not in CHECKS]
INPUTS = "n ibound liw lw lh iprint maxcal eta xtol delta stepmx"
PAD, MARK = 16, -777


def build(folder):
    library, *runtime = config("--libs")
    whole = "-Wl,--whole-archive", library, "-Wl,--no-whole-archive", *runtime
    flags = "-shared", "-fPIC", "-Wl,-z,defs", *config("--cflags")
    run("cc", *flags, SOURCES / "by_name.c", *whole, "-o", "family.so", cwd=folder)
    return folder / "family.so"


def least_lengths(name, n):
    """Return a routine's least workspace lengths, as they are published."""
    half = n * (n - 1) // 2
    liw, lw = n + 2, max(n * (n + 7), 10)
    if name in VALUES:
        lw = max(half + 12 * n, 13)
    elif name == "e04kyf":
        lw = max(half + 10 * n, 11)
    elif name in FULLS:
        liw, lw = 2, max(half + 7 * n, 8)
    elif name in CHECKS:
        liw, lw = 1, (3 if name == "e04hcf" else 5) * n
    return {"liw": liw, "lw": lw, "lh": max(half, 1)}


def packed(matrix):
    return np.asarray(matrix)[np.tril_indices(len(matrix), -1)]


def view(address, length=1, kind=ctypes.c_double):
    return np.ctypeslib.as_array((kind * length).from_address(address))


def whole(address, length=1):
    return view(address, length, ctypes.c_int)


class StopError(Exception):
    """Raised with a number, it makes FUNCT or H set IFLAG to that."""


class Callbacks:
    """Callbacks that keep a log. `fun` returns (F, gradient), and `hess` a matrix."""

    def __init__(self, n, fun, hess):
        self.n, self.fun, self.hess = n, fun, hess
        self.points, self.hessians, self.monitored, self.order, self.errors = [], [], [], [], []

    def funct1(self, n, x, f, *_):
        self.funct2(n, x, f, None)

    def funct2(self, _, x, f, g, *rest):
        self.points.append(view(x, self.n).copy())
        view(f)[0], gradient = self.fun(self.points[-1].copy())
        if g:
            view(g, self.n)[:] = gradient

    def hess2(self, _, x, hesl, lh, hesd, *rest):
        self.hessians.append((view(x, self.n).copy(), view(hesd, self.n).copy(), whole(lh)[0]))
        matrix = np.atleast_2d(self.hess(view(x, self.n).copy()))
        view(hesl, whole(lh)[0])[: len(packed(matrix))] = packed(matrix)
        view(hesd, self.n)[:] = np.diag(matrix)

    def funct(self, iflag, *rest):
        assert whole(iflag)[0] == 2
        self.funct2(*rest)

    def h(self, iflag, *rest):
        assert whole(iflag)[0] >= 0
        self.hess2(*rest)

    def monit(self, _, x, f, g, istate, gpjnrm, cond, posdef, niter, nf, *rest):
        seen = {"x": view(x, self.n), "g": view(g, self.n), "istate": whole(istate, self.n)}
        seen |= {"f": view(f)[0], "gpjnrm": view(gpjnrm)[0], "cond": view(cond)[0]}
        seen |= {"posdef": whole(posdef)[0], "niter": whole(niter)[0], "nf": whole(nf)[0]}
        self.monitored.append(SimpleNamespace(**{key: each.copy() for key, each in seen.items()}))

    def pointer(self, name, count):
        def call(*addresses):
            self.order.append(name)
            try:
                getattr(self, name)(*addresses)
            except StopError as stop:
                whole(addresses[0])[0] = stop.args[0]
            except BaseException as error:  # ctypes would only print it
                self.errors.append(error)

        return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(call)


class Family:
    def __init__(self, path):
        self.path, self._library = path, ctypes.CDLL(str(path))
        self.around = contextlib.nullcontext

    def __call__(self, name, fun, start, bounds=(-1e6, 1e6), hess=None, **given):
        """Returns the arguments on exit, and as `log` the callbacks. `given` overrides any."""
        n = len(start)
        lower, upper = np.broadcast_to(np.array(bounds, float), (n, 2)).T
        values = {"n": n, "ibound": 0, "ifail": 1, "iprint": 1, "maxcal": 200 * n, "eta": 0.5}
        values |= {"xtol": 0.0, "delta": 0.0, "stepmx": 1e5, **least_lengths(name, n), **given}
        reals = {"w": values["lw"], "hesl": values["lh"], "hesd": n, "f": 1, "g": n, "ruser": 1}
        values |= {key: np.full(max(length, 1), np.nan) for key, length in reals.items()}
        integers = {"iw": values["liw"], "istate": n, "iuser": 1}
        values |= {key: np.full(max(length, 1), MARK) for key, length in integers.items()}
        values |= {"x": np.array(start, float), "bl": lower, "bu": upper, **given}
        cells = {key: guarded(value) for key, value in values.items()}

        log = Callbacks(n, fun, hess)
        counts = {"funct1": 5, "funct2": 6, "hess2": 7, "funct": 9, "h": 10, "monit": 14}
        pointers = {key: log.pointer(key, count) for key, count in counts.items()}
        by_name = {"e04jaf": ("funct1", 3), "e04kcf": ("funct2", 4)}
        if name in by_name:
            pointers["by name"] = log.pointer(*by_name[name])
            slot = ctypes.c_void_p.in_dll(self._library, f"given_{by_name[name][0]}")
            slot.value = ctypes.cast(pointers["by name"], ctypes.c_void_p).value
        names = ARGUMENTS[name].split()
        addresses = [pointers.get(key) or cells[key][PAD:].ctypes for key in names]
        with self.around():
            self._library[f"{name}_"](*addresses)

        if log.errors:
            raise log.errors[0]
        out = {key: cells[key][PAD:-PAD] for key in names if key in cells}
        for key in out:
            assert np.all(np.delete(cells[key], slice(PAD, -PAD)) == MARK), key
            if key in INPUTS.split():
                assert np.array_equal(out[key], [values[key]], equal_nan=True), key
        for point in [*log.points, *(x for x, *_ in log.hessians)] if "bl" in out else ():
            assert np.all((out["bl"] <= point) & (point <= out["bu"]))
        scalars = {key: out[key].item() for key in ("f", "ifail") if key in out}
        return SimpleNamespace(**out | scalars, log=log)


def guarded(value):
    array = np.atleast_1d(value)
    return np.pad(
        array.astype(np.intc if array.dtype.kind == "i" else float), PAD, constant_values=MARK
    )
