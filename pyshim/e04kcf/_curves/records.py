"""What a batch keeps of each curve, which does not grow with the number of its points.

Every curve has a row of numbers. That is all there is to a clean fit. Any other has a detail too:
the message of one that was not fitted, or the pickled state of its `Fit`. This is a stored format.
"""

import pickle
import sys
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codes import Curvature, Ifail, Reason, State
from .._fit.estimate import Estimate
from .._fit.problem.errors import Errors, no_errors
from .._fit.problem.quantiles import Scatter
from .._fit.result import Fit
from .._input.parameters import Parameters
from .._results.result import Result
from .._types import Box
from .recipe import Recipe

_UNFINISHED = "The batch ended before this curve was fitted."


@dataclass(frozen=True)
class Layout:
    """What is the same in the `Fit` of every curve."""

    whole: Parameters
    variables: Parameters
    order: tuple[str, ...] | None
    label: str
    box: Box
    has_sigma: bool
    rescaled: bool

    @classmethod
    def of(cls, recipe: Recipe) -> "Layout":
        """Return the layout of a recipe's fits."""
        ties, function = recipe.posed.ties, recipe.posed.bound.function
        order = () if ties.taken.form == "sequence" else None
        label = getattr(function, "__name__", type(function).__name__)
        scatter = recipe.shared.sigma is not None, recipe.method.rescaled
        return cls(ties.whole, ties.variables, order, label, recipe.posed.box, *scatter)

    def blank(self) -> NDArray[np.void]:
        """Return the row of a curve that has not been fitted."""
        p, n = len(self.whole.names), len(self.variables.names)
        reals = {"values": (p,), "stderr": (p,), "covariance": (n, n), "gradient": (n,)}
        reals |= dict.fromkeys(["fun", "errordef", "accuracy", "noise", "spread"], ())
        reals |= dict.fromkeys(["gradient_norm", "condition"], ())
        fields: list[Any] = [(name, float, shape) for name, shape in reals.items()]
        fields += [("place", np.int64)]
        fields += [(name, np.int32) for name in ("ifail", "nfev", "nit", "dof", "omitted")]
        fields += [("states", np.int16, (n,)), ("success", bool), ("may_be_off", bool)]
        row = np.zeros((), np.dtype(fields, align=True))
        for name in reals:
            row[name] = np.nan
        row["ifail"] = Ifail.STOPPED
        return row


@dataclass
class Records:
    """The rows of some curves, and their details. Both go by a curve's `place` in the batch."""

    layout: Layout
    rows: NDArray[Any]
    details: dict[int, str | bytes] = field(default_factory=dict)

    @classmethod
    def unfinished(cls, layout: Layout, place: slice) -> "Records":
        """Return the records of consecutive curves, none of which has been fitted."""
        blank = layout.blank()
        rows = np.empty(place.stop - place.start, blank.dtype)
        _as_bytes(rows)[:] = _as_bytes(blank[None])
        rows["place"] = np.arange(place.start, place.stop)
        return cls(layout, rows)

    def finished(self) -> NDArray[np.intp]:
        """Return the indices of the curves that have a code of their own."""
        return np.flatnonzero(self.rows["ifail"] >= 0)

    def store(self, place: slice, part: "Records") -> None:
        """Take over curves that were fitted elsewhere."""
        _as_bytes(self.rows)[place] = _as_bytes(part.rows)
        self.details.update(part.details)

    def refuse(self, k: int, message: str) -> None:
        """Note that curve k cannot be fitted."""
        self.details[self.rows["place"].item(k)] = sys.intern(message)
        self.rows["ifail"][k] = Ifail.BAD_INPUT

    def enter(self, k: int, fit: Estimate, calls: int) -> None:
        """Note the fit of curve k, without its residuals and their Jacobian."""
        result, row = fit.result, self.rows[k]
        state = Estimate.__getstate__(fit) | {"calls": calls}
        slim = _slim(result)
        state["result"], state["lower"] = slim, fit._lower and _slim(fit._lower)
        state["minima"] = [(slim if end is result else _slim(end), n) for end, n in fit._minima]
        if not result.success and slim.message != result.message:
            state["note"] = fit.message
        self.details[int(row["place"])] = pickle.dumps(state)
        row["values"], row["stderr"] = fit._values(result.x), fit._stderr()
        row["covariance"], row["fun"], row["dof"] = fit.covariance, result.fun, fit.dof
        row["nfev"], row["success"], row["may_be_off"] = calls, fit.success, fit._may_be_off
        row["ifail"] = result.ifail

    def message(self, row: Any) -> str | None:
        """Return why a curve was not fitted, or None if it was."""
        detail = self.details.get(int(row["place"]), _UNFINISHED if row["ifail"] < 0 else None)
        return detail if isinstance(detail, str) else None

    def fit(self, row: Any) -> Fit:
        """Return a curve's fit as a pickle would, which is without the model."""
        detail, fit = self.details.get(int(row["place"])), object.__new__(Fit)
        fit.__setstate__(pickle.loads(detail) if isinstance(detail, bytes) else self._state(row))
        return fit

    def _state(self, row: Any) -> dict[str, Any]:
        """Return the state of a fit that is clean, or of one that was never made."""
        layout, note, x = self.layout, self.message(row), row["values"].copy()
        n, f = len(x), float(row["fun"])
        if note is None:
            parameters, gradient, states = layout.variables, row["gradient"], row["states"]
            lower, upper = (np.where(states == State.CONSTANT, x, side) for side in layout.box)
            figures = float(row["accuracy"]), float(row["noise"]), (f, x)
            errors = Errors(row["covariance"].copy(), np.empty((0, n)), (), *figures)
        else:
            parameters, gradient, states = layout.whole, x, np.arange(1, n + 1)
            lower, upper, errors = np.full(n, -np.inf), np.full(n, np.inf), no_errors(n)
        result = Result(
            *(x, f, gradient.copy(), Ifail(row["ifail"]), int(row["nit"]), int(row["nfev"])),
            *(float(row["gradient_norm"]), float(row["condition"]), None, None),
            *((lower, upper), states.astype(np.intc), np.empty(0)),
            *((Reason.NONE, -1, Curvature.UNKNOWN), layout.label),
            _names=parameters.names if parameters.is_named else None,
        )
        counts = int(row["dof"]), layout.has_sigma, layout.rescaled
        scatter = Scatter(*counts, float(row["spread"]), int(row["omitted"]))
        return {
            "result": result,
            "errordef": float(row["errordef"]),
            "parameters": asdict(parameters),
            "order": layout.order,
            "errors": asdict(errors),
            "scatter": None if note else asdict(scatter),
            "note": note or "",
            "lower": None,
            "minima": [] if note else [(result, 1)],
            "intervals": {},
            "curves": {},
            "calls": result.nfev,
        }


def _slim(run: Result) -> Result:
    return replace(run, residuals=None, jacobian=None, _measured=None)


def _as_bytes(rows: NDArray[Any]) -> NDArray[np.uint8]:
    """Return a view of contiguous rows that is quick to copy, as one with fields is not."""
    return rows.view(np.uint8).reshape(len(rows), rows.itemsize)
