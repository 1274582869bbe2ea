"""The arguments of `fit` that say what is to be minimised."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, warn_caller
from .._types import Box, Floats
from .calls import Call, Curvatures, Slopes
from .from_lmfit import without_expressions
from .options import as_args, as_positive
from .parameters import Parameters, unnamed
from .signature import call_order, carries_errordef, own_limits, read_signature, takes_vector
from .start import read_named_start
from .tied_names import read_tied, read_tied_box, tie_up
from .ties import Ties, WithTies


class Cost(NamedTuple):
    """What `fit` is to minimise. `fun`, `jac`, `hess` and `args` are as `minimize` takes them."""

    fun: Any
    jac: Any
    hess: Any
    args: tuple[Any, ...]
    ties: Ties
    start: Floats
    box: Box
    errordef: float
    has_open_bounds: bool
    """Whether the cost is written for iminuit, and so may be wrong or undefined on a bound."""
    order: tuple[str, ...] | None
    """The order in which the cost takes its values by position, or None if it takes them by
    name."""
    given_args: tuple[Any, ...] = ()
    """The user's `args`, even if `fun` has taken them in."""


def read_cost(
    cost: Any,
    start: Any,
    errordef: Any,
    bounds: Any,
    fixed: Any,
    tied: Any,
    jac: Any,
    hess: Any,
    args: Any,
) -> Cost:
    """Read the arguments of `fit`.

    The caller has checked that the cost is callable or `Compiled`.
    """
    positional, rise, args = carries_errordef(cost), _read_errordef(cost, errordef), as_args(args)
    start, tied = without_expressions(start, read_tied(tied))
    read = read_named_start(start, read_signature(cost).for_values(len(args)) if positional else ())
    ties = tie_up(tied, read, cost)
    if callable(cost) and takes_vector(cost, len(args), ties.taken):
        read = read._replace(parameters=replace(read.parameters, are_labels=True))
        ties, positional = tie_up(tied, read, cost), False
    parameters = ties.taken
    plain = parameters.form == "sequence" and not positional
    if not (callable(cost) or plain):
        raise InputError("a Compiled cost takes a vector, so start must be a sequence")
    order = call_order(cost, len(args), parameters) if positional else None
    limits = _cost_limits(cost, parameters, parameters.keys if plain else order or ())
    x, box = read_tied_box(ties, read, bounds, fixed, limits)
    lower, upper = box
    is_iminuits = carries_errordef(cost) or bool(limits)
    is_open = is_iminuits and bool(np.any(np.isfinite(box) & (lower < upper)))
    rest = ties, x, box, rise, is_open, order, args
    if plain:
        return Cost(cost, jac, hess, args, *rest)

    like = read_signature(cost, parameters.keys)

    def call(function: Any, what: str) -> Call:
        return Call(function, what, parameters, order, args, like)

    if jac is None and getattr(cost, "has_grad", False):
        jac = cost.grad
    fun: Any = call(cost, "the cost")
    held = ties.fixed_among_taken(lower == upper)
    if callable(jac):
        jac = Slopes(call(jac, "jac"), False, held)
    elif isinstance(jac, (bool, np.bool_)) and jac:
        fun, jac = Slopes(fun, True, held), True
    if tied:
        if hess is not None:
            raise InputError(
                "hess cannot be combined with tied, whose second derivatives are not known: leave "
                "hess out"
            )
        fun = WithTies(fun, ties, "both" if jac is True else "value")
        jac = WithTies(jac, ties, "gradient") if callable(jac) else jac
    return Cost(fun, jac, Curvatures(call(hess, "hess")) if callable(hess) else hess, (), *rest)


def _cost_limits(cost: Any, parameters: Parameters, order: tuple[str, ...]) -> dict[Any, Any]:
    """Return the cost's own limits. Those on its one vector hold for every parameter within it."""
    if not parameters.are_labels:
        return own_limits(cost, parameters, order)
    vector = unnamed(len(parameters.names))
    of_vector = own_limits(cost, vector, vector.keys)
    return {j: pair for key, pair in of_vector.items() for j in vector.find(key, "the cost")}


def _read_errordef(cost: Any, errordef: Any) -> float:
    own = cost.errordef if carries_errordef(cost) else None
    if errordef is None and own is None:
        raise InputError(
            "fit needs errordef, the rise in the cost at one standard error: 0.5 for a negative "
            "log-likelihood, 1 for a chi-square"
        )
    rise = as_positive(own if errordef is None else errordef, "errordef", below=1e300)
    if own is not None and rise != own:
        warn_caller(
            f"errordef={rise:g} takes the place of the cost's own, which is {own:g}. Leave it out "
            "unless you mean to rescale the errors."
        )
    return rise
