"""An autocorrelation that outlasts its integral, the relaxation time, by ringing or by a tail."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from switchsim.analysis.moments import Moments
from switchsim.analysis.relaxation import Relaxation
from switchsim.analysis.sampled import even_samples, representative
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats

DECAY_TIMES_TO_FORGET = 5  # after which less than 1% is left

_FALSE_ALARMS = 5e-3  # the chance that noise is taken for memory, in any species
_MIN_SAMPLES = 16
_MIN_CORRELATION = 0.02  # three times what an exponential leaves after so many decay times
_MAX_CORRELATION = 0.99  # from which a decay is extrapolated


class SlowDecay(NamedTuple):
    """One value of a species' autocorrelation, far beyond its relaxation time and beyond noise."""

    lag: float
    correlation: float
    error: float
    rings: bool  # whether it is clearly negative at any lag

    @property
    def decay_time(self) -> float:
        """Of an exponential that falls as far by this lag. A faint tail is slower still."""
        return self.lag / -math.log(min(abs(self.correlation), _MAX_CORRELATION))

    @property
    def duration(self) -> float:
        return DECAY_TIMES_TO_FORGET * self.decay_time


def slow_decays(view: PointView, found: Moments, relaxation: Relaxation) -> dict[int, SlowDecay]:
    """By species, for those whose stored samples show one."""
    tau = np.fmax(relaxation.best_guess, relaxation.high)
    could_show = (DECAY_TIMES_TO_FORGET * tau < relaxation.duration / 2).any()
    samples = even_samples(view) if could_show else None
    if samples is None or samples.states.shape[1] < _MIN_SAMPLES:
        return {}
    if view.recording.time is None:
        tau = np.maximum(tau, samples.spacing)  # evening them out repeats some samples
    offsets = samples.states - found.mean.value
    products = _mean_products(offsets)
    variance = products[0]
    correlation = products / variance
    lags = samples.spacing * np.arange(len(products))
    late = lags[:, None] > DECAY_TIMES_TO_FORGET * tau

    # Bartlett's formula. So many neighbouring products, and as many lags, share their noise.
    alike = 2 * (correlation**2).sum(axis=0) - 1
    count, length = offsets.shape[:2]
    pairs = count * (length - np.arange(len(lags)))
    error = np.sqrt(alike / pairs[:, None])
    score = -special.ndtri(_FALSE_ALARMS / 2 / len(tau) / np.maximum(len(lags) / alike, 1))
    is_clear = np.abs(correlation) > np.maximum(score * error, _MIN_CORRELATION)
    suspects = (late & is_clear).any(axis=0) & representative(variance, found.variance.value)

    decays = {}
    for at in np.flatnonzero(suspects).tolist():
        # Two rare bursts that happen to lie a lag apart make one large product, which is no proof.
        squares = _mean_products(offsets[..., [at]] ** 2 / variance[at])[:, 0]
        errors = error[:, at] * np.sqrt(np.maximum(squares, 1))
        values = correlation[:, at]
        clear = is_clear[:, at] & (np.abs(values) > score[at] * errors)
        rings = bool((values[clear] < 0).any())
        shown = np.column_stack([lags, values, errors])[clear & late[:, at]].tolist()
        if candidates := [SlowDecay(lag, value, noise, rings) for lag, value, noise in shown]:
            decays[at] = max(candidates, key=lambda decay: decay.decay_time)
    return decays


def _mean_products(values: Floats) -> Floats:
    """Of [trajectory, sample, species], as [lag, species], for lags of up to half the length."""
    count, length = values.shape[:2]
    lags = length // 2
    padded = fft.next_fast_len(length + lags, real=True)
    transform = fft.rfft(values, padded, axis=1)
    power = (transform.real**2 + transform.imag**2).sum(axis=0)
    pairs = count * (length - np.arange(lags))
    return np.asarray(fft.irfft(power, padded, axis=0)[:lags] / pairs[:, None])
