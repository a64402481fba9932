"""The sums that one worker's kernel adds to, in the form that is quickest for it."""

import numpy as np

from switchsim.results.arrays import Arrays
from switchsim.results.bins import Histograms, clear, placed
from switchsim.results.recording import Recording
from switchsim.results.sums import add_sums

# These say where the sums are taken, and do not grow with the number of trajectories.
POSITIONS = ("bins", "stage_centre", "course_anchor")

_AS_STORED = ("marginal", "joint", "course_count", "course_fate", "transitions", "dwell")


class WorkerSums:
    """`arrays` holds the sums of `Tally` in kernels/c/common/task.h, which gives their meaning."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        size = recording.sizes(0, 0)
        stages, species, times, fates = size["stage"], size["species"], size["time"], size["fate"]
        side = recording.working_bins + 1
        covaried = species if size["moment"] else 0
        shapes = {
            "marginal": (stages, species, side),
            "joint": (stages, size["pair"], side, side),
            "transitions": (stages, fates, fates),
            "dwell": (stages, fates),
            "stage_weight": (stages,),
            "stage_centre": (stages, covaried),
            "stage_matrix": (stages, covaried, covaried),
            "course_count": (times,),
            "course_anchor": (times, species),
            "course_shift": (times, species),
            "course_shift_square": (times, species),
            "course_fate": (times, fates),
        }
        self.arrays: Arrays = {name: np.zeros(shape) for name, shape in shapes.items()}
        self.arrays["bins"] = np.zeros((species, 4), np.int64)

    def move_to(self, recording: Recording, total: Arrays) -> Recording:
        """Add them to the arrays of a result, and begin again. Returns the result's new axes."""
        own_axes = self._axes()
        part = {name: self.arrays[name] for name in _AS_STORED} | self._moments() | self._course()
        recording = add_sums(recording, total, own_axes, part)
        clear(Histograms(own_axes, part["marginal"], part["joint"]))
        for name in self.arrays.keys() - {"bins", "marginal", "joint"}:
            self.arrays[name].fill(0)
        return recording

    def _axes(self) -> Recording:
        if not self._recording.adaptive:
            return self._recording
        level, first = self.arrays["bins"].T[:2]
        return placed(self._recording, level, first, self._recording.working_bins)

    def _moments(self) -> Arrays:
        if self._recording.covariance == "none":
            return {"moments": np.zeros((len(self._recording.starts), 0, 0))}
        weight = self.arrays["stage_weight"][:, None]
        centre = np.hstack([weight > 0, self.arrays["stage_centre"]])
        centred = np.zeros((*centre.shape, centre.shape[1]))
        centred[:, 1:, 1:] = self.arrays["stage_matrix"]
        raw = centred + (weight * centre)[:, :, None] * centre[:, None, :]
        return {"moments": raw, "moments_centre": centre, "centred_moments": centred}

    def _course(self) -> Arrays:
        count, anchor = self.arrays["course_count"][:, None], self.arrays["course_anchor"]
        shift, square = self.arrays["course_shift"], self.arrays["course_shift_square"]
        total = count * anchor + shift
        offset = shift / np.maximum(count, 1)
        return {
            "course_sum": total,
            "course_square": anchor * (total + shift) + square,
            "course_centre": anchor + offset,
            "course_centred_square": np.maximum(square - offset * shift, 0),
        }
