"""Rules for the core that no compiler or linter enforces."""

import re

import pytest

from fortran_text import CORE, statements
from tools import ROOT

TEXTS = {path.stem: path.read_text() for path in sorted(CORE.rglob("*.f90"))}


def outermost(arguments):
    """The items of a list, without what stands in brackets."""
    while "(" in arguments:
        arguments = re.sub(r"\([^()]*\)", "", arguments)
    return [item.strip() for item in arguments.split(",")]


def routines(text):
    """The name, the statements, and the intent of each argument in order."""
    code = "\n".join(statements(text))
    for name, dummies, body in re.findall(
        r"(?s)(?:subroutine|function) (\w+)\((.*?)\)(.*?\nend (?:sub|fun))", code
    ):
        declared = re.findall(r"intent\((\w+)\).*:: (.*)", body)
        intents = {each: intent for intent, names in declared for each in outermost(names)}
        yield name, body.splitlines(), {each: intents.get(each) for each in outermost(dummies)}


def changes_to_inputs(texts):
    """Fortran lets a routine change what the pointers in an intent(in) argument point to."""
    found = [routine for text in texts for routine in routines(text)]
    signatures = {name: list(intents.values()) for name, _, intents in found}
    for name, body, intents in found:
        for line in body:
            changed = re.findall(r"^(?:if |where )? *(\w+)%[\w%]+ = ", outermost(line)[0])
            if call := re.search(r"\bcall (\w+)\((.*)\)$", line):
                pairs = zip(outermost(call[2]), signatures.get(call[1], ()), strict=False)
                changed += [a.split("%")[0] for a, intent in pairs if intent in ("out", "inout")]
            yield from (f"{name}: {line}" for each in changed if intents.get(each) == "in")


def bare_numbers(text):
    """Outside a definition there may be only the one-digit numbers that formulas are made of."""
    for line in statements(text):
        if "parameter" not in line:
            for number in re.findall(r"(?<![\w.])\d+\.?\d*(?:[ed][-+]?\d+)?", line):
                if not re.fullmatch(r"\d(\.0|\.0d0)?", number):
                    yield line


def test_routine_changes_only_what_its_intents_say():
    assert list(changes_to_inputs(TEXTS.values())) == []


@pytest.mark.parametrize(
    "line",
    [
        "here%x(1) = 0",
        "if (any(p > 0)) here%g = 0",
        "where (p > 0) here%x = 0",
        "call b(1, here%x)",
    ],
)
def test_change_through_a_pointer_is_seen(line):
    text = f"""
        subroutine a(here, p)
          type(point_t), intent(in) :: here
          {line}
        end subroutine a
        subroutine b(n, x)
          real, intent(out) :: x(n)
        end subroutine b"""
    assert list(changes_to_inputs([text])) == [f"a: {line}"]


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (
            r"(?m)^run%(n|set|box)\b.* = |(set|attach)_box\(run%",
            {"run", "solver", "covariance", "descent", "profile"},
        ),
        (
            r"\bhere%(x|f)(\([\w:]*\))? =>? |set_iterate\(here\b",
            {"iterate", "solver", "start", "advance", "far_floor"},
        ),
    ],
    ids=["the problem", "the iterate"],
)
def test_only_a_few_modules_change(change, allowed):
    """An intent of inout on a run or an iterate is no licence to pose another, or to move it."""
    code = {name: "\n".join(statements(text)) for name, text in TEXTS.items()}
    assert {name for name in code if re.search(change, code[name])} == allowed


def test_every_threshold_has_a_name():
    assert [line for text in TEXTS.values() for line in bare_numbers(text)] == []


@pytest.mark.parametrize("line", ["a = 100 * b", "a = 0.1_wp * b", "if (a < 1.0e-3_wp) return"])
def test_bare_threshold_is_seen(line):
    assert list(bare_numbers(line)) == [line]


def test_no_product_is_left_to_the_compiler():
    """It would order the sums by its options, and by the processor."""
    code = [line for text in TEXTS.values() for line in statements(text)]
    assert [line for line in code if re.search(r"\b(matmul|dot_product|norm2)\b", line)] == []


def names_with_two_meanings(texts):
    """A routine, a type or a public constant has a name that nothing else of those kinds has.

    Private constants may share a name, since each is defined in the one file that uses it.
    """
    shared, private = [], []
    for text in texts:
        code = "\n".join(statements(text))
        shared += re.findall(r"(?m)^(?!end)(?:[\w()]+ )*(?:subroutine|function|type) (\w+)", code)
        for public, items in re.findall(r"parameter(, public)? :: (.*)", code):
            (shared if public else private).extend(each.split()[0] for each in outermost(items))
    return {name for name in shared if shared.count(name) + private.count(name) > 1}


def test_each_name_has_one_meaning():
    stand_ins = "checks_off", "large_lapack", "large_quick"
    assert names_with_two_meanings(TEXTS[name] for name in TEXTS.keys() - stand_ins) == set()


@pytest.mark.parametrize(
    "other",
    ["subroutine a(x)", "pure real(wp) function a(x)", "integer, parameter :: b = 1, a = 2"],
)
def test_second_meaning_is_seen(other):
    assert names_with_two_meanings(["recursive subroutine a(x)\nend subroutine a", other]) == {"a"}


def test_manual_and_comments_have_the_same_references():
    def cited(text):
        return set(re.findall(r"(\w+) \(((?:19|20)\d\d)\)", text.replace("é", "e")))

    comments = " ".join(re.sub(r"\s*\n! ", " ", text) for text in TEXTS.values())
    comments += " ".join(path.read_text() for path in (ROOT / "pyshim").rglob("*.py"))
    _, references = (ROOT / "docs" / "algorithm.md").read_text().split("## References")
    assert cited(comments) == cited(references) != set()
