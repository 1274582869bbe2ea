"""Time and memory, as the benchmarks take them."""

import multiprocessing
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def fastest(*jobs: Callable[[], object], seconds: float = 2) -> list[float]:
    """The least time of each job, over at least three interleaved rounds."""
    best = [float("inf")] * len(jobs)
    rounds, deadline = 0, time.perf_counter() + seconds
    while rounds < 3 or time.perf_counter() < deadline:
        rounds += 1
        for k, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def peak_megabytes() -> float:
    """The most memory that this process has had resident. Linux only."""
    found = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def in_new_process(job: Callable[..., Any], *args: object) -> Any:
    """Run a job where nothing earlier has raised the peak."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(job, args)
