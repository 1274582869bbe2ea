"""A covariance matrix of the data, as the transform that makes their errors independent.

With L L' for the matrix, that transform is inverse(L). NumPy cannot solve with a triangle, and its
inverse would take six times as long as L. So L is kept as blocks of rows, for forward substitution.
The same substitution finds each block from those before it, and so only half a matrix is stored.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._types import Floats
from ..numbers import require_all

_ROUNDING = 1e-12
"""A covariance matrix is singular if some point shares all but this much of its variance with the
others."""
_SINGLE_ROUNDING = 1e-6
"""A correlation matrix may be this far from symmetric, as one is that was computed in single
precision or as an inverse."""
_ROWS = 128
"""A block has this many rows. Products of such blocks run at full speed, and those on the diagonal
stay in the cache."""


class _Block(NamedTuple):
    """Some rows of the correlation matrix's L."""

    left: Floats
    """The part that is left of the diagonal block."""
    diagonal: Floats
    inverse: Floats
    """The inverse of the diagonal block."""


class Whitener:
    """A covariance matrix that has been checked, and factorised."""

    def __init__(self, matrix: Floats) -> None:
        require_all(np.isfinite(matrix), matrix, "sigma", "finite")
        if not (matrix.diagonal() > 0).all():
            is_good = (matrix > 0) | ~np.eye(len(matrix), dtype=bool)
            require_all(is_good, matrix, "sigma", "positive, since it is a variance")
        self.sigma: Floats = np.sqrt(matrix.diagonal())
        """Each point's standard deviation."""
        self._blocks: list[_Block] = []
        self._require_symmetry(matrix)
        for first in range(0, len(matrix), _ROWS):
            self._add_block(self._correlations(matrix, first))

    def __call__(self, rows: Any) -> Any:
        """Transform rows that have been divided by `sigma`. The last axis has the points."""
        solved = np.empty(rows.shape, rows.dtype)
        for left, diagonal, inverse in self._blocks:
            count, first = left.shape
            rest = rows[..., first : first + count] - solved[..., :first] @ left.T
            part = rest @ inverse.T
            # One step of refinement wins back the digits that an explicit inverse loses.
            solved[..., first : first + count] = part + (rest - part @ diagonal.T) @ inverse.T
        return solved

    def _correlations(self, matrix: Floats, first: int) -> Floats:
        """Return a block of rows of the correlation matrix, up to the end of its diagonal block."""
        end = first + _ROWS
        return matrix[first:end, :end] / self.sigma[:end] / self.sigma[first:end, None]

    def _require_symmetry(self, matrix: Floats) -> None:
        for first in range(0, len(matrix), _ROWS):
            gaps = self._correlations(matrix, first) - self._correlations(matrix.T, first)
            if np.abs(gaps).max() > _SINGLE_ROUNDING:
                gaps = np.abs(matrix - matrix.T) / self.sigma / self.sigma[:, None]
                wanted = "the same across the diagonal of a covariance matrix"
                require_all(gaps <= _SINGLE_ROUNDING, matrix, "sigma", wanted)

    def _add_block(self, rows: Floats) -> None:
        first = rows.shape[1] - len(rows)
        left = self(rows[:, :first])
        square = rows[:, first:] - left @ left.T
        factor = _cholesky(square)
        if factor is None:
            bad = next(k for k in range(len(rows)) if _cholesky(square[: k + 1, : k + 1]) is None)
            raise InputError(
                f"sigma is no covariance matrix: it is not positive definite from row "
                f"{first + bad} on"
            )
        self._blocks.append(_Block(left, factor, np.tril(np.linalg.inv(factor))))


def _cholesky(correlation: Floats) -> Floats | None:
    try:
        factor: Floats = np.linalg.cholesky(correlation).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        return None
    return factor if factor.diagonal().min() ** 2 > _ROUNDING else None
