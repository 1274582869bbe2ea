"""Run the same programs natively and on each other platform, and compare what they print.

Usage: compare.py FOLDER, in which everything is built. The exit status is 1 if anything differs.
"""

import math
import sys
from itertools import zip_longest
from pathlib import Path

from platforms import FOREIGN, NATIVE, Build
from programs import PROGRAMS, Program


def same_word(first: str, second: str, tolerance: float) -> bool:
    """Say whether two words agree. Only a real number has a tolerance, and a code or count none."""
    if first == second or not (tolerance and "." in first and "." in second):
        return first == second
    try:
        return math.isclose(float(first), float(second), rel_tol=tolerance)
    except ValueError:
        return False


def first_difference(expected: list[str], found: list[str], tolerance: float) -> str | None:
    """Describe where two transcripts first differ, or return None if they agree."""
    for number, lines in enumerate(zip_longest(expected, found, fillvalue="(nothing)"), 1):
        for first, second in zip_longest(*map(str.split, lines), fillvalue="(nothing)"):
            if not same_word(first, second, tolerance):
                return f"line {number} has {second} for {first}"
    return None


def compare(program: Program, native: Build, others: list[Build]) -> int:
    """Prints a line for each run, and returns the number of faults."""
    faults = 0
    for build in (native, *others):
        build.link(program)
    for run in program.runs:
        expected = native.transcript(program, run)
        if len(expected) == 1 or expected[-1] != f"exit status {run.status}":
            raise SystemExit(f"{program.name} fails natively:\n" + "\n".join(expected))
        findings = []
        for build in others:
            found = build.transcript(program, run)
            fault = first_difference(expected, found, run.tolerance)
            faults += fault is not None
            exact = first_difference(expected, found, 0) is None
            agreement = "every digit" if exact else f"within {run.tolerance:g}"
            findings.append(f"{build.platform.name}: {fault or agreement}")
        label = " ".join([program.name, run.arguments or run.input.partition("\n")[0]])
        print(f"{label:26}", ", ".join(findings), flush=True)
    return faults


def main(folder: Path) -> int:
    native, *others = (Build(each, folder / each.name) for each in (NATIVE, *FOREIGN))
    faults = sum(compare(program, native, others) for program in PROGRAMS)
    public = native.routines(native.library)
    called = set().union(*(native.routines(native.executable(each)) for each in PROGRAMS))
    if public - called:
        raise SystemExit(f"No program calls {', '.join(sorted(public - called))}.")
    print(f"The programs call all {len(public)} routines. Runs that differ: {faults}.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
