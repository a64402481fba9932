"""Arrays from config values that may be one number for all, or a list with one for each."""

from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Floats
from switchsim.errors import BadKey


def one_each(value: float | Sequence[float], n: int, key: str) -> Floats:
    """A vector from one number for all, or from a list of exactly n."""
    if isinstance(value, Sequence):
        check_length(value, n, key)
    return np.full(n, value, dtype=float)


def check_length(values: Sequence[object], n: int, key: str) -> None:
    if len(values) != n:
        raise BadKey(key, f"has {len(values)} entries; give one number, or a list of {n}", values)


def check_square(rows: Sequence[Sequence[object]], n: int, key: str) -> None:
    if [len(row) for row in rows] != [n] * n:
        problem = f"has the wrong shape; give one number, or {n} x {n} as [promoter][protein]"
        raise BadKey(key, problem, rows)
