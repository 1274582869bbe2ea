"""The translation between SciPy's two fitting functions and ours."""
