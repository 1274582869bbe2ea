"""SciPy's result and its warning, or stand-ins for them where it is not installed."""

import contextlib
from typing import Any

__all__ = ["OptimizeResult", "OptimizeWarning"]


class OptimizeResult(dict[str, Any]):
    """A dict whose items are also its attributes, as SciPy's class of this name is."""

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        raise AttributeError(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)


class OptimizeWarning(UserWarning):
    """A fit or its covariance is in doubt, or its Jacobian was wrong."""


with contextlib.suppress(ImportError):
    from scipy.optimize import OptimizeResult, OptimizeWarning  # type: ignore[no-redef]
