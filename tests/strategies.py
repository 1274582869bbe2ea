"""What the property tests draw. Kept apart, so that subprocesses need not import Hypothesis."""

import numpy as np
from hypothesis import strategies as st

generators = st.integers(0, 2**32).map(np.random.default_rng)
