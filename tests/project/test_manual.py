"""The manual's code blocks and the examples, run as a reader would run them.

A page's Python blocks share one session. A `text` block straight after code is its output.
"""

import os
import re
import shutil
import sys

import numpy as np
import pytest
from pytest import approx

import e04kcf
from tools import EXAMPLES, ROOT, numbers, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
# Installing has its own tests, and ./dev is what runs these.
SETS_UP = re.compile(r"^(pip install|meson |\./dev |sudo )", re.MULTILINE)


def blocks(page, language):
    return [
        (code, shown) for kind, code, shown in BLOCK.findall(page.read_text()) if kind == language
    ]


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=os.path.basename)
def test_python_blocks(page, folder):
    script = "\nprint('\\f', end='')\n".join(code for code, _ in blocks(page, "python"))
    done = run(sys.executable, "-c", script, cwd=folder, env={"MPLBACKEND": "agg"})
    assert "Warning" not in done.stderr
    for (_, shown), printed in zip(blocks(page, "python"), done.stdout.split("\f"), strict=True):
        assert shown in printed


@pytest.mark.parametrize("page", PAGES, ids=os.path.basename)
def test_other_blocks(page, folder):
    assert {kind for kind, _, _ in BLOCK.findall(page.read_text())} <= {"python", "sh", "text"}
    for code, shown in blocks(page, "sh"):
        if not SETS_UP.search(code):
            assert shown in run("bash", "-e", "-c", code, cwd=folder).stdout


@pytest.mark.parametrize("page", PAGES, ids=os.path.basename)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"[`',]", "", target.read_text()))
            assert anchor in [each.lower().replace(" ", "-") for each in headings]


def test_classic_steps_name_their_files():
    text = (ROOT / "docs" / "algorithm.md").read_text()
    steps = re.split(r"(?m)^\d+\. ", text[text.index("## Classic") : text.index("## Shared")])[1:]
    files = [re.findall(r"`([\w/]+\.f90)`", step) for step in steps]
    assert len(files) == 13
    assert all(files)
    assert [name for each in files for name in each if not (ROOT / "fortran" / name).exists()] == []


@pytest.mark.parametrize(
    "path", sorted((ROOT / "fortran" / "legacy").glob("[ex]04*.f90")), ids=lambda path: path.stem
)
def test_public_routine_comments_each_argument(path):
    text = path.read_text().partition("end subroutine")[0]
    arguments = re.findall(r"\w+", re.search(rf"(?s)subroutine {path.stem}\((.*?)\)", text)[1])
    commented = re.findall(r"(?m):: (\w+)(?:\(.*?\))? +! \w", text)
    assert sorted(commented) == sorted(arguments)


def test_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in e04kcf.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_old_program_and_its_funct2_from_python_agree(folder):
    build = "gfortran examples/decay.f $(e04kcf config --libs) && ./a.out"
    printed = run("bash", "-c", build, cwd=folder).stdout
    ifail, f, *x = numbers(re.sub(r"\w+ +=", "", printed).replace("D", "E"))
    t, y = np.arange(8), np.array([5.52, 3.49, 2.36, 1.60, 1.19, 0.90, 0.76, 0.65])
    linear = np.linalg.lstsq(np.column_stack([np.exp(-x[1] * t), np.ones(8)]), y, rcond=None)
    assert (ifail, x[0], x[2], f) == approx((0, *linear[0], *linear[1]))

    text = run(sys.executable, EXAMPLES / "decay.py").stdout
    assert float(re.search(r"fun +(\S+)", text)[1]) == approx(f)
    assert numbers(re.search(r"A, K, B = \[(.*)\]", text)[1]) == [3, 0.25, 2]


def test_likelihood_example_matches_the_closed_form():
    text = run(sys.executable, EXAMPLES / "likelihood.py").stdout
    sample = np.random.default_rng(0).normal(10, 2, size=500)
    sigma = sample.std()
    expected = [sample.mean(), sigma / np.sqrt(500), sigma, sigma / np.sqrt(1000)]
    expected += list(sample.mean() + np.array([-1, 1]) * sigma * np.expm1(1.959964**2 / 500) ** 0.5)
    assert list(map(float, re.findall(r"\d+\.\d+", text))) == approx(expected, rel=1e-5)
