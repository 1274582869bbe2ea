"""A fit of a compiled objective sees the data that it would see alone."""

import copy
import ctypes
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

from e04kcf import Compiled, InputError, minimize, minimize_many
from problems import bits
from routines import CENTRES, fixed, from_text, funct2, lay_out, shared_library
from tools import run

KEEPS = {
    "flag in IUSER": (
        "IF (IUSER(2) .EQ. 0) IUSER(3) = NINT(63*RUSER(1))\nIUSER(2) = 1\nC = IUSER(3)/63D0",
        "",
    ),
    "scratch behind the row": ("IF (RUSER(2) .NE. RUSER(2)) RUSER(2) = RUSER(1)\nC = RUSER(2)", ""),
    "flag in SAVE": ("IF (K .EQ. 0) C = RUSER(1)\nK = 1", "SAVE C\nDATA K /0/"),
    "count in COMMON": ("K = K + 1\nIF (K .EQ. 1) C = RUSER(1)", "COMMON /KEPT/ C, K"),
    "rare write": ("IF (ABS(RUSER(1) - 1.5) .LT. 0.01) D = 1\nC = RUSER(1) + D", "SAVE D"),
}
# It leaves its centre in COMMON for so long that another thread would overwrite it.
SCRATCH = fixed("""
    SUBROUTINE PASS(A, B)
    DOUBLE PRECISION A, B, S
    COMMON /SCRAT/ S, K
    VOLATILE S, K
    S = A
    DO I = 1, 200000
    K = I
    END DO
    B = S
    END
""")
RACER = funct2("CALL PASS(RUSER(1), C)", data=True)


def fit(fun, data=CENTRES, **options):
    return minimize_many(fun, [0], data=data, **options)


@pytest.fixture(scope="module", params=KEEPS)
def keeper(request, tmp_path_factory):
    """An objective that has never been called, and the bits of its fits, each from a new copy."""
    fun = from_text(tmp_path_factory.mktemp("keeper"), funct2(*KEEPS[request.param], data=True))
    alone = [minimize(copy.deepcopy(fun), [0], (row,)) for row in CENTRES]
    assert np.median([each.x - row for each, row in zip(alone, CENTRES, strict=True)]) == approx(0)
    return fun, list(map(bits, alone))


@pytest.mark.parametrize("workers", [1, 2, 7])
def test_what_a_fit_keeps_stays_with_it(keeper, workers):
    fun, alone = copy.deepcopy(keeper[0]), keeper[1]
    for _ in range(2):
        assert list(map(bits, fit(fun, workers=workers))) == alone


def test_what_a_fit_keeps_stays_with_it_on_an_executor(keeper, executor):
    fun, alone = copy.deepcopy(keeper[0]), keeper[1]
    assert list(map(bits, fit(fun, executor=executor, workers=1))) == alone


def test_arrays_that_all_fits_are_given_are_fresh_for_each(tmp_path):
    body = "IF (IUSER(1) .EQ. 7) RUSER(1) = RUSER(1) + 1\nIUSER(1) = 0\nC = RUSER(1)"
    fun = from_text(tmp_path, funct2(body, data=True))
    ruser = np.array([4.0])
    assert minimize_many(fun, CENTRES, args=(ruser, [7]), workers=1).x == approx(5)
    assert ruser == 4


def test_reading_past_a_row_gives_nan_and_not_the_next(tmp_path):
    batch = fit(from_text(tmp_path, funct2("C = RUSER(2)", data=True)), workers=1)
    assert np.isnan(batch.fun).all()


def test_count_of_calls_in_common_is_the_batchs(tmp_path):
    fun = from_text(tmp_path, funct2("K = K + 1\nC = RUSER(1)", "COMMON /COUNT/ K", data=True))
    calls = fit(fun).nfev.sum()
    assert ctypes.c_int.in_dll(fun.library, "count_").value == calls


def test_fits_that_were_not_alone_are_left_out_of_a_partial_batch(tmp_path):
    body, declarations = KEEPS["flag in SAVE"]
    text = funct2(f"IF (RUSER(1) .GT. 1.04) STOP\n{body}", declarations, data=True)
    with pytest.raises(InputError, match="STOP") as caught:
        fit(from_text(tmp_path, text))
    partial = caught.value.partial
    assert partial.x[partial.success] == approx(CENTRES[partial.success])


def test_first_call_that_keeps_its_row_is_found_after_equal_rows(tmp_path):
    rows = np.array([[1], [1], [1], [2], [3]])
    fun = from_text(tmp_path, funct2(*KEEPS["flag in SAVE"], data=True))
    assert fit(fun, rows).x == approx(rows)


def test_rare_write_is_found_however_dear_the_first_call(tmp_path):
    body, declarations = KEEPS["rare write"]
    setup = "IF (K .EQ. 0) CALL SYSTEM('sleep 0.11')\nK = 1"
    fun = from_text(tmp_path, funct2(f"{setup}\n{body}", f"{declarations}, K", data=True))
    assert fit(fun, [[1], [2], [1.5], [3]]).x[:, 0] == approx([1, 2, 2.5, 3])


@pytest.mark.parametrize("workers", [1, 2])
def test_what_the_last_fit_keeps_does_not_reach_the_next_batch(tmp_path, workers):
    fun = from_text(tmp_path, funct2(*KEEPS["rare write"], data=True))
    for _ in range(20):
        assert fit(fun, [[1], [1.5]], workers=workers).x[:, 0] == approx([1, 2.5])


def test_what_one_fit_sets_and_a_later_one_clears_is_found(tmp_path):
    body = "IF (RUSER(1) .EQ. 1) D = 9\nIF (RUSER(1) .EQ. 3) D = 0\nC = RUSER(1) + D"
    rows = np.tile([[1], [2], [3]], (16, 1))  # Each chunk gets the three.
    batch = fit(from_text(tmp_path, funct2(body, "SAVE D", data=True)), rows)
    assert batch.x == approx(rows + 9 * (rows == 1))


def test_link_time_optimisation_does_not_hide_storage(tmp_path):
    fun = from_text(tmp_path, funct2(*KEEPS["flag in SAVE"], data=True), flags="-flto")
    assert fit(fun).x == approx(CENTRES)


@pytest.mark.parametrize("again", [True, False], ids=["scratch", "kept"])
def test_first_call_that_allocates(tmp_path, again):
    body = "IF (.NOT. ALLOCATED(W)) THEN\nALLOCATE(W(1))\nW = RUSER(1)\nEND IF\n"
    body += "W = RUSER(1)\nC = W(1)" if again else "C = W(1)"
    fun = from_text(tmp_path, funct2(body, "ALLOCATABLE W(:)\nSAVE W", data=True))
    if again:
        assert fit(fun).x == approx(CENTRES)
        return
    with pytest.raises(InputError, match="keeps something from one fit"):
        fit(fun)


def test_first_call_that_cannot_be_undone_is_suspected(tmp_path):
    path = shared_library(tmp_path, funct2(*KEEPS["flag in SAVE"], data=True))
    with pytest.warns(RuntimeWarning, match="every fit has the same answer"):
        fit(Compiled.from_library(path))


@pytest.mark.parametrize(
    ("rows", "expect", "kind", "words"),
    [
        (2, pytest.warns, RuntimeWarning, "every fit has the same answer"),
        (64, pytest.raises, InputError, "not reset between fits"),
    ],
    ids=["the caller keeps the same row", "the caller keeps another"],
)
def test_first_call_that_cannot_be_undone_in_a_worker(tmp_path, rows, expect, kind, words):
    path = shared_library(tmp_path, funct2(*KEEPS["flag in SAVE"], data=True))
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as pool, expect(kind, match=words):
        fit(Compiled.from_library(path), CENTRES[:rows], executor=pool, workers=1)


@pytest.fixture(params=["from_library", "-l"])
def in_a_library(request, tmp_path):
    if request.param == "from_library":
        return Compiled.from_library(shared_library(tmp_path, RACER + SCRATCH))
    shared_library(tmp_path, SCRATCH, "libscratch.so")
    return from_text(tmp_path, RACER, flags=f"-L{tmp_path} -lscratch")


def test_common_in_a_library_runs_on_one_thread_at_a_time(in_a_library, executor):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        batch = fit(in_a_library, np.tile(CENTRES, (4, 1)), executor=executor)
    assert list(map(bits, batch)) == list(map(bits, fit(in_a_library))) * 4
    has_threads = not type(executor).__name__.startswith("Process")
    assert sum("one thread at a time" in str(each.message) for each in caught) == has_threads


def test_workers_are_not_given_to_a_library(in_a_library):
    with pytest.warns(RuntimeWarning, match=r"one thread at a time.*library") as caught:
        assert fit(in_a_library, workers=2).x == approx(CENTRES)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("route", ["source", "object file"])
def test_common_of_a_build_is_not_shared_among_threads(tmp_path, executor, route):
    lay_out(tmp_path, {"a.f": RACER, "h.f": SCRATCH})
    run("gfortran", "-c", "-fPIC", "h.f", cwd=tmp_path)
    fun = Compiled.from_source(tmp_path / "a.f", tmp_path / ("h.f" if route == "source" else "h.o"))
    alone = [bits(minimize(fun, [0], (row,))) for row in CENTRES]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for options in ({}, {"workers": 2}, {"executor": executor}):
            assert list(map(bits, fit(fun, **options))) == alone


@pytest.mark.parametrize("route", ["source", "library"])
def test_single_solves_on_the_callers_threads_take_turns(tmp_path, route):
    if route == "source":
        pair = [from_text(tmp_path, RACER + SCRATCH)] * 2
    else:
        path = shared_library(tmp_path, RACER + SCRATCH)
        pair = [Compiled.from_library(path) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(lambda fun, row: minimize(fun, [0], (row,)), pair * 32, CENTRES)
        assert list(map(bits, results)) == list(map(bits, fit(pair[0])))


def test_bare_pointer_into_a_library_has_one_thread_by_default(tmp_path):
    library = ctypes.CDLL(shared_library(tmp_path, RACER + SCRATCH))
    fun = Compiled(library["funct2_"])
    assert list(map(bits, fit(fun))) == list(map(bits, fit(fun, workers=1)))


def test_file_units_are_not_shared_among_threads(tmp_path, monkeypatch):
    lay_out(tmp_path, {"one.dat": "1\n"})
    monkeypatch.chdir(tmp_path)
    body = "OPEN(10, FILE='one.dat')\nREAD(10, *) C\nCLOSE(10)\nC = C*RUSER(1)"
    with pytest.warns(RuntimeWarning, match=r"one thread at a time.*reads files"):
        assert fit(from_text(tmp_path, funct2(body, data=True)), workers=2).x == approx(CENTRES)


def test_files_that_only_the_main_program_reads_are_no_obstacle(tmp_path):
    text = fixed("OPEN(10)\nREAD(10, *) A\nEND") + funct2(*KEEPS["flag in SAVE"], data=True)
    assert fit(from_text(tmp_path, text), workers=2).x == approx(CENTRES)
