"""Optional packages, imported when first needed."""

import importlib
from types import ModuleType
from typing import Any


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Run `pip install {package}`, or "
            f'`pip install ".[{extra}]"` in a clone of e04kcf.',
            name=package,
        ) from error


def progress_bar(**settings: Any) -> Any:
    """Return a tqdm bar for the terminal or the notebook. It is a context manager."""
    return require("tqdm.auto", "progress", "progress=True").tqdm(**settings)
