"""Errors that come from differencing a function along a fit's axes."""
