"""What stands in more than one language agrees, by name, and in both directions."""

import re

import pytest

from e04kcf import _codes, _protocol
from fortran_text import CORE, FORTRAN, integers

BINDING = FORTRAN / "binding"
CODES = integers(CORE / "state" / "codes.f90")
SETTINGS = integers(CORE / "state" / "settings.f90")
WORKSPACE = integers(CORE / "state" / "workspace.f90")
CALLBACK = integers(CORE / "objective" / "callback.f90")
COVARIANCE = integers(CORE / "covariance" / "covariance.f90")
PACKED = integers(BINDING / "packed_settings.f90")
ARGUMENTS = integers(FORTRAN / "legacy" / "arguments.f90")
LINE_LENGTH = integers(FORTRAN / "legacy" / "messages.f90")["line_length"]
# The public names of the exit codes are longer than the core's.
SHORT_NAMES = {
    "evaluation_limit": "limit",
    "probable_minimum": "probable",
    "loose_minimum": "loose",
    "doubtful_minimum": "doubtful",
    "unlikely_minimum": "unlikely",
    "wrong_gradient": "wrong_derivative",
}


def family(numbers, prefix):
    return {name.removeprefix(prefix): k for name, k in numbers.items() if name.startswith(prefix)}


def members(kind):
    names = getattr(kind, "__members__", None) or filter(str.isupper, vars(kind))
    return {name.lower(): getattr(kind, name) for name in names}


def places(names, first=1):
    return {name.lower(): k for k, name in enumerate(names, first)}


def c_names(file, pattern):
    """The names in the list that the pattern's group finds."""
    return re.findall(r"\w+", re.search(pattern, (BINDING / file).read_text(), re.DOTALL)[1])


def test_exit_codes():
    shim = {SHORT_NAMES.get(name, name): code for name, code in members(_codes.Ifail).items()}
    assert family(CODES, "code_") == {**shim, "running": -2}


@pytest.mark.parametrize(
    ("kind", "numbers", "prefix"),
    [
        (_codes.Reason, CODES, "reason_"),
        (_codes.Curvature, CODES, "curvature_"),
        (_codes.Finding, CODES, "finding_"),
        (_codes.Axis, CODES, "axis_"),
        (_codes.State, CODES, "state_"),
        (_protocol.Method, SETTINGS, "method_"),
        (_protocol.Gradient, SETTINGS, "gradient_"),
        (_protocol.Ibound, ARGUMENTS, "ibound_"),
    ],
)
def test_codes(kind, numbers, prefix):
    assert family(numbers, prefix) == members(kind)


def test_limits():
    assert (SETTINGS["largest_n"], LINE_LENGTH) == (_protocol.LARGEST_N, _protocol.LINE_LENGTH)


@pytest.mark.parametrize(
    ("kind", "prefix", "length"),
    [(_protocol.InW, "w_", "header_words"), (_protocol.InIW, "iw_", "count_words")],
)
def test_layout_of_the_workspace(kind, prefix, length):
    assert family(WORKSPACE, prefix) == {name: k + 1 for name, k in members(kind).items()}
    assert WORKSPACE[length] == getattr(_protocol, length.upper()) == len(members(kind))


@pytest.mark.parametrize(
    ("kind", "name"), [(_protocol.IntegerSettings, "integer"), (_protocol.RealSettings, "real")]
)
def test_order_of_the_settings(kind, name):
    assert family(PACKED, f"{name}_") == places(kind._fields)
    assert PACKED[f"packed_{name}s"] == len(kind._fields)


@pytest.mark.parametrize(
    "declaration",
    [
        f"integers({PACKED['packed_integers']})",
        f"reals({PACKED['packed_reals']})",
        f"iw(fits, n + {WORKSPACE['count_words']})",
        f"figures({COVARIANCE['figure_words']})",
        f"text({LINE_LENGTH})",
    ],
)
def test_lengths_that_f2py_checks(declaration):
    assert declaration in (BINDING / "_core.pyf").read_text()


def test_order_of_a_covariances_figures():
    names = _protocol.Figures._fields
    assert family(COVARIANCE, "figure_") == {**places(names), "words": len(names)}


def test_requests_to_the_host():
    in_c = places(c_names("host.h", r"enum \{\s*(ASK_.*?)\}"), first=0)
    assert family(CALLBACK, "ask_") == family(in_c, "ask_")
    assert members(_protocol.Ask).items() < family(CALLBACK, "ask_").items()


def test_words_that_the_host_shares_as_iuser():
    words = c_names("host.h", r"typedef struct \{\s*int (.*?);")
    assert family(CALLBACK, "word_") == places(words)
    assert CALLBACK["host_words"] == len(words)


def test_faults_of_a_compiled_objective():
    in_c = places(c_names("foreign.h", r"enum \{ (FOREIGN_.*?)\}"), first=0)
    assert family(in_c, "foreign_") == members(_protocol.Fault)


@pytest.mark.parametrize(
    ("kind", "variable"),
    [(_protocol.Host, "parts"), (_protocol.Routine, "routine"), (_protocol.Curves, "tables")],
)
def test_order_of_the_hosts_parts(kind, variable):
    names = c_names("host.c", rf'PyArg_ParseTuple\({variable}, "[^"]*",(.*?)\)')
    parts = [
        name for name in names if name not in ("host", "shared") and not name.endswith("_Type")
    ]
    assert tuple(parts) == kind._fields
