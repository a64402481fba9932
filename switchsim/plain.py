"""Reports as plain data, so that the Python functions and --json give the same thing."""

import math
from collections.abc import Mapping
from typing import Any


def plain(value: Any) -> Any:
    """Dicts, lists, text and numbers only, with None for what is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if not hasattr(value, "tolist"):  # NumPy is not imported, since start-up would wait for it
        return value
    if value.dtype.kind == "f" and (abs(value) < math.inf).all():
        return value.tolist()  # a large array is not walked number by number
    return plain(value.tolist())
