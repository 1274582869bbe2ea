"""A pytest plugin that puts our two functions in the place of SciPy's, before its tests load."""

import scipy.optimize
import scipy.optimize._minpack_py

from e04kcf import compat

scipy.optimize.curve_fit = scipy.optimize._minpack_py.curve_fit = compat.curve_fit
scipy.optimize.least_squares = compat.least_squares


def pytest_collection_modifyitems(items):
    for module in {item.module for item in items}:
        found = [
            vars(module)[name] for name in ("curve_fit", "least_squares") if name in vars(module)
        ]
        assert {each.__module__ for each in found} == {"e04kcf.compat"}
