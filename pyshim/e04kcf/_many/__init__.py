"""Many fits of one objective."""

from .many import minimize_many

__all__ = ["minimize_many"]  # Pickles of 0.1 look for it here.
