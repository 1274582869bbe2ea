"""The error for a keyword that a function lacks. It names ours where SciPy or lmfit has another."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from .._errors import InputError
from .._text import show
from .._types import Function

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

_MISTYPED = 0.75
"""A keyword is taken for a misspelling of ours if difflib finds them this alike. A name of four
letters with one mistyped is, and unrelated words are not."""

_COUNTERPARTS = {
    "p0 x0 params start initial_guess": ("start", "x0", "starts"),
    "f fun func fcn": ("model", "residuals", "cost", "fun"),
    "xdata": ("x",),
    "ydata data y": ("y", "ys"),
    "absolute_sigma scale_covar": ("rescale",),
    "weights yerr": ("sigma",),
    "verbose disp iprint": ("progress",),
    "max_nfev maxfun": ("maxfev",),
    "tol gtol": ("xtol",),
    "ftol": ("fatol",),
    "Dfun fprime grad": ("jac",),
    "iter_cb": ("callback",),
    "fcn_args fcn_kws kws kwargs": ("args",),
    "workers": ("executor",),
    "vary": ("fixed",),
    "check_finite": ("nan_policy",),
    "f_scale": ("loss_scale",),
    "xerr sx": ("sigma_x",),
}
"""Other libraries' keywords, and ours for them. A function means the first of ours that it has."""

_DIFFERENCES = {
    "absolute_sigma": ", and absolute_sigma=True is rescale=False",
    "weights": ", and lmfit's weights are 1 / sigma",
    "ftol": ", which is an absolute fall in F, and is seldom needed",
    "gtol": ", which is the accuracy sought in x: there is no tolerance for the gradient",
    "verbose": ", which is True or False",
    "iprint": ", which is True or False",
    "workers": ", which is a concurrent.futures executor",
    "vary": ", which lists the parameters that do not vary",
}
"""What a user must know where our option is not just another's under a new name."""

_WITHOUT_COUNTERPART = {
    "method": "there is only one, so leave it out",
    "full_output": "the result always holds everything, so leave it out",
    "check_finite nan_policy": "only fit_curve sees the data, and can omit their gaps",
    "x_scale diag": "the variables are scaled automatically, so leave it out",
    "diff_step epsfcn eps": "the steps of differences are chosen automatically, so leave it out",
    "loss f_scale loss_scale": "only fit_curve and e04kcf.compat have robust losses",
    "options fit_kws": "give each option as a keyword of its own",
    "args fcn_args fcn_kws kws kwargs": "bind further arguments with functools.partial",
    "weights sigma": "weight the residuals within your function, or use fit_curve with sigma",
    "absolute_sigma scale_covar": "only fit_curve can scale its errors, by its option rescale",
}


def checking_keywords(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Make a function explain a keyword that is not in its signature.

    The check comes before the call, so that ``p0=`` is explained although the start is missing.
    """
    known = frozenset(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*values: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        if not known.issuperset(keywords):
            raise _unknown(function, keywords, known)
        return function(*values, **keywords)

    return checked


def _unknown(function: Function, keywords: dict[str, Any], known: frozenset[str]) -> InputError:
    """Explain every unknown keyword at once, since a call written for SciPy often has several."""
    arguments = inspect.signature(function).parameters.values()
    options = [each.name for each in arguments if each.kind is each.KEYWORD_ONLY]
    listing = f"the options are {', '.join(options)}"
    unknown = [
        f"no option {name}={show(value)}: {_advice(name, known) or listing}"
        for name, value in keywords.items()
        if name not in known
    ]
    return InputError(f"{function.__name__} has " + "\nIt also has ".join(unknown))


def _advice(name: str, known: frozenset[str]) -> str | None:
    for ours in _look_up(_COUNTERPARTS, name) or ():
        if ours in known:
            return f"ours is {ours}{_DIFFERENCES.get(name, '')}"
    close = difflib.get_close_matches(name, known, n=1, cutoff=_MISTYPED)
    return _look_up(_WITHOUT_COUNTERPART, name) or (f"did you mean {close[0]}?" if close else None)


def _look_up(table: dict[str, _Returned], name: str) -> _Returned | None:
    return next((entry for names, entry in table.items() if name in names.split()), None)
