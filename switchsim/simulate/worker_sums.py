"""The sums that one worker's kernel adds to, in the form that is quickest for it."""

import math
import mmap
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.results.arrays import FIELDS, SUMS, Arrays
from switchsim.results.bins import Histograms, clear, placed
from switchsim.results.recording import Recording
from switchsim.results.sums import COURSE, HISTOGRAMS, add_all_but_course, add_course

# These say where the sums are taken, and do not grow with the number of trajectories.
POSITIONS = ("bins", "stage_centre", "course_anchor")

# A kernel keeps other sums in place of these, and all the rest as a result has them.
_MOMENTS = ("moments", "moments_centre", "centred_moments")
_COURSE = ("course_sum", "course_square", "course_centre", "course_centred_square")
_AS_STORED = tuple(name for name in SUMS if name not in _MOMENTS + _COURSE)

# Words of `Bins`.
_LEVEL = 0
_FIRST = 1
_BINS_WORDS = 4

_MIN_MAPPED_BYTES = 2**20
_COURSE_BLOCK = 2**13  # values that are added at a time, so that no temporary array is large


def _untouched_zeros(shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """Zeros whose pages cost nothing until they are used, as most of a joint histogram never is.

    NumPy's may come from memory that was used before, which it then clears whole.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size >= _MIN_MAPPED_BYTES:
        with suppress(OSError):  # NumPy's own attempt reports a lack of memory as usual
            return np.frombuffer(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE), dtype).reshape(shape)
    return np.zeros(shape, dtype)


class WorkerSums:
    """`arrays` holds the sums that kernels/c/common/arrays.h lists."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        sizes = recording.sizes(0, 0)
        sizes["bin"] = recording.working_bins + 1
        sizes["bin_2"] = recording.working_bins + 1
        self.arrays: Arrays = {
            name: _untouched_zeros(FIELDS[name].shape(sizes), FIELDS[name].dtype)
            for name in _AS_STORED
        }
        stages = sizes["stage"]
        species = sizes["species"]
        covaried = species if sizes["moment"] else 0
        self.arrays |= {
            # Each stage's measured time, its means, and the integrals of products about them.
            "stage_weight": np.zeros(stages),
            "stage_centre": np.zeros((stages, covaried)),
            "stage_matrix": np.zeros((stages, covaried, covaried)),
            # At each time, the first state sampled, and sums of the differences from it.
            "course_anchor": np.zeros((sizes["time"], species)),
            "course_shift": np.zeros((sizes["time"], species)),
            "course_shift_square": np.zeros((sizes["time"], species)),
            "bins": np.zeros((species, _BINS_WORDS), np.int64),
        }

    def move_to(self, recording: Recording, total: Arrays) -> Recording:
        """Add them to the arrays of a result, and begin again. Returns the result's new axes."""
        own_axes = self._axes()
        part = {name: self.arrays[name] for name in _AS_STORED}
        part |= self._moments()
        recording = add_all_but_course(recording, total, own_axes, part)
        samples, species = self.arrays["course_anchor"].shape
        step = math.ceil(_COURSE_BLOCK / max(species, 1))
        for first in range(0, samples, step):
            times = slice(first, first + step)
            add_course({name: total[name][times] for name in COURSE}, self._course(times))
        clear(Histograms(own_axes, part["marginal"], part["joint"]))
        for name in self.arrays.keys() - {"bins", *HISTOGRAMS}:
            self.arrays[name].fill(0)
        return recording

    def _axes(self) -> Recording:
        """With the bins where the kernel has moved them."""
        if not self._recording.adaptive:
            return self._recording
        bins = self.arrays["bins"]
        return placed(self._recording, bins[:, _LEVEL], bins[:, _FIRST], self._recording.max_bins)

    def _moments(self) -> Arrays:
        """The moments of v = (1, x), as a result has them."""
        if self._recording.covariance == "none":
            return {"moments": np.zeros((len(self._recording.starts), 0, 0))}
        weight = self.arrays["stage_weight"][:, None]
        mean_of_one = np.where(weight > 0, 1.0, 0.0)
        centre = np.concatenate([mean_of_one, self.arrays["stage_centre"]], axis=1)
        stages, size = centre.shape
        centred = np.zeros((stages, size, size))
        centred[:, 1:, 1:] = self.arrays["stage_matrix"]
        raw = (weight * centre)[:, :, None] * centre[:, None, :]
        raw += centred
        return {"moments": raw, "moments_centre": centre, "centred_moments": centred}

    def _course(self, times: slice) -> Arrays:
        """The sums of the time course, as a result has them."""
        count = self.arrays["course_count"][times, None]
        anchor = self.arrays["course_anchor"][times]
        shift = self.arrays["course_shift"][times]
        square = self.arrays["course_shift_square"][times]
        total = count * anchor + shift
        offset = shift / np.maximum(count, 1)
        return {
            "course_count": count[:, 0],
            "course_sum": total,
            "course_square": anchor * (total + shift) + square,
            "course_centre": anchor + offset,
            "course_centred_square": np.maximum(square - offset * shift, 0),
        }
