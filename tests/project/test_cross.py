"""The comparison behind `./dev cross`, which itself needs emulators and is not run here."""

import pytest

from compare import first_difference
from programs import PROGRAMS

NATIVE = ["IFAIL = 0", "1000001 0.1234567890E+01 end.", "exit status 0"]


def changed(old, new):
    return "\n".join(NATIVE).replace(old, new).splitlines()


@pytest.mark.parametrize("tolerance", [0, 1e-3])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("IFAIL = 0", "IFAIL = 3"),
        ("1000001", "1000002"),
        ("0.1234", "0.1334"),
        ("0.1234567890E+01", "NaN"),
        ("end.", "END."),
        (" end.", ""),
        ("status 0", "status 1"),
        ("\nexit status 0", ""),
        ("status 0", "status 0\nmore"),
    ],
)
def test_difference_is_found(old, new, tolerance):
    assert first_difference(NATIVE, changed(old, new), tolerance).startswith("line ")


def test_last_digit_counts_unless_there_is_a_tolerance():
    found = changed("890E", "891E")
    assert first_difference(NATIVE, NATIVE, 0) is None
    assert first_difference(NATIVE, found, 0) == "line 2 has 0.1234567891E+01 for 0.1234567890E+01"
    assert first_difference(NATIVE, found, 1e-6) is None


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_programs_exist(program):
    assert all(path.is_file() for path in program.sources)
