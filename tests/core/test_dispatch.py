"""The core's plain and vector copies: the same bits, and the instructions that each may use."""

import platform
import re

import pytest

from tools import config, link, need, run

pytestmark = pytest.mark.copies

SOURCES = "every_routine.f90", "awkward.f90", "traps.f90"
ON_X86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX is for x86-64")


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """One lets the library choose, and the other is held to the plain copies."""
    return [
        link(tmp_path_factory.mktemp("copies"), *SOURCES, *more, flags=config("--nag-library"))
        for more in ([], ["no_vectors.f90"])
    ]


@pytest.mark.parametrize(
    ("name", "runs", "largest"), [("e04kcf", 150, 30), ("e04jyf", 100, 40), ("e04lyf", 10, 200)]
)
def test_plain_and_vector_copies_give_the_same_bits(programs, name, runs, largest):
    vector, plain = (run(program, name, runs, largest).stdout for program in programs)
    assert vector == plain


def test_program_can_be_held_to_the_plain_copies(programs):
    """Or the test above would compare a copy with itself."""
    asks = ["__cpu_model" in run("nm", program).stdout for program in programs]
    assert asks == [platform.machine() == "x86_64", False]


@ON_X86
def test_only_the_vector_copies_need_avx():
    listing = run(need("objdump"), "-d", "--no-show-raw-insn", config("--libs")[0]).stdout
    _, *members = re.split(r"(?m)^(\S+):\s+file format.*", listing)
    code = dict(zip(members[::2], members[1::2], strict=True))
    vector = {name for name in code if "vec_core" in name}
    assert len(vector) == 2
    assert {name for name in code if re.search(r":\tv[a-z]", code[name])} == vector
    assert all(re.search(r"vmulpd.*%ymm", code[name]) for name in vector)


def test_no_copy_calls_the_vector_forms_of_log_or_exp():
    """They round otherwise than the scalar ones, and need another library."""
    needs = run("nm", "-u", config("--libs")[0]).stdout
    assert re.search(r"\blog\b", needs)
    assert "_ZGV" not in needs
