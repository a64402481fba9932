"""How much memory and disk a job's results take."""

import math
from dataclasses import dataclass, replace

import numpy as np

from switchsim.results.arrays import FIELDS, ROWS, SUMS, byte_counts
from switchsim.results.layout import NOISY
from switchsim.results.point import PointResult
from switchsim.results.recording import Recording
from switchsim.results.traits import Traits, traits_of
from switchsim.runner.job import Job
from switchsim.runner.pool import BATCHES_PER_WORKER
from switchsim.simulate.setup import Setup, kept_in

_BIN_GROWTH = 1.5  # a whole run goes further than its trials
_POINT_BYTES = 30_000  # of a point's names and labels in the file
_DERIVED_SIZE = 1.8  # of the stored mean and deviation over time, against course_sum in memory

# The share of an array that compression leaves, in runs of the shipped examples.
_PACKED_INTEGERS = 0.15
_PACKED_REGULAR_TIMES = 0.02
_PACKED_HISTOGRAM = 0.5
_PACKED_CURVE = 0.02  # a deterministic path crosses few bins of a joint histogram
_PACKED_PATHS = 0.1
_PACKED_COUNTS = 0.2
_PACKED_REALS = 0.85
_STATES = ("final_state", "entry_state", "snapshot_state", "course_sum", "course_square")


@dataclass(frozen=True)
class PointSize:
    """In bytes."""

    rows: int  # in memory
    sums: int
    stored: float  # in the file


def filled_share(result: PointResult) -> float:
    """The share of the bins of its joint histograms that a trial reached."""
    joint = result["joint"]
    return np.count_nonzero(joint) / max(joint.size, 1)


def point_size(setup: Setup, bins_seen: int, filled: float) -> PointSize:
    """`bins_seen` and `filled` are the most that a trial had, since both grow as a run goes on."""
    bins = max(setup.recording.bins, math.ceil(_BIN_GROWTH * bins_seen))
    recording = replace(setup.recording, bins=min(bins, setup.recording.working_bins))
    size = byte_counts(recording, len(setup.share), kept_in(setup.share, recording))
    traits = traits_of(setup.method.name)
    recorded = sum(size[name] * _packed(name, recording, traits, filled) for name in FIELDS)
    return PointSize(
        rows=sum(size[name] for name in ROWS),
        sums=sum(size[name] for name in SUMS),
        stored=recorded + _DERIVED_SIZE * size["course_sum"] + _POINT_BYTES,
    )


def _packed(name: str, recording: Recording, traits: Traits, filled: float) -> float:
    if name in NOISY:
        return 1.0
    if FIELDS[name].dtype != "f8" or name in ("course_count", "course_fate"):
        return _PACKED_INTEGERS
    if name == "path_time" and recording.time:
        return _PACKED_REGULAR_TIMES
    if name == "joint" and not traits.stochastic:
        return _PACKED_CURVE
    if name == "joint":  # empty bins take next to no room
        return min(max(filled, _PACKED_CURVE), _PACKED_HISTOGRAM)
    if name == "marginal":
        return _PACKED_HISTOGRAM
    if name == "path" and recording.discrete:
        return _PACKED_PATHS
    if name in _STATES and recording.discrete:
        return _PACKED_COUNTS
    return _PACKED_REALS


def peak_array_bytes(job: Job, sizes: list[PointSize], width: int) -> int:
    """The largest points, as many as are held at once, and sums for each worker on them."""
    if not sizes:
        return 0
    trajectories = [len(share) for share in job.shares.values()]
    batches = math.ceil(min(trajectories) / width)
    finishing_together = BATCHES_PER_WORKER * job.workers // batches
    open_points = finishing_together + 2  # one nearly done, and one just begun
    workers_each = min(job.workers, max(trajectories))

    largest = sorted(sizes, key=lambda size: size.rows + size.sums, reverse=True)
    being_simulated = largest[:open_points]
    being_written = largest[open_points : open_points + finishing_together]
    results = sum(size.rows + size.sums for size in being_simulated + being_written)
    return results + workers_each * sum(size.sums for size in being_simulated)
