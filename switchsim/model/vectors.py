"""Arrays from config values that may be one number for all, or a list with one for each."""

from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Floats
from switchsim.errors import BadKey


def one_each(value: float | Sequence[float], n: int, key: str) -> Floats:
    """A vector from one number for all, or from a list of exactly n."""
    if isinstance(value, Sequence) and len(value) != n:
        raise BadKey(key, f"has {len(value)} entries; give one number, or a list of {n}", value)
    return np.full(n, value, dtype=float)
