"""What `curve_fit` returns of the Jacobian: the covariance, and the factors in `infodict`."""

from typing import Any

import numpy as np

from .._types import Floats

_EPS = float(np.finfo(float).eps)


def covariance_of(jacobian: Floats, flat: Floats) -> Floats:
    """Return inverse(J'J), over all the variables: SciPy treats one on a bound as any other.

    `flat` has the directions that the data do not determine, one to a row. A variable that one of
    them moves has an infinite row and column.
    """
    n = jacobian.shape[1]
    covariance, kept = np.full((n, n), np.inf), np.ones(n, bool)
    norms = np.linalg.norm(jacobian, axis=0)
    if len(flat):  # Each flat direction makes one column needless. Its longest part shows which.
        kept[_pivots(flat * np.where(norms > 0, norms, 1))[: len(flat)]] = False
    if not (kept.any() and np.isfinite(norms[kept]).all() and norms[kept].all()):
        return covariance
    _, singular, axes = np.linalg.svd(jacobian[:, kept] / norms[kept], full_matrices=False)
    if len(singular) == np.count_nonzero(kept) and singular[-1] > _EPS * len(jacobian):
        axes = axes / singular[:, None] / norms[kept]
        covariance[np.ix_(kept, kept)] = axes.T @ axes
    undetermined = flat.any(axis=0)
    covariance[undetermined] = covariance[:, undetermined] = np.inf
    return covariance


def factors_of(jacobian: Floats, r: Floats) -> dict[str, Any]:
    """Return J[:, ipvt] = Q R as SciPy's method "lm" does. R is the transpose of `fjac`."""
    order = _pivots(jacobian := np.nan_to_num(jacobian))
    basis, triangle = np.linalg.qr(jacobian[:, order])
    fjac = np.zeros(jacobian.shape[::-1])
    fjac[:, : len(triangle)] = triangle.T
    return {"fjac": fjac, "ipvt": np.array(order, np.intc), "qtf": basis.T @ r}


def _pivots(matrix: Floats) -> list[int]:
    """Order the columns as a pivoted QR does, which NumPy lacks: each adds the most that is new."""
    left, order = list(range(matrix.shape[1])), []
    while left:
        norms = np.linalg.norm(matrix[:, left], axis=0)
        order.append(left.pop(int(norms.argmax())))
        unit = matrix[:, order[-1]] / (norms.max() or 1)
        matrix = matrix - np.outer(unit, unit @ matrix)
    return order
