"""The results of the fits of many curves."""

import importlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codes import Ifail
from .._fit.problem.minima import is_same_minimum
from .._fit.result import Fit
from .._input.parameters import Parameters
from .._types import Floats, Ints
from .records import Layout, Records
from .source import Source
from .task import quiet_modes

_CHANGED = "this curve or its model has changed since the batch, so the fit has no cost"


class CurveBatch:
    """The fits of `fit_curve_many`. Each array begins with the axes that tell the curves apart.

    Look at ``success`` before you believe ``values`` and ``stderr``. A curve that could not be
    fitted at all has code 1, and NaN for its values too.

    ``batch[i, j]`` is the `Fit` of one curve, whose ``message`` says why it failed. That curve is
    fitted again, so that the fit can be plotted or profiled. An index that leaves an axis, such as
    a slice or a mask, gives a smaller batch.

    A pickle leaves out the model and the data. Its fits are like pickled ones, and also lack the
    residuals, their Jacobian and the Hessian.
    """

    def __init__(self, records: Records, source: Source | None) -> None:
        self._records, self._source = records, source

    @property
    def _rows(self) -> NDArray[Any]:
        return self._records.rows

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the axes that tell the curves apart."""
        return self._rows.shape

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names, in the order of ``covariance``. A tied parameter is no variable."""
        return self._records.layout.variables.names

    @property
    def values(self) -> Any:
        """The best values: a dict of maps, or an array whose last axis has the parameters.

        That follows the start. A pandas Series gives a DataFrame, if the curves have one axis.
        """
        return self._like_start(self._rows["values"])

    @property
    def stderr(self) -> Any:
        """The standard errors, shaped like ``values``.

        They are NaN if the fit failed, and for a variable that is fixed or on a bound. They are
        infinite for one that the data do not determine.
        """
        return self._like_start(self._rows["stderr"])

    @property
    def covariance(self) -> Floats:
        """Each curve's covariance matrix, along the last two axes and in the order of ``names``."""
        return self._rows["covariance"]

    @property
    def fun(self) -> Floats:
        """F at the end of each fit, which is its chi-square if sigma is absolute."""
        return self._rows["fun"]

    @property
    def dof(self) -> Ints:
        """Each curve's degrees of freedom: its points, less the parameters that they determine."""
        return self._rows["dof"]

    @property
    def success(self) -> NDArray[np.bool_]:
        """Whether each fit is a success, as `Fit.success` defines it."""
        return self._rows["success"]

    @property
    def ifail(self) -> Ints:
        """Each fit's exit code, as `Ifail` lists them. It is -1 for a fit that was not finished."""
        return self._rows["ifail"]

    @property
    def nfev(self) -> Ints:
        """The number of calls of the model for each curve."""
        return self._rows["nfev"]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            raise TypeError(f"a batch is indexed by curve: write batch.values[{index!r}] for a map")
        records, rows = self._records, self._rows[index]
        if isinstance(rows, np.ndarray):
            return CurveBatch(Records(records.layout, rows, records.details), self._source)
        stored = records.fit(rows)
        if self._source is None or records.message(rows) is not None:
            return stored
        with np.errstate(**quiet_modes()):
            again = self._source.refit(int(rows["place"]))
        if again is not None and _is_same_fit(again, stored):
            return again
        stored._without_cost = _CHANGED
        return stored

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        codes, counts = np.unique(self.ifail, return_counts=True)
        tally = (f"{count} {Ifail(code).name}" for code, count in zip(codes, counts, strict=True))
        size = " x ".join(map(str, self.shape or (1,)))
        lines = [f"<CurveBatch of {size} curves: {', '.join(tally) or 'none'}>"]
        refused = self._rows["place"][self.ifail == Ifail.BAD_INPUT].tolist()
        for message, count in Counter(map(self._records.details.get, refused)).most_common(1):
            lines.append(f"{count} of them: {message!s}")
        return "\n".join(lines)

    def __getstate__(self) -> dict[str, Any]:
        """Return the stored format, which holds no private class and nothing of the user's."""
        details, places = self._records.details, self._rows["place"].ravel().tolist()
        return {
            "layout": asdict(self._records.layout),
            # An array with fields from NumPy 2 would not open in NumPy 1.
            "columns": {name: self._rows[name] for name in self._rows.dtype.names or ()},
            "details": {place: details[place] for place in places if place in details},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        parameters = {key: Parameters(**state["layout"][key]) for key in ("whole", "variables")}
        layout, columns = Layout(**state["layout"] | parameters), state["columns"]
        rows = Records.unfinished(layout, slice(0, columns["place"].size)).rows
        rows = rows.reshape(columns["place"].shape)
        for name, column in columns.items():
            rows[name] = column
        self._records, self._source = Records(layout, rows, state["details"]), None

    def __deepcopy__(self, memo: dict[int, Any]) -> "CurveBatch":
        """Return a copy. Unlike a pickle it keeps the model and the data, which it shares."""
        records = self._records
        return CurveBatch(Records(records.layout, self._rows.copy(), records.details), self._source)

    def __copy__(self) -> "CurveBatch":
        return CurveBatch(self._records, self._source)

    def _like_start(self, array: Floats) -> Any:
        parameters = self._records.layout.whole
        if parameters.form == "sequence":
            return array
        if parameters.form == "series" and array.ndim == 2:
            try:
                return importlib.import_module("pandas").DataFrame(array, None, parameters.keys)
            except ImportError:  # The batch was unpickled where there is no pandas.
                pass
        return parameters.split(array)


def _is_same_fit(again: Fit, stored: Fit) -> bool:
    """Say whether a curve's second fit has ended as its first did, but for noise or rounding."""
    new, old, problem = again.result, stored.result, again._problem
    if (new.ifail, again.success) != (old.ifail, stored.success) or problem is None:
        return False
    if np.array_equal([new.fun, *new.x], [old.fun, *old.x], equal_nan=True):
        return True
    return new.success and is_same_minimum(new, old, problem.tolerance(again._errors.noise))
