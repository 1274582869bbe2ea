"""lmfit's models as functions, and its expressions as ties. lmfit itself is never imported."""

import ast
import copy
import inspect
import math
import threading
from typing import Any

import numpy as np

from .._errors import CallError, InputError
from .._types import Function

_Kind = inspect.Parameter
_LOCK = threading.Lock()
"""It is held while an expression is evaluated, since that sets values in a shared table."""


class _Expression:
    """One of lmfit's expressions as a function of the parameters in it. lmfit evaluates it."""

    def __init__(self, text: str, table: Any) -> None:
        """`table` is a copy of the user's `Parameters` that has no limits or expressions."""
        self._text, self._table = text, table
        nodes = ast.walk(ast.parse(text.strip()))
        names = dict.fromkeys(each.id for each in nodes if isinstance(each, ast.Name))
        self.__signature__ = inspect.Signature(
            [_Kind(name, _Kind.KEYWORD_ONLY) for name in names if name in table]
        )

    def __call__(self, /, **values: Any) -> Any:
        if any(map(np.iscomplexobj, values.values())):
            raise CallError("jac='cs' cannot be combined with lmfit's expressions: leave jac out")
        with _LOCK:
            for name, value in values.items():
                self._table[name].value = value
            result = self._table.eval(self._text)
        return math.nan if result is None else result


class _Model:
    """One of lmfit's models as a function of its first independent variable and its values."""

    def __init__(self, model: Any) -> None:
        self._model, self.__name__ = model, model.name

    def __call__(self, x: Any, /, **values: Any) -> Any:
        return self._model.eval(**{str(self._model.independent_vars[0]): x}, **values)


def as_function(model: Any, start: Any) -> Any:
    """Return one of lmfit's models as a function, and anything else as it is."""
    if callable(model) or not hasattr(model, "make_params"):
        return model
    if start is None:
        raise InputError(
            "a model of lmfit's keeps its limits and ties in its parameters: give "
            "start=model.make_params(), with search=True if the values are unknown"
        )
    return _Model(model)


def without_expressions(start: Any, tied: dict[str, Function]) -> tuple[Any, dict[str, Function]]:
    """Move the expressions of a start that is lmfit's `Parameters` among the ties."""
    if not hasattr(start, "update_constraints") or not any(each.expr for each in start.values()):
        return start, tied
    table, values, tied = copy.deepcopy(start), dict(start), dict(tied)
    for each in table.values():
        each.set(expr="", min=-math.inf, max=math.inf)
    for key, each in start.items():
        if not each.expr:
            continue
        if key in tied:
            raise InputError(f"{key!r} has both an expression in start and a tie: remove one")
        tied[key] = _Expression(each.expr, table)
        # Limits say nothing new if the expression is just a parameter that keeps within them.
        twin = start.get(each.expr.strip())
        is_within = twin is not None and each.min <= twin.min and twin.max <= each.max
        values[key] = 0.0 if is_within else type(each)(key, 0.0, min=each.min, max=each.max)
    return values, tied
