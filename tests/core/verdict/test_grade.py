"""The manual's table of codes is the function `grade`."""

import itertools
import re

import numpy as np

from e04kcf._codes import Reason
from fortran_text import CORE
from tools import ROOT

FIELDS = re.findall(r"logical :: (\w+)", (CORE / "verdict" / "evidence.f90").read_text("utf-8"))


def table(heading):
    """The cells of each row of the table that begins so."""
    text = (ROOT / "docs" / "algorithm.md").read_text("utf-8").split(f"| {heading} |")[1]
    rows = text.split("\n\n")[0].replace("`", "").splitlines()[2:]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]


def test_all_the_evidence_is_explained():
    assert [name for name, _ in table("Evidence")] == FIELDS


def test_table_gives_the_same_grade_for_all_evidence(parts):
    rows = [
        (
            compile(condition, "", "eval"),
            [int(code), Reason[why.upper().replace(" ", "_") or "NONE"]],
        )
        for condition, code, why in table("Condition")
    ]
    cases = list(itertools.product([False, True], repeat=len(FIELDS)))
    expected = []
    for case in cases:
        names = dict(zip(FIELDS, case, strict=True), otherwise=True)
        expected.append(next(given for holds, given in rows if eval(holds, {}, names)))
    assert np.array_equal(parts.grades(cases), expected)
