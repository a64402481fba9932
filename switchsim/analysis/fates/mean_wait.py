"""Mean waiting times, with errors that hold for few events and for waits of any shape."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from switchsim.analysis.errorbars import CONFIDENCE, Z, rate_interval, widening
from switchsim.analysis.estimate import Estimate
from switchsim.arrays import Floats

# Fewer cells than this cannot show that their waits are more regular than exponential ones.
_MIN_FOR_SHAPE = 20
# Fewer waits than this cannot show that they have no long tail, which may double the variance.
_MIN_FOR_TAIL = 80
_LONG_TAIL = 2
# A value is unsteady if its bias is over this share of it, and this many times its own noise.
_MAX_BIAS = 0.1
_MIN_BIAS_OVER_NOISE = 3
_MAX_UNSEEN_EVENTS = float(rate_interval(0, 1)[1])  # the limit of a Poisson mean, if none is seen


@dataclass(frozen=True)
class MeanWait(Estimate):
    """A mean wait, or its lower bound if no wait ended."""

    dispersion: float = 1.0  # the variance of the number of events, over a Poisson process's
    unsteady: bool = False  # whether a longer run would clearly give another value


def mean_wait(time: Floats, events: Floats, unfinished: int = 0) -> MeanWait:
    """Total time over total events, from what each cell had of both.

    The error also allows for the bias from this many waits that were `unfinished` at the end.
    """
    took_part = (time > 0) | (events > 0)
    time = time[took_part]
    events = events[took_part]
    total = float(events.sum())
    if not total:
        return unended_wait(float(time.sum()))
    cells = len(time)
    value = float(time.sum()) / total
    squares = (time - value * events) ** 2
    spread = math.sqrt(squares.sum() * cells / max(cells - 1, 1)) / total
    found = measured_wait(value, spread, total, int(np.count_nonzero(events)), cells)
    if not unfinished or not value or cells < _MIN_FOR_SHAPE:
        return found
    return _allow_for_bias(found, squares / value**2 - events, total, unfinished)


def _allow_for_bias(found: MeanWait, excess: Floats, events: float, unfinished: int) -> MeanWait:
    """`excess` is each cell's scatter, beyond what exponential waits would give it.

    By renewal theory, each unfinished wait adds (1 - CV^2) / 2 of a mean wait to the total time:
    nothing if waits are exponential. Only the part of CV^2 - 1 that is clear of noise counts.
    """
    scale = unfinished / (2 * events**2)
    apparent = float(scale * abs(excess.sum()))
    noise = float(scale * math.sqrt(len(excess)) * excess.std())
    bias = max(apparent - noise, 0)  # as a share of the value
    is_clear = apparent > max(_MAX_BIAS, _MIN_BIAS_OVER_NOISE * noise)
    low, high = found.interval
    return replace(
        found,
        error=found.error + found.value * bias,
        interval=(low / (1 + Z * bias), high * (1 + Z * bias)),
        dispersion=events * (math.sqrt(found.dispersion / events) + bias) ** 2,
        unsteady=events >= _MIN_FOR_SHAPE and is_clear,
    )


def unended_wait(time: float) -> MeanWait:
    """The lower bound, when no wait ended in this much time."""
    return MeanWait(bound=float(time) / _MAX_UNSEEN_EVENTS) if time > 0 else MeanWait()


def measured_wait(value: float, spread: float, events: float, ended: int, cells: int) -> MeanWait:
    """`spread` is the first-order error among `cells`, of which `ended` had any of the `events`.

    That error fails in two ways. Among few cells it is itself uncertain, as Student's law says.
    With few events the mean is skewed, as a gamma law is. The interval allows for both.
    """
    if value == 0:
        return MeanWait(0.0, 0.0, (0.0, 0.0))
    student = float(widening(max(cells - 1, 1)))
    relative = spread / value
    # In squared coefficients of variation, of which an exponential wait has 1.
    for_few_cells = min(_MIN_FOR_SHAPE / ended, 1)
    for_few_events = min(_MIN_FOR_TAIL / events, _LONG_TAIL)
    min_variance = max(for_few_cells, for_few_events) / events
    # As many exponential waits as would give the mean this variance.
    effective = max(1 / max(relative**2, min_variance), 1)

    slowest, fastest = rate_interval(effective, effective * value).tolist()
    stretch = 1 + Z * student * relative
    interval = min(1 / fastest, value / stretch), max(1 / slowest, value * stretch)
    # The value is far more often too low than too high, so the upper side gets the whole 5%.
    upper_limit = value * effective / special.gammaincinv(effective, 1 - CONFIDENCE)
    error = max(spread * student, value / math.sqrt(effective), (upper_limit - value) / Z)
    dispersion = max(events * (student * relative) ** 2, 1)
    return MeanWait(value, float(error), interval, dispersion=dispersion)
