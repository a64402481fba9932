"""Estimates whose uncertainty is first known as a lopsided interval."""

import math

from switchsim.analysis.errorbars import Z
from switchsim.analysis.estimate import Estimate


def from_interval(value: float, low: float, high: float) -> Estimate:
    """Its error reaches the further end, so that value ± 1.96 errors holds the whole interval."""
    value = float(value)
    low = float(low)
    high = float(high)
    if math.isnan(value + low + high):
        return Estimate(value, interval=(low, high))
    reach = max(abs(value - low), abs(high - value))
    return Estimate(value, reach / Z, (low, high))
