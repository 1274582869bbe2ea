"""E04KCF with its Fortran arguments, for porting old programs and for comparing with them."""

import typing as _typing

import numpy as _np

from . import _codes, _core, _errors, _protocol, _types
from ._compiled import compiled as _compiled
from ._input import numbers as _numbers
from ._input import options as _options
from ._results import failures as _failures
from ._solve import float_warnings as _float_warnings
from ._solve import objective as _objective
from ._solve import outcome as _outcome

__all__ = ["Output", "e04kcf"]


class Output(_typing.NamedTuple):
    """The arguments of the Fortran E04KCF, as they are on exit.

    Attributes:
        bl: The lower bounds that were used, with -1e6 or less for none.
        bu: The upper bounds that were used, with 1e6 or more for none.
        x: The best point found.
        f: F there.
        g: The gradient there.
        iw: Each variable's state: -1 on its upper bound, -2 on its lower, -3 constant, or its place
            among the free ones. Then the iterations, and the calls.
        w: The projected gradient's norm, an estimate of the Hessian's condition number, and then
            the other diagnostics that docs/moving-from-nag.md lists.
        ifail: The exit code, as an `Ifail`.
    """

    bl: _types.Floats
    bu: _types.Floats
    x: _types.Floats
    f: float
    g: _types.Floats
    iw: _types.Ints
    w: _types.Floats
    ifail: _codes.Ifail


def e04kcf(
    funct2: _types.Function | _compiled.Compiled,
    x: _typing.Any,
    ibound: int = 1,
    bl: _typing.Any = None,
    bu: _typing.Any = None,
    *,
    liw: int | None = None,
    lw: int | None = None,
    ifail: int = -1,
) -> Output:
    """Call the routine behind the Fortran E04KCF. No input is changed.

    Args:
        funct2: ``funct2(xc)``, which returns ``(fc, gc)``, or a `Compiled` objective.
        x: The start.
        ibound: 0 if each bound is given, 1 for no bounds, 2 for x >= 0, 3 if ``bl[0]`` and
            ``bu[0]`` hold for all.
        bl: The lower bounds. One at or below -1e6 is no bound.
        bu: The upper bounds. One at or above 1e6 is no bound.
        liw: The length of IW. By default it is the least allowed, n + 2.
        lw: The length of W. By default it is the least allowed, max(n (n + 7), 10).
        ifail: What a code other than 0 does: 0 raises, -1 warns, and 1 is silent.

    Returns:
        An `Output`, which holds the Fortran arguments as they are on exit.

    Raises:
        InputError: An argument cannot be passed to Fortran, or `funct2` returned what cannot be
            used.
        E04KCFError: The code is not 0, and `ifail` is. The error's ``result`` is the `Output`.

    Example:
        >>> from e04kcf import legacy
        >>> def funct2(xc):
        ...     return (xc + 1) @ (xc + 1), 2 * (xc + 1)
        >>> out = legacy.e04kcf(funct2, [3, 4], ibound=2)
        >>> print(out.ifail.value, out.x, out.f)
        0 [0. 0.] 2.0
    """
    x = _numbers.as_vector(x, "x")
    n = len(x)
    ibound, ifail = _integer(ibound, "ibound"), _integer(ifail, "ifail")
    bl, bu = _bounds(bl, "bl", ibound, n), _bounds(bu, "bu", ibound, n)
    usable_n = n if n <= _protocol.LARGEST_N else 0
    liw = usable_n + 2 if liw is None else _integer(liw, "liw")
    lw = max(usable_n * (usable_n + 7), 10) if lw is None else _integer(lw, "lw")
    objective = _objective.Objective(funct2, n, jac=_objective.own_jac(funct2, True))
    if isinstance(funct2, _compiled.Compiled) and not funct2._has_gradient:
        raise _errors.InputError(
            f"E04KCF needs a gradient, but {funct2.__name__} has FUNCT1's signature: use minimize"
        )
    host = objective.bind()

    f, g = _np.full(1, _np.nan), _np.full(n, _np.nan)
    iw, w = _np.zeros(max(liw, 0), _np.intc), _np.zeros(max(lw, 0))
    code, text = _np.zeros(1, _np.intc), _np.zeros(_protocol.LINE_LENGTH, _np.intc)

    def output() -> Output:
        return Output(bl, bu, x, f.item(), g, iw, w, _codes.Ifail(code.item()))

    try:
        with _float_warnings.HeldWarnings(host, x[None], (bl, bu)):
            _objective.enter_core(
                _core.legacy, host, n, ibound, bl, bu, x, f, g, iw, liw, w, lw, code, text
            )
    except _errors.InputError as error:
        if error.result is None:
            error.result = output()
        raise
    out = output()
    if out.ifail != 0 and ifail <= 0:
        message = f"{bytes(text.tolist()).decode().rstrip()} (IFAIL = {out.ifail.value})"
        if ifail == 0:
            raise _failures.error_for(out.ifail, message, out, _outcome.accusation(out.ifail, g, w))
        _failures.warn_about(out.ifail, message)
    return out


def _integer(value: object, name: str) -> int:
    number = _options.as_count(value, name, -_options.LARGEST_INTEGER)
    if number > _options.LARGEST_INTEGER:
        raise _errors.InputError(f"{name} is {number}, which is too large for a Fortran integer")
    return number


def _bounds(values: object, name: str, ibound: int, n: int) -> _types.Floats:
    """Return BL or BU as an array of length n, with whatever this ibound has the routine read."""
    each, alike = _protocol.Ibound.EACH, _protocol.Ibound.ALIKE
    if values is None and ibound in (each, alike):
        raise _errors.InputError(f"{name} is None, but ibound={ibound} needs it")
    given = _np.zeros(n) if values is None else _numbers.as_vector(values, name)
    if len(given) == n:
        return given
    if ibound == each or (ibound == alike and len(given) != 1):
        raise _errors.InputError(f"{name} has length {len(given)}, but x has length {n}")
    return _np.resize(given, n)
