"""Fortran files as people keep them."""

import ctypes
import pickle
import re

import pytest
from pytest import approx

import e04kcf
from e04kcf import Compiled, CompileError
from problems import POWELL_BOUNDS, POWELL_F, POWELL_START, solve
from tools import EXAMPLES, SOURCES

FIXED = (EXAMPLES / "powell.f").read_text()
FREE = re.sub(r"(?m)^ +", "", FIXED.replace("C    ", "!", 1)).replace(" + R3*R", " &\n + R3*R")
NUMBERED = "".join(f"{line:72}POW{10 * k:05}\n" for k, line in enumerate(FIXED.splitlines()))
MAIN = (SOURCES / "reference.f").read_text()

FORMS = {
    "model.f": FIXED,
    "model.for": FIXED,
    "model.F": FIXED,
    "MODEL.FOR": FIXED,
    "model.f90": FREE,
    "model.F90": "#define TEN 10\n" + FREE.replace("10*", "TEN*"),
    "free form.f": FREE,
    "fixed form.f90": FIXED,
    "model.txt": FIXED,
    "-dash.f": FIXED,
    "crlf.f": FIXED.replace("\n", "\r\n") + "\x1a",
    "cr.f": FIXED.replace("\n", "\r"),
    "tabs.f": FIXED.replace("\n      ", "\n\t").replace(" + R3*R", "\n\t1 + R3*R"),
    "latin-1.f": "C     Müller's model, 20 °C, /* unclosed\n".encode("latin-1") + FIXED.encode(),
    "bom.f": FIXED.encode("utf-8-sig"),
    "utf-16.f": FIXED.encode("utf-16"),
    "numbered.f": NUMBERED,
    "numbered.F": NUMBERED.replace("\n", "\r\n"),
    "no last newline.f": FIXED.rstrip(),
    "with main.f": MAIN + FIXED,
    "main calls a lost library.f": MAIN.replace("IFAIL = 0", "CALL G05CBF(0)") + FIXED,
    "real8.f": FIXED.replace("DOUBLE PRECISION", "REAL*8"),
    "module.f90": f"module model\ncontains\n{FREE.rstrip()} SUBROUTINE\nend module\n",
    "bind.f90": FREE.replace("FC, GC)\n", "FC, GC) bind(c)\n", 1),
}


@pytest.fixture
def write(tmp_path):
    def file(name, content):
        path = tmp_path / "my models" / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


def minimum(*paths, **options):
    return solve(Compiled.from_source(*paths, **options), POWELL_START, POWELL_BOUNDS).fun


@pytest.mark.parametrize("name", FORMS)
def test_form(write, name):
    path = write(name, FORMS[name])
    assert minimum(path) == approx(POWELL_F, abs=1e-14)
    assert list(path.parent.iterdir()) == [path]


def test_several_files_in_any_order_with_a_module_and_an_include(write):
    user = FIXED.replace("      INTEGER N", "      USE WEIGHTS\n      INTEGER N")
    write("ten.inc", "integer, parameter :: ten = 10\n")
    module = write("weights.f90", "module weights\ninclude 'ten.inc'\nend module\n")
    assert minimum(write("a.f", user.replace("10*", "TEN*")), module) == approx(POWELL_F)


def test_flags_may_name_paths_relative_to_the_working_directory(write, monkeypatch):
    path = write("model.f", FIXED.replace("      INTEGER N", "      INCLUDE 'n.inc'"))
    monkeypatch.chdir(path.parent)
    (path.parent / "headers").mkdir()
    write("headers/n.inc", "      INTEGER N\n")
    assert minimum("model.f", flags="-Iheaders") == approx(POWELL_F)


def test_flags_and_symbol(write):
    path = write("model.F", FIXED.replace("10*", "TEN*").replace("FUNCT2", "OBJFUN"))
    assert minimum(path, flags="-DTEN=10 -O0", symbol="OBJFUN") == approx(POWELL_F)
    assert minimum(path, flags=["-DTEN=10"], symbol="objfun") == approx(POWELL_F)


def test_code_past_column_72_is_not_dropped_in_silence(write):
    path = write("long.f", FIXED.replace(" + 10*(S3*S)", " " * 40 + "+ 10*(S3*S)"))
    with pytest.raises(CompileError, match=r"line 11.*-ffixed-line-length-none"):
        minimum(path)
    assert minimum(path, flags="-ffixed-line-length-none") == approx(POWELL_F)


@pytest.mark.parametrize("declaration", ["REAL", "REAL*4", "DIMENSION"])
def test_single_precision_names_the_flag_that_promotes_it(write, declaration):
    text = FIXED.replace("FC, GC(N), P, Q, R, S, R3, S3", "GC(N)")
    path = write("single.f", text.replace("DOUBLE PRECISION", declaration))
    with pytest.raises(e04kcf.InputError, match=r"single precision.*-freal-4-real-8"):
        minimum(path)
    assert minimum(path, flags="-freal-4-real-8") == approx(POWELL_F, abs=1e-14)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("R3 = (R*R)*R", "R3 = (R*R*R", r"(?s)model\.f:9.*Expected a right parenthesis"),
        ("FUNCT2", "FUNCT1", "no routine FUNCT2.*funct1_"),
        ("R3 = (R*R)*R", "CALL CUBE(R, R3)", "undefined reference to `cube_'"),
        ("FC, GC)", "FC, GC, IFLAG)", "has 5 arguments"),
        ("XC(N), FC", "XC(:), FC", "assumed-shape"),
    ],
)
def test_source_that_cannot_be_used(write, old, new, words):
    with pytest.raises(e04kcf.InputError, match=words):
        minimum(write("model.f", FIXED.replace(old, new)))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("STOP", "STOP"),
        ("STOP 'NO DATA'", "STOP NO DATA"),
        ("STOP 7", "STOP 7"),
        ("ERROR STOP", "ERROR STOP"),
        ("ERROR STOP 3", "ERROR STOP 3"),
        ("CALL EXIT(0)", "EXIT 0"),
        ("CALL ABORT", "ABORT"),
        ("PAUSE", "PAUSE"),
        ("PAUSE 'CHECK'", "PAUSE CHECK"),
        ("PAUSE 12", "PAUSE 12"),
    ],
)
def test_stop_ends_the_solve_and_not_the_interpreter(write, statement, words):
    text = FIXED.replace("      END", f"      IF (FC.LT.3) {statement}\n      END")
    fun = Compiled.from_source(write("model.f", text))
    with pytest.raises(e04kcf.InputError, match=f"executed `{words}`") as caught:
        solve(fun, POWELL_START, POWELL_BOUNDS)
    assert 3 <= caught.value.result.fun < 215
    with pytest.raises(e04kcf.InputError, match="executed"):
        e04kcf.minimize_many(pickle.loads(pickle.dumps(fun)), [POWELL_START] * 9, workers=2)


def test_start_that_does_not_suit_the_routine():
    fun = Compiled.from_source(EXAMPLES / "powell.f")
    with pytest.raises(e04kcf.InputError, match=r"set GC\(4\), but the start has only 2"):
        solve(fun, [1, 2])
    assert "g[4] is nan" in solve(fun, [1, 2, 3, 4, 5]).message


def test_data_that_were_not_given_are_nan():
    fun = Compiled.from_source(SOURCES / "bowl.f90", symbol="bowl")
    assert solve(fun, [1, 2]).ifail == solve(fun, [1, 2], args=([5],)).ifail == 3


def test_missing_file_or_compiler(monkeypatch):
    with pytest.raises(CompileError, match=r"absent\.f: No such file"):
        minimum("absent.f")
    monkeypatch.setenv("FC", "absent-fortran")
    with pytest.raises(CompileError, match=r"`absent-fortran` was not found.*apt-get install"):
        minimum(EXAMPLES / "powell.f")


def test_each_build_has_its_own_common_and_a_pickle_carries_it():
    first, second = (Compiled.from_source(EXAMPLES / "decay.f") for _ in range(2))
    _, readings = (ctypes.c_double * 8 * 2).in_dll(first.library, "readng_")
    readings[:] = [7 + 2.0**-t for t in range(8)]
    for fun in (first, pickle.loads(pickle.dumps(first))):
        assert solve(fun, [1, 1, 1], (0, None)).x == approx([1, 0.6931471805599453, 7])
    assert solve(second, [1, 1, 1], (0, None)).x[2] < 1


def test_objective_may_call_e04kcf_itself():
    fun = Compiled.from_source(SOURCES / "nested.f90")
    assert e04kcf.minimize(fun, [0]).x == approx([2])
