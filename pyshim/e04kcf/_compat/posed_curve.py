"""A call of `curve_fit` once it has been read, and the calls of `fit_curve` that answer it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._fit.fit_curve import fit_curve
from .._fit.result import Fit
from .._input.curve.losses import Loss
from .._input.curve.observations import Data, Observations, read_observations
from .._input.pairs import Sides
from .._results.result import Result
from .._solve.least_squares import linearise
from .._types import Box, Floats, Function
from .calls import OfCurve
from .curve_data import PlainData
from .losses import modified
from .runs import warn_if_jacobian_is_wrong


@dataclass
class PosedCurve:
    """A model with its data, its start and its bounds."""

    model: OfCurve
    jac: OfCurve | str | None
    data: PlainData
    start: Floats
    box: Box
    loss: Loss | None

    def fit(self, search: bool = False, **options: Any) -> Fit:
        """Call `fit_curve`, which neither raises nor warns of a failure. A wrong jac is dropped.

        A search gets no start, since the local fit has tried that already.
        """
        model: Function = self.model
        x, y, sigma, _ = self.data
        if self.loss is not None and self._observations.whitener is not None:
            # `fit_curve` refuses this pair, for which SciPy's loss takes the whitened residuals.
            model, self.jac = self._whitened, None
            y, sigma = self._whitened_y, None
        fit = fit_curve(
            model,
            x,
            y,
            [None] * len(self.start) if search else self.start,
            sigma=sigma,
            rescale=y.size >= len(self.start),
            loss=self.loss or "linear",  # type: ignore[arg-type]
            bounds=Sides(*self.box),
            jac=self.jac,
            errors="ignore",
            **options,
        )
        if self.jac is None or not warn_if_jacobian_is_wrong(fit.result):
            return fit
        self.jac = None
        return self.fit(search, **options)

    def residuals(self, values: Floats) -> Any:
        """Return the weighted residuals, before any loss."""
        return self._whitened(self.data.x, *values) - self._whitened_y

    def at_end_of(self, run: Result) -> tuple[Floats, Floats]:
        """Return the `residuals` at the end of a run, and their Jacobian as SciPy defines it."""
        plain = run if self.loss is None else linearise(self.residuals, run.x, self.box)
        assert plain.residuals is not None
        assert plain.jacobian is not None
        return plain.residuals, modified(plain.jacobian, plain.residuals, self.loss)

    def _whitened(self, x: Any, *values: float) -> Any:
        data = self._observations
        return data.whiten(
            data.observed(np.broadcast_to(self.model(x, *values), data.shape).ravel())
        )

    @cached_property
    def _whitened_y(self) -> Any:
        return self._observations.whiten(self._observations.y)

    @cached_property
    def _observations(self) -> Observations:
        return read_observations(Data(self.data.x, self.data.y, self.data.sigma, None, False))
