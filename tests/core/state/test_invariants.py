"""The checks build stops at a broken invariant, and only that build pays for looking."""

import os
from pathlib import Path

import pytest

from tools import config, run_python


@pytest.mark.parametrize(
    ("action", "broken"),
    [
        ("parts.advance([2.0], 4 * unit, [4 * unit])", None),
        ("parts.advance([2.0], 9 * unit, [4 * unit])", "F and G belong to x"),
        ("parts.advance([2.0], 4 * unit, [6 * unit])", "F and G belong to x"),
        ("parts.advance([2.5], 4 * unit, [4 * unit])", "F and G belong to x"),
        ("parts.advance([0.5], 0.25 * unit, [unit])", "x is in the box"),
        ("parts.evaluate([5 + 1e-15])", "x is in the box"),
        ("parts.evaluate([float('nan')])", "x is finite"),
    ],
)
def test_false_point_stops_the_run(parts, action, broken):
    done = run_python(
        f"""
        from parts import Parts
        parts = Parts({str(parts.path)!r})
        unit = parts.start(lambda x: (x @ x, 2 * x), [3.0], 1, 5)
        parts.evaluate([2.0])
        {action}
        """,
        status=3 if broken else 0,
    )
    assert (f"broken invariant: {broken}" in done.stderr) == bool(broken)


def test_only_the_checks_build_asserts():
    library = Path(config("--libs")[0]).read_bytes()
    assert (b"broken invariant" in library) == (os.environ.get("BUILD") == "checks")
