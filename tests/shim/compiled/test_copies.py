"""The data in an objective's static storage go with every copy of it, or the copy is refused."""

import copy
import ctypes
import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx

from e04kcf import Compiled, InputError, minimize, minimize_many
from routines import fixed, from_text, funct2, lay_out, shared_library
from tools import need, numbers, run, run_python

SETTER = "SUBROUTINE SETC(V)\n{use}\nIMPLICIT DOUBLE PRECISION (A-H, O-Z)\n{head}\n{body}\nEND"


def setter(head, body, use=""):
    return fixed(SETTER.format(use=use, head=head, body=body))


def store(head, procedures):
    return f"module store\n{head}\ncontains\n{procedures}\nend module\n"


IN_COMMON = funct2("C = D", "COMMON /BLOCK/ D") + setter("COMMON /BLOCK/ D", "D = V")
STORES = {
    "SAVE": {
        "a.f": funct2("CALL GETC(C)") + setter("SAVE D", "D = V\nRETURN\nENTRY GETC(V)\nV = D")
    },
    "blank COMMON that a later file declares shorter": {
        "a.f": funct2("C = D(50)", "COMMON D(50)") + setter("COMMON D(50)", "D(50) = V"),
        "b.f": fixed("SUBROUTINE OTHER\nCOMMON E\nE = 0\nEND"),
    },
    "private module variable": {
        "a.f": funct2("C = GET()", use="USE STORE") + setter("", "CALL PUT(V)", "USE STORE"),
        "m.f90": store(
            "real(8), private :: d",
            "subroutine put(v)\nreal(8) v\nd = v\nend subroutine\n"
            "real(8) function get()\nget = d\nend function",
        ),
    },
    "module variable, beside the word allocatable": {
        "a.f": funct2("C = D", use="USE STORE") + setter("", "D = V", "USE STORE"),
        "m.f90": store("real(8) :: d = 1\nreal(8), allocatable :: unused(:)", ""),
    },
}
ADDRESSES = {
    "ALLOCATABLE in an INCLUDE": ("real(8), allocatable :: d(:)", "ALLOCATE(D(1))"),
    "POINTER to static storage": ("real(8), pointer :: d(:)\nreal(8), target :: t(1)", "D => T"),
}


def build(folder, files):
    lay_out(folder, files)
    return Compiled.from_source(*(folder / name for name in files if not name.endswith(".inc")))


def set_centre(fun, value):
    fun.library["setc_"](ctypes.byref(ctypes.c_double(value)))


def centres(fun, **options):
    return minimize_many(fun, np.zeros((8, 1)), **options).x


@pytest.mark.parametrize("name", STORES)
def test_data_arrive_in_another_process(tmp_path, remote, name):
    fun = build(tmp_path, STORES[name])
    for centre in (5, 7, 0):
        set_centre(fun, centre)
        assert centres(fun, executor=remote) == approx(centre)


@pytest.mark.parametrize("name", ADDRESSES)
def test_address_is_refused_and_runs_on_one_thread(tmp_path, remote, name):
    declaration, statement = ADDRESSES[name]
    text = funct2("C = D(1)", use="USE STORE") + setter("", f"{statement}\nD(1) = V", "USE STORE")
    fun = build(
        tmp_path, {"a.f": text, "m.f90": store("include 'd.inc'", ""), "d.inc": declaration}
    )
    set_centre(fun, 5)
    with pytest.raises(InputError, match=r"cannot go to another process.*ALLOCATABLE"):
        centres(fun, executor=remote)
    with pytest.warns(RuntimeWarning, match=r"one thread at a time.*ALLOCATABLE"):
        assert centres(fun, workers=2) == approx(5)


@pytest.mark.parametrize("route", ["from_library", "-l"])
def test_data_in_a_library_are_missed_and_refused(tmp_path, remote, route):
    if route == "-l":
        name = tmp_path.name.replace("_", "")
        shared_library(tmp_path, STORES["SAVE"]["a.f"].replace("FUNCT2", "UNUSED"), f"lib{name}.so")
        fun = from_text(tmp_path, funct2("CALL GETC(C)"), flags=f"-L{tmp_path} -l{name}")
    else:
        fun = Compiled.from_library(shared_library(tmp_path, IN_COMMON))
    set_centre(fun, 5)
    with pytest.raises(InputError, match="another F in a worker") as caught:
        centres(fun, executor=remote)
    assert not caught.value.partial.success.any()


def set_in_library(path, value):
    set_centre(Compiled.from_library(path), value)


def test_data_that_a_pools_initializer_sets_in_a_library(tmp_path):
    path = shared_library(tmp_path, IN_COMMON)
    fun, spawn = Compiled.from_library(path), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, set_in_library, (path, 5)) as pool:
        assert centres(fun, executor=pool) == approx(5)
        set_centre(fun, 5)
        assert centres(fun, executor=pool) == approx(5)
        set_centre(fun, 7)
        with pytest.raises(InputError, match="another F in a worker"):
            centres(fun, executor=pool)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda fun: pickle.loads(pickle.dumps(fun))])
def test_copies_have_separate_data(tmp_path, duplicate):
    fun = from_text(tmp_path, IN_COMMON)
    set_centre(fun, 3)
    first, second = duplicate(fun), duplicate(fun)
    set_centre(first, 5)
    assert [minimize(each, [0]).x[0] for each in (fun, first, second)] == approx([3, 5, 3])


@pytest.fixture
def megabyte(tmp_path):
    lay_out(tmp_path, {"big.f": funct2("C = D(131072)", "COMMON /BIG/ D(131072)")})
    return tmp_path / "big.f"


@pytest.mark.parametrize(
    "work",
    [
        "assert minimize(pickle.loads(pickle.dumps(fun)), [0]).x.round() == k",
        "assert minimize_many(fun, [[0]] * 2, executor=pool).x.max().round() == k",
    ],
    ids=["here", "in a worker"],
)
def test_data_sets_are_not_kept(megabyte, work):
    done = run_python(f"""
        import ctypes, os, pickle, numpy as np
        from concurrent.futures import ProcessPoolExecutor
        from e04kcf import *

        def resident(process):
            pages = int(open(f"/proc/{{process}}/statm").read().split()[1])
            return pages * os.sysconf("SC_PAGE_SIZE")

        fun = Compiled.from_source({str(megabyte)!r})
        data = np.asarray((ctypes.c_double * 131072).in_dll(fun.library, "big_"))
        with ProcessPoolExecutor(1) as pool:
            for k in range(200):
                data[:] = k
                {work}
                if k in (20, 199):
                    print(resident("self") + resident(pool.submit(os.getpid).result()))
    """)
    early, late = numbers(done.stdout)
    assert late - early < 40e6  # Keeping them would take 180e6.


def test_view_of_common_outlives_its_objective(megabyte):
    done = run_python(f"""
        import copy, ctypes, gc, numpy as np
        from e04kcf import Compiled

        fun = Compiled.from_source({str(megabyte)!r})
        gone = copy.deepcopy(fun)
        view = np.asarray((ctypes.c_double * 131072).in_dll(gone.library, "big_"))
        view[:] = 7
        del gone
        gc.collect()
        for _ in range(30):
            copy.deepcopy(fun)
        print(view.mean())
    """)
    assert numbers(done.stdout) == [7]


def test_temporary_folder_where_nothing_may_run(tmp_path, megabyte):
    """The folder is mounted in a namespace of the test's own."""
    folder = tmp_path / "noexec"
    folder.mkdir()
    mounted = (
        need("unshare"),
        "-rm",
        "sh",
        "-c",
        f'mount -t tmpfs -o noexec none {folder} && "$@"',
        "-",
    )
    if run(*mounted, "true", status=None).returncode:
        pytest.skip("this system allows no private mount")
    command = sys.executable, "-m", "e04kcf", "solve", megabyte, "--x0", "0"
    done = run(*mounted, *command, env={"TMPDIR": str(folder)}, status=2)
    assert f"{folder} is mounted noexec, set the environment variable TMPDIR" in done.stderr
