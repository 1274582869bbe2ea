"""The data of `curve_fit`, read as SciPy reads them."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._input.numbers import as_reals, require_all
from .._text import show

_NO_WEIGHT = 1e150
"""This stands for an infinite sigma, with which SciPy's users give a point no weight."""


class PlainData(NamedTuple):
    """What `fit_curve` is to get."""

    x: Any
    y: Any
    sigma: Any
    signs: Any = 1
    """The signs of the standard deviations that were given. Only the residuals show them."""


def read_data(xdata: Any, ydata: Any, sigma: Any, check_finite: Any, nan_policy: Any) -> PlainData:
    """Convert the data to floats, and leave out or refuse the points that have a gap."""
    if nan_policy == "propagate":
        raise InputError("`nan_policy='propagate'` is not supported by this function.")
    if nan_policy not in ("raise", "omit", None):
        raise InputError(
            f"nan_policy must be one of {{None, 'raise', 'omit'}}, not {show(nan_policy)}"
        )
    omits, is_array = nan_policy == "omit", isinstance(xdata, (list, tuple, np.ndarray))
    x, y = (
        _as_floats(xdata, "xdata", omits) if is_array else xdata,
        _as_floats(ydata, "ydata", omits),
    )
    if not y.size:
        raise InputError("ydata must hold a value for each point, but is empty")
    for name, array in [("xdata", x), ("ydata", y)][not is_array :]:
        if nan_policy is None if check_finite is None else check_finite:
            require_all(np.isfinite(array), array, name, "finite, unless nan_policy is 'omit'")
        if nan_policy == "raise" and np.isnan(array).any():
            raise InputError(f"The input contains nan values, in {name}")

    data = _with_sigma(x, y, sigma)
    return _without_gaps(data) if omits else data


def _as_floats(values: Any, name: str, omits: bool) -> Any:
    """Return a plain array. A complex one stays so, and a masked value becomes a NaN to omit."""
    array = np.asarray(values, complex if np.iscomplexobj(values) else float)
    if not np.ma.is_masked(values):
        return array
    if not omits:
        raise InputError(
            f"{name} has masked values, which SciPy would fit as if they were data. Pass "
            f"nan_policy='omit' to leave them out, or {name}.data to fit them"
        )
    return np.where(values.mask, np.nan, array)


def _with_sigma(x: Any, y: Any, given: Any) -> PlainData:
    if given is None:
        return PlainData(x, y, None)
    sigma = as_reals(np.asarray(given), "sigma")
    sigma = sigma.reshape(()) if sigma.size == 1 else sigma
    if sigma.shape not in ((), y.shape) and sigma.ndim > 1:
        return PlainData(x, y, sigma)
    return PlainData(x, y, np.minimum(abs(sigma), _NO_WEIGHT), np.sign(sigma))


def _without_gaps(data: PlainData) -> PlainData:
    """Leave out each point that has a NaN in y or in x. The last axis of x has the points."""
    gaps = np.isnan(data.y)
    if np.shape(data.x)[-1:] == gaps.shape:
        gaps = gaps | np.isnan(np.asarray(data.x)).reshape(-1, len(gaps)).any(axis=0)
    elif gaps.any():
        raise InputError(
            "nan_policy='omit' needs the points along the last axis of xdata. For any other form, "
            "use e04kcf.fit_curve"
        )
    if not gaps.any():
        return data
    if gaps.all():
        raise InputError("every point has a gap, so nan_policy='omit' leaves nothing to fit")

    def kept(errors: Any) -> Any:
        is_of_points = np.ndim(errors) and set(errors.shape) == {len(gaps)}
        return errors[np.ix_(*[~gaps] * errors.ndim)] if is_of_points else errors

    x = np.asarray(data.x)[..., ~gaps]
    return PlainData(x, data.y[~gaps], kept(data.sigma), kept(data.signs))
