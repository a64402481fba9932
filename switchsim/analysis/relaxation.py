"""How long a trajectory remembers where it was: the integral tau of its autocorrelation.

An average over a long time T has the variance 2 tau / T, in units of the state's. Each trajectory
gives one such average, exact at every event. A stored trajectory gives more: its slow cosine
components vary just as much, up to the frequency at which its spectrum bends. Both estimates follow
a chi-squared law. Their intervals also allow for the length of the run and the samples' spacing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from switchsim.analysis.errorbars import CONFIDENCE, Z
from switchsim.analysis.estimate import Estimate
from switchsim.analysis.sampled import even_samples, representative
from switchsim.analysis.stopping import stopping_widening
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints

_TAIL = (1 - CONFIDENCE) / 2
_MIN_SAMPLES = 16
# More components than this would claim a precision that a faint slow decay could spoil unseen.
_MAX_COMPONENTS = 400
_MIN_COMPONENTS = 3
_BEND_LEVEL = 0.01  # the chance that a flat octave of the spectrum is taken for a bend
_MAX_ROUGHNESS = 0.05  # of tau: samples whose aliased power seems less plainly follow the state
_MISSED_CONFIDENCE = 0.95
_HIGHEST_FROM = 0.75  # the share of the spectrum above which its frequencies count as the highest
# For an exponential that the samples follow, the highest power is three times what aliasing adds.
_HIGHEST_OVER_EXCESS = 3
_MAX_CORRECTION = 2  # the factor by which allowing for that may lower tau
_MAX_FREQUENCY = 0.35  # of the components that are used, in units of 1 / tau
_MEMORY_MARGIN = 2  # how much slower a decay may be than the slowest that shows
_MAX_MEMORY = 0.5  # as a share of the run; beyond it there is no upper bound
_MAX_RELATIVE_ERROR = 0.5
_SAMPLES_ADVANTAGE = 2  # how much narrower their interval must be, since they assume more

# How much of the variance is left in an average over a time T, against tau / T, if the
# autocorrelation is exponential.
_TAU = np.geomspace(1e-16, 1e4, 4001)
_LEFT = 2 * _TAU * (1 + _TAU * np.expm1(-1 / _TAU))

# From states as [..., species] to coordinates as [..., group, member]. It must be linear.
Projection = Callable[[Floats], Floats]


class Relaxation(NamedTuple):
    """One value for each group of coordinates; NaN where it cannot be told."""

    best_guess: Floats  # however poor
    low: Floats  # the ends of the 95% interval
    high: Floats
    memory: Floats  # the longest that the state may be remembered; far above tau in an oscillator
    duration: float  # measured, for each trajectory

    @classmethod
    def unknown(cls, groups: int, duration: float) -> "Relaxation":
        nothing = np.full(groups, np.nan)
        return cls(nothing, nothing, nothing, nothing, duration)

    @property
    def times(self) -> list[Estimate]:
        """A measurement where the interval is narrow enough, and otherwise its ends as bounds."""
        errors = np.maximum(self.high - self.best_guess, self.best_guess - self.low) / Z
        rows = np.column_stack([self.best_guess, errors, self.low, self.high]).tolist()
        times = []
        for guess, error, low, high in rows:
            if error < _MAX_RELATIVE_ERROR * guess:
                times.append(Estimate(guess, error, (low, high)))
            else:
                times.append(Estimate(interval=(low, high), bound=low, upper_bound=high))
        return times


class _Tau(NamedTuple):
    """Of tau, for each group, before the finite length of the run is allowed for."""

    value: Floats
    low: Floats
    high: Floats


class _Spectrum(NamedTuple):
    """Of the stored samples, scaled so that it tends to tau at low frequencies."""

    components: Floats  # [trajectory, frequency, group, member]
    power: Floats  # [frequency, group]: their mean square, summed over the members
    degrees: Floats  # [frequency]: the independent components behind each power
    step: float  # between angular frequencies
    missed: Floats  # [group]: the power in the gap between the sampled and the true time averages


def each_species(states: Floats) -> Floats:
    return states[..., None]


def relaxation(view: PointView, variance: Floats, project: Projection = each_species) -> Relaxation:
    """The relaxation time of each group of coordinates, which by default is each species.

    `variance` is that of each group, summed over its members.
    """
    duration = view.measured_time / max(view.measured_trajectories, 1)
    fluctuates = view.traits.has_trajectories and view.traits.stochastic and (variance > 0).any()
    biased = view.recording.stop != "never" or np.isnan(stopping_widening(view))
    if not fluctuates or biased or not duration:
        return Relaxation.unknown(len(variance), duration)
    variance = np.where(variance > 0, variance, np.nan)
    found = _from_averages(view, variance, project, duration)
    slowest = np.zeros_like(variance)
    ringing = np.zeros_like(variance)
    unseen = 1 / _MIN_SAMPLES  # the memory that could pass between samples, as a share of the run
    if spectrum := _spectrum(view, variance, project):
        found = _combined(found, _from_spectrum(spectrum))
        slowest = _slowest_decay(spectrum, found.value)
        ringing = _ringing_time(spectrum)
        unseen = 1 / len(spectrum.power)
    best_guess = duration * np.interp(2 * found.value / duration, _LEFT, _TAU)
    memory = _MEMORY_MARGIN * np.fmax(best_guess, np.fmax(slowest, ringing))
    memory = np.where(memory > 0, memory, np.nan)  # 0 would make a run worth infinite draws
    # The ends of the run hide a share memory / T of a steady decay, and add as much to a ringing.
    hidden = np.maximum(memory / duration, unseen)
    high = np.where(hidden < _MAX_MEMORY, found.high / (1 - hidden), np.nan)
    rings = ringing > _MEMORY_MARGIN * np.fmax(found.value, slowest)
    low = found.low * np.where(rings, 1 - _MEMORY_MARGIN * hidden, 1 - unseen)
    low = np.where(low > 0, low, np.nan)
    return Relaxation(best_guess, low, high, np.fmax(high, memory / _MEMORY_MARGIN), duration)


def _chi_squared(value: Floats, degrees: Floats) -> _Tau:
    """With the interval of a mean square that has so many degrees of freedom."""
    low = value * degrees / special.chdtri(degrees, _TAIL)
    high = value * degrees / special.chdtri(degrees, 1 - _TAIL)
    return _Tau(value, low, high)


def _degrees(squares: Floats, nominal: float) -> Floats:
    """Of a sum of squares along the first axis. Rare bursts leave fewer than a normal law would."""
    total = squares.sum(axis=0)
    scatter = ((squares - total / len(squares)) ** 2).sum(axis=0)
    return np.asarray(np.fmin(nominal, 2 * total**2 / scatter))


def _from_averages(view: PointView, variance: Floats, project: Projection, duration: float) -> _Tau:
    """From how much the trajectories' time averages differ."""
    measured = view.pooled("weight") > 0
    weight = view.pooled("weight")[measured]
    integral = view.pooled("integral")[measured]
    offset = project(integral / weight[:, None] - integral.sum(axis=0) / weight.sum())
    squares = weight[:, None] * (offset**2).sum(axis=2)
    between = squares.sum(axis=0) / weight.sum()
    # Measured from their own mean, the averages and the states both seem to vary too little.
    missed = between / np.float64(len(weight) - 1)
    share_left = (between + missed) / (variance + missed)
    value = np.where(share_left > 0, share_left * duration / 2, np.nan)
    degrees = _degrees(squares, len(weight) - 1)
    return _chi_squared(value, np.maximum(degrees / stopping_widening(view) ** 2, 1))


def _spectrum(view: PointView, variance: Floats, project: Projection) -> _Spectrum | None:
    """None with too few samples."""
    samples = even_samples(view)
    if samples is None or samples.states.shape[1] < _MIN_SAMPLES:
        return None
    count, length = samples.states.shape[:2]
    sample_means = samples.states.mean(axis=1)
    offset = project(samples.states - sample_means.mean(axis=0))
    sampled = np.einsum("tsgm,tsgm->g", offset, offset) / (count * length)
    sampled = np.where(representative(sampled, variance), sampled, np.nan)
    scale = np.sqrt(samples.spacing / (2 * sampled))
    components = fft.dct(offset, axis=1, norm="ortho", overwrite_x=True)
    components *= scale[:, None]
    degrees = np.full(length, float(count))
    degrees[0] -= 1  # the mean was taken from the same samples
    power = (components**2).sum(axis=(0, 3)) / np.maximum(degrees, 1)[:, None]
    gaps = project(sample_means - samples.averages)
    missed = (gaps**2).sum(axis=2).mean(axis=0) * length * scale**2
    if view.recording.time is None:
        missed = np.zeros_like(missed)  # samples that are uneven in time beat with nothing
    return _Spectrum(components, power, degrees, np.pi / (length * samples.spacing), missed)


def _band(spectrum: _Spectrum, start: int, stop: int) -> tuple[Floats, float]:
    """The mean power over these frequencies, and its degrees of freedom."""
    degrees = spectrum.degrees[start:stop]
    return degrees @ spectrum.power[start:stop] / degrees.sum(), float(degrees.sum())


class _Octaves(NamedTuple):
    """A spectrum in bands that double in width, from frequency 1. Each is [octave, group or 1]."""

    start: Ints
    power: Floats
    degrees: Floats


def _octaves(spectrum: _Spectrum) -> _Octaves:
    starts = 2 ** np.arange((len(spectrum.power) - 1).bit_length())
    degrees = spectrum.degrees[:, None]
    band_degrees = np.add.reduceat(degrees, starts)
    power = np.add.reduceat(spectrum.power * degrees, starts) / band_degrees
    return _Octaves(starts[:, None], power, band_degrees)


def _flat_frequencies(spectrum: _Spectrum) -> Ints:
    """For each group, how many of the lowest frequencies have the power of frequency 0."""
    degrees = spectrum.degrees[:, None]
    # Each row is of the frequencies up to and including its own.
    total = np.cumsum(degrees, axis=0)
    running = np.cumsum(spectrum.power * degrees, axis=0) / total
    within = int(total[:, 0].searchsorted(_MAX_COMPONENTS, "right"))
    counts = np.arange(1, within + 1)[:, None]
    slow = running[:within] * spectrum.step * counts < _MAX_FREQUENCY
    used = np.where(slow, counts, 0).max(axis=0, initial=0)

    octaves = _octaves(spectrum)
    below = octaves.start[:, 0] - 1
    chance = special.fdtr(octaves.degrees, total[below], octaves.power / running[below])
    bends = np.minimum(chance, 1 - chance) < _BEND_LEVEL / 2
    # A bend begins well before it can be proved.
    before_bend = np.where(bends, octaves.start // 2, len(total)).min(axis=0)
    fewest = int(total[:, 0].searchsorted(_MIN_COMPONENTS)) + 1
    return np.asarray(np.maximum(np.minimum(used, before_bend), fewest))


def _from_spectrum(spectrum: _Spectrum) -> _Tau:
    """From the power at the frequencies where the spectrum is still flat."""
    used = _flat_frequencies(spectrum)
    value = np.empty(len(used))
    degrees = np.empty(len(used))
    for stop in set(used.tolist()):
        groups = used == stop
        power, nominal = _band(spectrum, 0, stop)
        # Back in time, a burst falls in one block, where it shows as an outlier.
        blocks = fft.idct(spectrum.components[:, :stop, groups], axis=1, norm="ortho")
        squares = (blocks**2).sum(axis=3).reshape(-1, groups.sum())
        value[groups] = power[groups]
        degrees[groups] = _degrees(squares, nominal)
    found = _chi_squared(value, degrees)
    # What is faster than the samples adds to every frequency. The highest hold little else, unless
    # an oscillation beats with the samples, which shows in what their averages miss.
    length = len(spectrum.power)
    count = spectrum.degrees[-1]
    highest, _ = _band(spectrum, int(length * _HIGHEST_FROM), length)
    missed_at_most = spectrum.missed * count / special.chdtri(count, _MISSED_CONFIDENCE)
    smooth = np.maximum(highest, spectrum.missed) < _MAX_ROUGHNESS * value
    aliased = np.maximum(highest, np.where(smooth, spectrum.missed, missed_at_most))
    value = np.maximum(value - highest / _HIGHEST_OVER_EXCESS, value / _MAX_CORRECTION)
    return _Tau(value, np.maximum(found.low - aliased, 0), found.high)


def _combined(averages: _Tau, samples: _Tau) -> _Tau:
    """The averages use every event of every trajectory, so they prevail in a conflict."""
    agree = ~(samples.high < averages.low) & ~(samples.low > averages.high)
    width = np.fmin(np.log(averages.high / averages.low), np.inf)  # infinite where unknown
    narrower = _SAMPLES_ADVANTAGE * np.log(samples.high / samples.low) < width
    # Samples that are too coarse for a measurement still set an upper bound.
    bounding = agree & (samples.low == 0)
    high = np.where(bounding, np.fmin(averages.high, samples.high), averages.high)
    value = np.where(
        bounding, np.fmin(averages.value, samples.value * _MAX_CORRECTION), averages.value
    )
    return _Tau(*np.where(agree & narrower, samples, [value, averages.low, high]))


def _slowest_decay(spectrum: _Spectrum, tau: Floats) -> Floats:
    """The time of a decay that makes the spectrum fall from `tau` as early as it surely does."""
    octaves = _octaves(spectrum)
    at_most = octaves.power * octaves.degrees / special.chdtri(octaves.degrees, 1 - _TAIL)
    fall = np.sqrt(np.maximum(tau / at_most - 1, 0))
    return np.asarray(np.fmax.reduce(fall / (octaves.start * spectrum.step), axis=0, initial=0))


def _ringing_time(spectrum: _Spectrum) -> Floats:
    """Four times the integral of the squared autocorrelation: how long an oscillation lasts."""
    power = spectrum.power[1:]
    # Noise raises the mean square of a power, and the term at lag 0 is not memory.
    mean_square = (power**2).mean(axis=0) / (1 + 2 / spectrum.degrees[-1])
    mean = power.mean(axis=0)
    return np.asarray(4 * (mean_square / mean - mean))
