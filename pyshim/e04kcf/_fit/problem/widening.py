"""How far the errors of a fit with errors in x fall short, since they are first-order.

Take u and v as in `ResidualPath`, s**2 = 1 + v**2, and b = f'' sigma_x**2 / sigma. Slopes are along
axes that are one standard error long. Three effects are of second order:

- The scatter of x adds the share q = sum of (dv / s**2)**2 to J'J, which passes for information,
  while it also adds to the values' variance. So the errors are too small by the factor 1 - q.
- A curve that bends acts as if each residual were off by (1/2 - 2 v**2 / s**2) b / s.
- Under a loss, an outlier pulls towards a larger s, by r psi(r) d(log s). Other points do too, but
  the scatter of x makes up for those.

The last two are a bias. The factor that is returned covers the mean square error.

Fuller (1987), Measurement Error Models.
"""

import math

import numpy as np

from ..._input.curve.path import ResidualPath
from ..._input.options import Exceptions
from ..._results.result import Result
from ..._types import Floats
from .differences import Probed

_BEND = 0.5
"""The curvature is taken over this share of sigma_x, which is about where it acts."""
_NEGLIGIBLE = 1.05
"""A smaller factor is left out. It takes no more than 1.2 points off the coverage at 95%."""
_WIDEST = 100
"""The factor is cut to this. Long before it, the fit is said to have no errors to believe."""


def widening(
    path: ResidualPath, run: Result, axes: Floats, variance: float, catch: Exceptions
) -> float:
    """Return the factor by which intervals must be widened, if the residuals have this variance."""
    data, x = path.model.data, run.x
    assert run.jacobian is not None

    def v_at(values: Floats) -> Floats:
        found: Floats = path.differences(path.model.one(values))[1].ravel()
        return found

    probed = Probed(v_at, x, run._bounds, catch)
    v, dv = probed.value, np.nan_to_num(probed.slopes(axes)[0])

    def dot_v(rows: Floats) -> Floats:
        products: Floats = data.for_each_part(data.by_part(rows * v).sum(axis=-2))
        return products

    squares, bends = 1 + dot_v(v), np.nan_to_num(path.curvatures(x, _BEND), posinf=0, neginf=0)
    scattered = path.shrunk(dv, v) / np.sqrt(squares)
    false_share = float(np.linalg.eigvalsh(scattered @ scattered.T).max(initial=0))
    offsets = (1 / squares - 0.5) * path.shrunk(bends, v) - v * dot_v(bends) / squares**1.5
    bias = axes @ np.nan_to_num(run.jacobian.T) @ offsets
    if path.loss is not None:
        r = path.before_loss(x)
        stiffnesses = path.loss.stiffnesses(r)
        excess = r * r * path.loss.weights(r) / variance - stiffnesses
        bias -= (dot_v(dv) / squares) @ excess / stiffnesses.mean()
    factor = math.hypot(1 / max(1 - false_share, 1 / _WIDEST), float(np.linalg.norm(bias)))
    return 1.0 if factor < _NEGLIGIBLE else min(_WIDEST, factor)
