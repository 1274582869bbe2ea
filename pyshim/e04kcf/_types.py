"""Type aliases that the modules share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intc]
Box: TypeAlias = tuple[Floats, Floats]
"""The lower bounds and the upper bounds."""
Function: TypeAlias = Callable[..., Any]
