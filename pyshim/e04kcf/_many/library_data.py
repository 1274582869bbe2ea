"""The check that workers' shared libraries hold the data that ours do, which cannot be sent."""

import os
import pickle
import subprocess
import sys

from .._errors import InputError
from .._protocol import NO_RESETS
from .._solve.outcome import Outcome
from .audit import agree
from .chunks import Chunk

_IN_A_NEW_PROCESS = """
import pickle, sys, numpy
chunk, fits, x, f = pickle.load(sys.stdin.buffer)
sys.exit(not numpy.array_equal(chunk.evaluate(fits, x).f, f, equal_nan=True))
"""


def is_set_only_in_workers(chunk: Chunk, solved: Outcome) -> bool:
    """Refuse fits that were found with other data than this process has set.

    If it has set none, its F is that of a new process. Then workers with another F have been given
    data on purpose, as by a pool's initializer.
    """
    fits = solved.finished()
    if agree(chunk, solved, fits[-1:], NO_RESETS):
        return False
    # The new process begins with another fit than we did, in case the routine keeps its first.
    fits = fits[[0, -1]]
    question = pickle.dumps((chunk.bare(), fits, solved.x, chunk.evaluate(fits, solved.x).f))
    new_process = subprocess.run(
        [sys.executable, "-c", _IN_A_NEW_PROCESS],
        input=question,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        capture_output=True,
        check=False,
    )
    if new_process.returncode == 0:
        return True
    raise InputError(
        f"{chunk.objective.label} gives another F in a worker than here, at the same point. Data "
        "in a shared library do not go to another process, and are not reset between fits: set "
        "them in every worker as they are here, or pass them through args or data."
    )
