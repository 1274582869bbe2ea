"""Profiles of the cost, and the intervals and contours that follow from them."""
