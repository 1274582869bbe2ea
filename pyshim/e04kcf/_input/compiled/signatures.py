"""The check of a compiled objective's signature."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import InputError

SINGLE_PRECISION = (
    "It is single precision, and the solver works in double. Compile it with -freal-4-real-8, "
    "which promotes every REAL and REAL*4, or with -fdefault-real-8 -fdefault-double-8."
)

TYPES = ("int *", "double *", "double *", "double *", "int *", "double *")
"""The argument types of a FUNCT2 with IUSER and RUSER."""

FUNCT2, FUNCT1, LSFUN1 = "FUNCT2", "FUNCT1", "LSFUN1"
"""The titles of the callbacks, which give F with its gradient, F alone, and the residuals."""


class _Form(NamedTuple):
    """A callback's two signatures: with IUSER and RUSER, and without."""

    title: str
    names: tuple[str, ...]

    @property
    def gradient(self) -> bool:
        return "GC" in self.names

    @property
    def counts(self) -> tuple[int, int]:
        return len(self.names) - 2, len(self.names)

    def __str__(self) -> str:
        short, whole = (", ".join(self.names[:count]) for count in self.counts)
        return f"{self.title}'s signature is ({short}) or ({whole})"


_FORMS = (
    _Form(FUNCT2, ("N", "XC", "FC", "GC", "IUSER", "RUSER")),
    _Form(FUNCT1, ("N", "XC", "FC", "IUSER", "RUSER")),
    _Form(LSFUN1, ("M", "N", "XC", "FVEC", "IUSER", "RUSER")),
)
_TYPES = dict(zip(_FORMS[0].names, TYPES, strict=True)) | {"M": "int *", "FVEC": "double *"}


def _forms_of(types: Sequence[str]) -> list[_Form]:
    """Return the forms that the second argument allows, which is an integer only in LSFUN1."""
    second = types[1] if len(types) > 1 else ""
    if second == "void *":
        return list(_FORMS)
    is_integer = bool(re.match(r"int|long|INTEGER", second))
    return [each for each in _FORMS if (each.title == LSFUN1) == is_integer]


def title_of(types: Sequence[str] | None, name: str) -> str | None:
    """Return the callback that a routine is, by its checked types or its name, if either tells."""
    forms = [each for each in _forms_of(types) if len(types) in each.counts] if types else _FORMS
    titles = [each.title for each in forms]
    if len(titles) == 1:
        return titles[0]
    return next((title for title in titles if title == name.upper().strip("_")), None)


def check_signature(types: Sequence[str], subject: str, gradient: bool | None) -> bool:
    """Check a routine's argument types, written as in C, and say whether it has a gradient.

    If `gradient` is None, the number of arguments decides.
    """
    forms = [each for each in _forms_of(types) if gradient in (None, each.gradient)]
    if not forms:
        raise InputError(f"{subject} has LSFUN1's signature, which gives no gradient")
    form = next((each for each in forms if len(types) in each.counts), None)
    if form is None:
        raise InputError(
            f"{subject} has {len(types)} arguments, but {', and '.join(map(str, forms))}"
        )
    for name, found in zip(form.names, types, strict=False):
        wanted = _TYPES[name]
        # Programs often declare an unused IUSER loosely: see `check_iuser`.
        if found in (wanted, "void *") or (name == "IUSER" and found.endswith("*")):
            continue
        problem = (
            f"{subject} takes {name} as `{found}`, but {form.title}'s signature has `{wanted}`."
        )
        single = (found, wanted) == ("float *", "double *")
        raise InputError(f"{problem} {SINGLE_PRECISION}" if single else problem)
    return form.gradient


def check_takes_data(types: Sequence[str], subject: str) -> None:
    """Check that the routine has IUSER and RUSER."""
    for form in _forms_of(types):
        if len(types) == form.counts[0]:
            raise InputError(
                f"{subject} takes ({', '.join(form.names[:-2])}) and so no args or data: add "
                "IUSER and RUSER to it, or use COMMON"
            )


def usual_names(gradient: bool | None) -> dict[str, bool | None]:
    """Return the names to look for, in order, and whether each has a gradient."""
    return {
        each.title.lower(): each.gradient for each in _FORMS if gradient in (None, each.gradient)
    }


def gradient_by_name(symbol: str) -> bool:
    """Say, by its name, whether a routine whose types cannot be read has a gradient.

    One named FUNCT1 may have either signature.
    """
    if symbol.lower().strip("_") == "funct1":
        warnings.warn(
            f"the arguments of {symbol} cannot be read, so it is called as FUNCT2, with GC. Pass "
            "gradient=False if it has FUNCT1's signature, or gradient=True if that is right.",
            RuntimeWarning,
            stacklevel=3,
        )
    return symbol.upper().strip("_") != LSFUN1


def check_iuser(types: Sequence[str], subject: str) -> None:
    """Check that the routine would read an IUSER of 32-bit integers as such."""
    found = types[-2]
    if re.search(r"double|float|long|short|16|64|\*[128] ", found):
        raise InputError(f"{subject} takes IUSER as `{found}`, but iuser is passed as `int *`")
