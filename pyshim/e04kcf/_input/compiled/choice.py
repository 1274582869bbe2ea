"""Which of the routines in some sources is the objective, and how it is called."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import CompileError, InputError
from .parse_tree import argument_types
from .signatures import LSFUN1, check_signature, gradient_by_name, usual_names


class Choice(NamedTuple):
    """The routine that is the objective. Its `types` are None if they cannot be read."""

    symbol: str
    types: list[str] | None
    gradient: bool


def choose(
    routines: Sequence[str], tree: str, files: str, name: str | None, gradient: bool | None
) -> Choice:
    """Choose the routine of that name, or else the first usual one that has its signature.

    Those are FUNCT2, FUNCT1 and LSFUN1. A program that calls E04JAF may have an unrelated FUNCT2.
    """
    if gradient is None and name is not None and name.lower() == "funct2":
        gradient = True
    candidates = usual_names(gradient) if name is None else {name: gradient}
    absent, refusals = [], []
    for each, wanted in candidates.items():
        symbol = _find(routines, each)
        if symbol is None:
            absent.append(each)
            continue
        types = argument_types(tree, each)
        if types is None:
            return Choice(symbol, None, gradient_by_name(each) if wanted is None else wanted)
        try:
            return Choice(symbol, types, check_signature(types, each.upper(), wanted))
        except InputError as error:
            refusals.append(str(error))
    if next(iter(candidates)) not in absent:
        raise InputError("\n".join(refusals))
    likeliest = " or ".join(map(str.upper, absent[:2]))
    others = f", nor an {LSFUN1}" * (len(absent) > 2)
    lack = (
        f"there is no routine {likeliest} in {files}{others}. "
        f"The symbols defined are: {', '.join(routines) or 'none'}"
    )
    raise CompileError("\n".join([lack, *refusals]))


def _find(routines: Sequence[str], name: str) -> str | None:
    """Return the name to load a routine by, without the underscore that Mach-O puts before it."""
    # An external routine is the one that E04KCF would call.
    for module in ("", r"__[a-z]\w*_MOD_"):
        pattern = re.compile(rf"_?({module}{re.escape(name)}_{{0,2}})", re.IGNORECASE)
        found = sorted({match[1] for match in map(pattern.fullmatch, routines) if match})
        if module and len(found) > 1:
            raise CompileError(
                f"several modules have {name.upper()}: pass {' or '.join(found)} as symbol"
            )
        if found:
            return found[-1]
    return None
