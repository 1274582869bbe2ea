"""The share of problems that each solver solves within a factor of the fewest calls."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

WIDEST = 32


def draw_profile(costs: dict[str, list[float]], path: Path) -> None:
    """`costs` has each solver's calls on each problem, or infinity where it did not solve it."""
    table = np.array(list(costs.values()), dtype=float)
    fewest = table.min(axis=0)
    factors = np.geomspace(1, WIDEST, 400)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for solver, calls in zip(costs, table, strict=True):
        share = (np.isfinite(calls) & (calls <= factors[:, None] * fewest)).mean(axis=1)
        axes.step(factors, share, label=solver, linewidth=2.4 if "e04kcf" in solver else 1.1)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, WIDEST), ylim=(0, 1), xlabel="calls, as a multiple of the fewest")
    axes.set_ylabel(f"share of {table.shape[1]} problems solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", ncols=2)
    figure.savefig(path, dpi=100)
