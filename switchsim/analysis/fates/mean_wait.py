"""Mean waiting times, with errors that hold for few events and for waits of any shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from switchsim.analysis.errorbars import CONFIDENCE, Z, rate_interval
from switchsim.arrays import Floats

# Fewer cells than this cannot show that their waits are more regular than exponential ones, and
# fewer waits cannot show that they have no long tail, which is taken to double the variance.
_MIN_FOR_SHAPE = 20
_LONG_TAIL = 2
# A value is unsteady if its bias is over this share of it, and this many times its own noise.
_MAX_BIAS = 0.1
_CLEAR = 3


@dataclass(frozen=True)
class MeanWait:
    """A measurement, a lower bound, or neither. What is not known is NaN."""

    value: float = np.nan
    error: float = np.nan
    interval: tuple[float, float] = (np.nan, np.nan)
    bound: float = np.nan
    dispersion: float = 1.0  # the variance of the number of events, over a Poisson process's
    unsteady: bool = False  # whether a longer run would clearly give another value

    def report(self, key: str) -> dict[str, object]:
        return {
            key: self.value,
            f"{key}_error": self.error,
            f"{key}_interval": self.interval,
            f"{key}_bound": self.bound,
        }


def covering_error(value: ArrayLike, interval: ArrayLike) -> Floats:
    """The error with which value ± 1.96 errors holds a lopsided interval, given as [..., 2]."""
    reach = np.abs(np.asarray(interval, float) - np.asarray(value, float)[..., None])
    return np.asarray(reach.max(axis=-1) / Z)


def mean_wait(time: Floats, events: Floats, unfinished: int = 0) -> MeanWait:
    """Total time over total events, from what each cell had of both.

    The error also allows for the bias from this many waits that were `unfinished` at the end.
    """
    took_part = (time > 0) | (events > 0)
    time = time[took_part]
    events = events[took_part]
    cells, total = len(time), float(events.sum())
    if not total:
        return MeanWait(bound=float(1 / rate_interval(0, time.sum())[1]))
    value = float(time.sum()) / total
    squares = (time - value * events) ** 2
    spread = np.sqrt(squares.sum() * cells / max(cells - 1, 1)) / total
    found = measured_wait(value, float(spread), total, int(np.count_nonzero(events)), cells)
    if not unfinished or not value or cells < _MIN_FOR_SHAPE:
        return found

    # By renewal theory, each unfinished wait adds (1 - CV^2) / 2 of a mean wait to the total time:
    # nothing if waits are exponential. Only the part of CV^2 - 1 that is clear of noise counts.
    excess = squares / value**2 - events
    scale = unfinished / (2 * total**2)
    apparent, noise = scale * abs(excess.sum()), scale * np.sqrt(cells) * excess.std()
    bias = max(apparent - noise, 0)
    unsteady = total >= _MIN_FOR_SHAPE and apparent > max(_MAX_BIAS, _CLEAR * noise)
    low, high = found.interval
    dispersion = total * (np.sqrt(found.dispersion / total) + bias) ** 2
    interval = low / (1 + Z * bias), high * (1 + Z * bias)
    return MeanWait(value, found.error + value * bias, interval, np.nan, dispersion, bool(unsteady))


def measured_wait(value: float, spread: float, events: float, ended: int, cells: int) -> MeanWait:
    """`spread` is the first-order error among `cells`, of which `ended` had any of the `events`.

    That error fails in two ways. Among few cells it is itself uncertain, as Student's law says.
    With few events the mean is skewed, as a gamma law is. The interval allows for both.
    """
    if value == 0:
        return MeanWait(0.0, 0.0, (0.0, 0.0))
    tail = (1 - CONFIDENCE) / 2
    student = float(special.stdtrit(max(cells - 1, 1), 1 - tail)) / Z
    relative = spread / value
    # In squared coefficients of variation, of which an exponential wait has 1.
    least_scatter = max(min(_MIN_FOR_SHAPE / ended, 1), min(_MIN_FOR_SHAPE / events, _LONG_TAIL))
    least_variance = least_scatter / events
    worth = max(1 / max(relative**2, least_variance), 1)  # as so many exponential waits

    slowest, fastest = rate_interval(worth, worth * value)
    stretch = 1 + Z * student * relative
    interval = min(1 / fastest, value / stretch), max(1 / slowest, value * stretch)
    # The value is far more often too low than too high, so the upper side gets the whole 5%.
    skewed = (value * worth / special.gammaincinv(worth, 1 - CONFIDENCE) - value) / Z
    error = max(spread * student, value / np.sqrt(worth), skewed)
    dispersion = max(events * (student * relative) ** 2, 1)
    return MeanWait(value, float(error), interval, dispersion=dispersion)
