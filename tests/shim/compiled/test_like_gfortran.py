"""from_source gives the value that a main program, compiled the plain way, prints."""

import re
import shlex
from typing import NamedTuple

import pytest

from e04kcf import Compiled, CompileError, InputError, minimize
from routines import fixed, from_text, funct2, lay_out
from tools import SOURCES, run


class Project(NamedTuple):
    files: dict
    sources: str
    """In the order that gfortran needs."""
    centre: float
    flags: str = ""
    before: str = ""
    """A shell command that leaves what an earlier build would have left."""


def module(name, line, use=""):
    return f"module {name}\n{use}\n{line}\nend module\n"


def constant(value):
    return module("consts", f"double precision, parameter :: cval = {value}")


def parameter(value):
    return fixed(f"PARAMETER (K = {value})")


USER = funct2("C = CVAL", use="USE CONSTS")
INCLUDER = funct2("C = K", "INCLUDE 'params.inc'")
CALLER = funct2("CALL HELPER(C)")
HELPER = fixed("SUBROUTINE HELPER(C)\nDOUBLE PRECISION C\nC = 5\nEND")
READER = funct2("OPEN(10, FILE='données.dat', STATUS='OLD')\nREAD(10, *) C\nCLOSE(10)")
STALE = "mkdir -p {0} && gfortran -fsyntax-only -J{0} old.f90"
EDITED = {"old.f90": constant(3), "src/consts.f90": constant(5), "src/a.f": USER}

PROJECTS = {
    "old module file beside the source": Project(
        EDITED, "src/consts.f90 src/a.f", 5, before=STALE.format("src")
    ),
    "old module file in the working folder": Project(
        EDITED, "src/consts.f90 src/a.f", 5, before=STALE.format(".")
    ),
    "old module file behind -I": Project(
        EDITED, "src/consts.f90 src/a.f", 5, "-I mods", STALE.format("mods")
    ),
    "old module file under another module": Project(
        {
            **EDITED,
            "src/twice.f90": module("twice", "real, parameter :: two = 2 * cval", "use consts"),
            "src/a.f": funct2("C = TWO", use="USE TWICE"),
        },
        "src/consts.f90 src/twice.f90 src/a.f",
        10,
        before=STALE.format("src") + " src/twice.f90",
    ),
    "module file with no source, in the working folder": Project(
        EDITED, "src/a.f", 3, before=STALE.format(".")
    ),
    "module file with no source, behind -J": Project(
        EDITED, "src/a.f", 3, "-Jmods", STALE.format("mods")
    ),
    "private variable": Project(
        {
            "m.f90": "module m\nprivate\npublic get\nreal :: k = 4\ncontains\n"
            "function get()\nk = k + 1\nget = k\nend function\nend module\n",
            "a.f": funct2("C = GET()", use="USE M"),
        },
        "m.f90 a.f",
        5,
    ),
    "a namesake in a module": Project(
        {
            "m.f90": module("m", f"contains\n{funct2('C = 3').rstrip()} SUBROUTINE"),
            "a.f": funct2("C = 5"),
        },
        "m.f90 a.f",
        5,
    ),
    "an include in each folder": Project(
        {
            "a/params.inc": parameter(2),
            "a/a.f": funct2("CALL HELPER(C)\nC = C + 10*K", "INCLUDE 'params.inc'"),
            "b/params.inc": parameter(3),
            "b/b.f": HELPER.replace("C = 5", "INCLUDE 'params.inc'\n      C = K"),
        },
        "a/a.f b/b.f",
        23,
    ),
    "-I before another source's folder": Project(
        {
            "a/a.f": INCLUDER,
            "b/b.f": HELPER,
            "b/params.inc": parameter(3),
            "c/params.inc": parameter(5),
        },
        "a/a.f b/b.f",
        5,
        "-Ic",
    ),
    "include beside a link": Project(
        {"a/a.f": INCLUDER, "a/params.inc": parameter(3), "b/params.inc": parameter(5)},
        "b/a.f",
        5,
        before="ln -s ../a/a.f b/a.f",
    ),
    "#include from above, in a DOS file": Project(
        {
            "src/a.F": funct2("C = CVAL", '#include "../c.h"').replace("\n", "\r\n"),
            "c.h": "#define CVAL 5\n",
        },
        "src/a.F",
        5,
    ),
    "include that suits both forms": Project(
        {"a.f": INCLUDER, "params.inc": f"{'      PARAMETER (K =':72}&\n     & 5)\n"}, "a.f", 5
    ),
    **{
        f"macro in a {suffix} file": Project(
            {f"a{suffix}": funct2("C = CVAL")}, f"a{suffix}", 5, "-DCVAL=5D0"
        )
        for suffix in (".fpp", ".FPP", ".F", ".FTN", ".F90", ".F08")
    },
    "-cpp": Project({"a.f": funct2("C = CVAL")}, "a.f", 5, "-cpp -D CVAL=5D0"),
    "no macro without it": Project({"a.f": funct2("CVAL = 3\nC = CVAL")}, "a.f", 3, "-DCVAL=Z"),
    "-nocpp": Project({"a.F": funct2("C = 3\n#if 0\nC = 5\n#endif")}, "a.F", 5, "-nocpp"),
    "long line that the preprocessor drops": Project(
        {"a.F": funct2(f"C = 5\n#if 0\nC = {'1 + ' * 30}1\n#endif")}, "a.F", 5
    ),
    "macro named like a file": Project(
        {"a.F": funct2("C = 3\n#ifdef BIG\nC = 5\n#endif"), "BIG": ""}, "a.F", 5, "-D BIG"
    ),
    "file name in UTF-8": Project({"a.f": READER, "données.dat": "5\n"}, "a.f", 5),
    "string in UTF-8": Project({"a.f": funct2("C = LEN('é\xa0€') + INDEX('\xa0', ' ')")}, "a.f", 7),
    "string in Latin-1": Project(
        {"a.f": funct2("C = ICHAR('\xa0')").encode("latin-1")}, "a.f", 160
    ),
    "Ctrl-Z in a string": Project({"a.f": funct2("C = ICHAR('\x1a')")}, "a.f", 26),
    "integer overflow": Project(
        {"a.f": funct2("C = 3\nK = 2147483647*INT(X(1))\nL = K + 1\nIF (L .LT. K) C = 5")}, "a.f", 5
    ),
    "COMMON declared short": Project(
        {
            "a.f": funct2("C = 0\nDO I = 1, 4*N\nC = C + A(I)\nEND DO", "COMMON /D/ A(1)"),
            "b.f": fixed("BLOCK DATA\nREAL*8 A\nCOMMON /D/ A(4)\nDATA A /1, 2, 3, 4/\nEND"),
        },
        "a.f b.f",
        10,
    ),
    "function with a side effect": Project(
        {
            "a.f": funct2("C = 0\nIF (N .LT. 0 .AND. NEXT() .GT. 0) C = 9\nC = C + NEXT()"),
            "b.f": fixed("FUNCTION NEXT()\nDATA K /3/\nK = K + 1\nNEXT = K\nEND"),
        },
        "a.f b.f",
        5,
    ),
    **{
        f"flags of {flags}": Project({"a.f": CALLER, "h.f": HELPER}, "a.f", 5, flags, before)
        for flags, before in [
            ("h.o", "gfortran -c h.f"),
            ("libh.a", "gfortran -c h.f && ar rc libh.a h.o"),
            ("-L . -l h", "gfortran -c h.f && ar rc libh.a h.o"),
            ("-L. -lh", "gfortran -shared -fPIC h.f -o libh.so"),
            ("./libh.so", "gfortran -shared -fPIC h.f -o libh.so -Wl,-soname,libh.so"),
            ("-flto h.o", "gfortran -flto -c h.f"),
        ]
    },
    "-flto": Project(
        {"a.f": funct2("CALL HELPER(C)\nIF (N .GT. 1) STOP"), "h.f": HELPER}, "a.f h.f", 5, "-flto"
    ),
    "object file and C among the sources": Project(
        {
            "a.f": funct2("CALL HELPER(C)\nCALL MORE(C)"),
            "h.f": HELPER,
            "c.c": "void more_(double *c) { *c += 2; }",
        },
        "a.f h.o c.c",
        7,
        before="gfortran -c h.f",
    ),
}


def value(fun):
    return minimize(fun, [1], maxfev=1, errors="ignore").fun


@pytest.mark.parametrize("name", PROJECTS)
def test_same_value_as_the_plain_build(name, tmp_path, monkeypatch):
    files, sources, centre, flags, before = PROJECTS[name]
    lay_out(tmp_path, files)
    monkeypatch.chdir(tmp_path)
    run("sh", "-c", before)
    listing = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    names = sources.split()
    ours = [value(Compiled.from_source(*each, flags=flags)) for each in (names, names[::-1])]
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == listing

    run("gfortran", *names, SOURCES / "value.f90", *shlex.split(flags), "-o", "plain")
    plain = float(run("./plain", env={"LD_LIBRARY_PATH": "."}).stdout)
    assert ours == [plain, plain] == [(1 - centre) ** 2] * 2


LONG = f"{'      C = 2':72}+ 3\n"


@pytest.mark.parametrize(
    ("name", "files", "flags", "place"),
    [
        ("a.f", {"a.f": funct2("INCLUDE 'c.inc'"), "c.inc": LONG}, "", "c.inc, line 1"),
        (
            "a.f",
            {"a.f": funct2("INCLUDE 'b.inc'"), "i/b.inc": "\tinclude 'c.inc'\n", "c.inc": LONG},
            "-Ii",
            "c.inc, line 1",
        ),
        ("a.F", {"a.F": funct2('#include "c.h"'), "c.h": "\n" + LONG}, "", "c.h, line 2"),
        ("a.F", {"a.F": funct2(f"C = {' ' * 59}K+3")}, "-DK=200", "a.F, line 4"),
        ("a.f90", {"a.f90": funct2(LONG)}, "-ffixed-form", "a.f90, line 4"),
        ("a.f", {"a.f": funct2(LONG.replace("2       ", "LEN('!')"))}, "", "a.f, line 4"),
    ],
    ids=["include", "nested", "#include", "macro", "by flag", "after a string"],
)
def test_code_past_column_72_is_refused_wherever_it_is(
    tmp_path, monkeypatch, name, files, flags, place
):
    lay_out(tmp_path, files)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CompileError, match=rf"{re.escape(place)}: `\+ ?3` stands past column 72"):
        Compiled.from_source(name, flags=flags)


def test_directives_that_gfortran_would_skip_are_obeyed_with_a_warning(tmp_path):
    with pytest.warns(RuntimeWarning, match="-cpp") as caught:
        assert value(from_text(tmp_path, funct2("#define CVAL 5\nC = CVAL"))) == 16
    assert caught[0].filename.endswith("routines.py")


def test_no_break_spaces_are_mended_outside_strings(tmp_path):
    assert value(from_text(tmp_path, funct2("C\xa0=\xa0LEN('\xa0') + 3"))) == 16


def test_error_in_a_mended_file_names_the_original(tmp_path):
    with pytest.raises(CompileError, match=r"model\.f:4:"):
        from_text(tmp_path, funct2("C = (").encode("utf-16"))


def test_module_that_no_longer_compiles_is_not_replaced_by_its_old_file(tmp_path):
    lay_out(tmp_path, {"old.f90": constant(3), "consts.f90": constant("(5"), "a.f": USER})
    run("gfortran", "-fsyntax-only", "old.f90", cwd=tmp_path)
    with pytest.raises(CompileError, match=r"consts\.f90:3"):
        Compiled.from_source(tmp_path / "a.f", tmp_path / "consts.f90")


@pytest.mark.parametrize(
    ("flags", "words"),
    [("-fconvert=big-endian", "GFORTRAN_CONVERT_UNIT"), ("absent.o", r"absent\.o: No such file")],
)
def test_flag_that_cannot_work(tmp_path, flags, words):
    with pytest.raises(CompileError, match=words):
        from_text(tmp_path, funct2("C = 5"), flags=flags)


def test_two_modules_with_the_routine(tmp_path):
    routines = {name: funct2(f"C = {k}").rstrip() for name, k in (("a", 3), ("b", 5))}
    text = "".join(module(name, f"contains\n{each} SUBROUTINE") for name, each in routines.items())
    with pytest.raises(CompileError, match="__a_MOD_funct2 or __b_MOD_funct2"):
        from_text(tmp_path, text)
    assert value(from_text(tmp_path, text, symbol="__b_MOD_funct2")) == 16


@pytest.mark.parametrize("kind", ["INTEGER*8", "REAL*8"])
def test_iuser_of_another_type_is_refused_only_if_given(tmp_path, kind):
    fun = from_text(tmp_path, funct2("C = RUSER(1)", f"{kind} IUSER", data=True))
    assert minimize(fun, [0], ([5],)).x == pytest.approx(5)
    with pytest.raises(InputError, match="takes IUSER as"):
        minimize(fun, [0], ([5], [1, 2]))
