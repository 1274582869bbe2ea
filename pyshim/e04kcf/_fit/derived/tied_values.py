"""The values of all a fit's parameters, tied ones included, at any point of its variables."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..._input.parameters import Parameters
from ..._input.ties import Ties
from ..._types import Floats


@dataclass
class TiedValues:
    """What a fit knows of its ties. A pickle keeps all but the user's functions.

    Attributes:
        whole: All the parameters. The arrays below have an element or a row for each number in it.
        is_tied: Whether each is tied.
        centre: The fit's variables.
        slopes: The Jacobian there.
        stderr: The standard errors of the tied ones, by the delta method.
        known: The values at each point that the fit reports, under the bytes of that point.
        ties: The functions, or None in a pickle.
    """

    whole: Parameters
    is_tied: Any
    centre: Floats
    slopes: Floats
    stderr: Floats
    known: dict[bytes, Floats] = field(default_factory=dict)
    ties: Ties | None = None

    @classmethod
    def at_fit(cls, ties: Ties, x: Floats) -> "TiedValues":
        """Evaluate the ties at a fit's variables. The standard errors are left as NaN."""
        stderr = np.full(len(ties.whole.names), np.nan)
        return cls(ties.whole, ties.is_tied, x, ties.whole_slopes(x), stderr, ties=ties)

    def note(self, x: Floats) -> None:
        """Keep the values at a point that the fit reports."""
        self.known = self.known | {x.tobytes(): self.at(x)}

    def at(self, x: Floats) -> Floats:
        """Return all the values. Without the functions, a new point gets them to first order."""
        if (known := self.known.get(x.tobytes())) is not None:
            return known.copy()
        if self.ties is not None:
            return self.ties.whole_at(x)
        moved = x != self.centre
        change = self.slopes[:, moved] @ (x - self.centre)[moved]
        values: Floats = self.merged(x, self.known[self.centre.tobytes()] + change)
        return values

    def merged(self, of_variables: Any, of_tied: Any) -> Any:
        """Return an item for each number in `whole`. `of_tied` has one for each too, or for all."""
        places = np.cumsum(~self.is_tied) - 1
        return np.where(self.is_tied, of_tied, of_variables[places])

    def errors_from(self, root: Floats, stderr: Floats) -> Floats:
        """Return all the standard errors for the covariance root' root, and the variables' own."""
        tied = np.linalg.norm(root @ np.nan_to_num(self.slopes.T), axis=0)
        errors: Floats = self.merged(stderr, np.where(np.isfinite(self.stderr), tied, self.stderr))
        return errors

    def stored(self) -> dict[str, Any]:
        """Return the stored format, which holds no private class and nothing of the user's."""
        return vars(self) | {"whole": asdict(self.whole), "ties": None}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "TiedValues":
        """Undo `stored`."""
        fields: dict[str, Any] = {**state, "whole": Parameters(**state["whole"])}
        return cls(**fields)
