"""A fit as the solver sees it: its runs, its restarts, and the covariance at its minimum."""
