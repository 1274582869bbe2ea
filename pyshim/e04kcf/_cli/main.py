"""The command line: its grammar and its exit status."""

import argparse
import os
import re
import sys
from collections.abc import Sequence

from .. import __version__
from .._errors import InputError
from .._solve.settings import METHODS
from .config import run_config
from .demo import run_demo
from .solve import run_solve

SUCCESS, FAILURE, BAD_USAGE, INTERRUPTED, BROKEN_PIPE = 0, 1, 2, 130, 141

_MAY_START_WITH_MINUS = ("--x0", "--lower", "--upper", "--against", "--ruser", "--iuser", "--flags")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    try:
        try:
            return _run(argv)
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        for stream in (1, 2):  # Python and Fortran both flush again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        return BROKEN_PIPE


def _run(argv: Sequence[str] | None) -> int:
    options = _parser().parse_args(_attach_values(sys.argv[1:] if argv is None else argv))
    try:
        if options.command == "config":
            run_config(options)
            return SUCCESS
        result = run_demo(options.method) if options.command == "demo" else run_solve(options)
    except InputError as error:
        print(f"e04kcf: error: {error}", file=sys.stderr)
        return BAD_USAGE
    except KeyboardInterrupt:
        return INTERRUPTED
    return SUCCESS if result.success else FAILURE


def numbers(text: str) -> list[float]:
    """Read numbers between commas or blanks.

    They may be as Fortran prints them: 0.4093D+00, 0.1-100.
    """
    values = []
    for word in re.split(r"\s*,\s*|\s+", text.strip(" \t\n[]()")):
        standard = re.sub(r"(?<=[\d.])(?:[dDqQ]|(?=[+-]\d{3}$))", "e", word)
        try:
            values.append(float(standard))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{word!r} in {text!r} is not a number") from None
    return values


def _attach_values(argv: Sequence[str]) -> list[str]:
    """Write `--x0 -1,2` as `--x0=-1,2`, since argparse would take the list for an option."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] in _MAY_START_WITH_MINUS and not word.startswith("--"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="e04kcf",
        description="Bound-constrained minimisation by a modified Newton method.",
        epilog="Exit status: 0 a minimum was found, 1 the solver failed, 2 bad usage or input.",
    )
    parser.add_argument("--version", action="version", version=f"e04kcf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="solve the reference problem")

    config = commands.add_parser("config", help="print flags for building against the library")
    config.add_argument("--libs", action="store_true", help="flags for linking")
    config.add_argument("--cflags", "--fflags", action="store_true", help="the include flag")
    config.add_argument(
        "--nag-library", action="store_true", help="the include flag for our module nag_library"
    )
    config.add_argument("--cmake-dir", action="store_true", help="the folder for find_package")

    solve = commands.add_parser(
        "solve", help="minimise the FUNCT2, FUNCT1 or LSFUN1 in Fortran files", epilog=parser.epilog
    )
    add = solve.add_argument
    add("files", nargs="+", help="Fortran sources that define FUNCT2, FUNCT1 or LSFUN1")
    add("--x0", type=numbers, required=True, metavar="X1,X2,...", help="the start")
    add("--m", type=int, help="the number of residuals, which an LSFUN1 needs")
    add("--lower", type=numbers, metavar="L1,L2,...", help="one for all, or one each; -inf: none")
    add("--upper", type=numbers, metavar="U1,U2,...", help="one for all, or one each; inf: none")
    add("--ruser", type=numbers, metavar="R1,R2,...", help="RUSER, if the objective takes it")
    add("--iuser", type=numbers, metavar="I1,I2,...", help="IUSER; by default RUSER's length")
    add("--flags", default="", help="further compiler flags, in one quoted string")
    add("--symbol", help="the objective's name; by default FUNCT2 or FUNCT1, or LSFUN1 with --m")
    add("--maxfev", type=int, help="the most calls")
    add("--compare", action="store_true", help="add a table of other solvers' answers")
    add(
        "--against",
        type=numbers,
        action="append",
        default=[],
        metavar="X1,X2,...",
        help="add this point to the table; may be repeated",
    )
    add("--json", action="store_true", help="print one JSON object")
    for command in (demo, solve):
        command.add_argument("--method", choices=METHODS, default="adaptive")
    return parser
