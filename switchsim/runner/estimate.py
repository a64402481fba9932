"""What a run would cost, judged from short trials."""

import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from switchsim.loader import ConfigSource, as_config
from switchsim.model.point import build_point
from switchsim.plain import plain
from switchsim.progress import track
from switchsim.results.draft_process import PROCESS_BYTES
from switchsim.results.writer import writing_seconds
from switchsim.runner.checkpoints import needs_writing_process
from switchsim.runner.job import Job, make_job
from switchsim.runner.memory import resident_bytes
from switchsim.runner.setups import Setups
from switchsim.runner.sizes import PointSize, filled_share, peak_array_bytes, point_size
from switchsim.runner.trial import Trial, try_point

_MAX_TRIALS = 24
_TRIAL_SECONDS = 1.0  # in all
_LONGEST_TRIAL_SECONDS = 0.4
_GOLDEN_RATIO = 0.618034

_LIBRARY_BYTES = 20 * 2**20  # HDF5's buffers and caches
_WRITTEN_BYTES_PER_SECOND = 2e8  # before compression


@dataclass
class _Work:
    """The whole job's, extrapolated from the trials."""

    events: float = 0.0
    core_seconds: float = 0.0  # in the kernels
    serial_seconds: float = 0.0  # opening, encoding and writing points, under Python's lock
    longest_seconds: float = 0.0  # of one trajectory
    width: int = 1  # the most that any trial had
    bins: int = 0  # likewise
    filled: float = 0.0  # share of the bins of joint histograms; likewise
    at_most: bool = False
    kernels: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class _Checks:
    """What preparing every point showed, and what it took."""

    sizes: list[PointSize]
    seconds: float  # before the run begins
    repeated_seconds: float  # in the main thread, for the points that could not be kept
    kept_bytes: int


def estimate(
    config: ConfigSource, *, shard: tuple[int, int] | str | None = None, workers: int | None = None
) -> dict[str, Any]:
    """Check a config and estimate what a `run` into a file would take, in a second or two.

    Gives `points`, `trajectories`, `workers`, `events`, `seconds`, `core_seconds`, `memory_bytes`,
    `file_bytes`, and the `kernels` of the points that were tried. `at_most` is true if trajectories
    may stop at a fate but none did in the pilot; events and seconds are then upper bounds. Writes
    nothing.
    """
    job = make_job(as_config(config), shard, workers)
    baseline = resident_bytes()
    work = _extrapolate(job)
    checks = _check_points(job, work)
    array_bytes = peak_array_bytes(job, checks.sizes, work.width)
    running_seconds = _running_seconds(job, work, checks)
    memory_bytes = baseline + _LIBRARY_BYTES + checks.kept_bytes + array_bytes
    if needs_writing_process(job, work.serial_seconds, running_seconds):
        memory_bytes += PROCESS_BYTES
    report = {
        "points": len(job.shares),
        "trajectories": job.trajectories,
        "workers": job.workers,
        "events": work.events,
        "seconds": checks.seconds + running_seconds,
        "core_seconds": work.core_seconds,
        "at_most": work.at_most,
        "memory_bytes": memory_bytes,
        "file_bytes": round(sum(size.stored for size in checks.sizes)),
        "kernels": sorted(work.kernels),
    }
    return dict(plain(report))


def _extrapolate(job: Job) -> _Work:
    work = _Work()
    for index, stands_for in track(_representatives(list(job.shares)).items(), "timing pilots"):
        trial = _try(job, index)
        trajectories = sum(len(job.shares[other]) for other in stands_for)
        work.events += trial.events * trajectories
        work.core_seconds += trial.seconds * trajectories
        each_point = trial.overhead_seconds + writing_seconds(trial.result)
        work.serial_seconds += each_point * len(stands_for)
        work.longest_seconds = max(work.longest_seconds, trial.seconds)
        work.kernels.add(trial.result.kernel)
        work.width = max(work.width, trial.width)
        work.bins = max(work.bins, trial.result.recording.bins)
        work.filled = max(work.filled, filled_share(trial.result))
        if trial.result.recording.stop != "never" and not trial.saw_an_end:
            work.at_most = True
    return work


def _representatives(points: list[int]) -> dict[int, list[int]]:
    """A few points to try, each with the neighbours that it stands for."""
    if not points:
        return {}
    chosen = {}
    for number, neighbours in enumerate(np.array_split(points, min(len(points), _MAX_TRIALS))):
        # Irregular offsets, so that the choice does not keep step with an axis of the sweep.
        offset = number * _GOLDEN_RATIO % 1
        chosen[int(neighbours[int(offset * len(neighbours))])] = neighbours.tolist()
    return chosen


def _try(job: Job, index: int) -> Trial:
    seconds = min(_TRIAL_SECONDS / min(len(job.shares), _MAX_TRIALS), _LONGEST_TRIAL_SECONDS)
    together = math.ceil(job.trajectories / job.workers)
    return try_point(build_point(job.config, index), job.seed, job.shares[index], together, seconds)


def _check_points(job: Job, work: _Work) -> _Checks:
    setups = Setups(job)
    bytes_before = resident_bytes()
    all_began = time.process_time()
    main_began = time.thread_time()
    sizes = [point_size(setup, work.bins, work.filled) for setup in setups.check(list(job.shares))]
    in_main = time.thread_time() - main_began
    in_all = time.process_time() - all_began
    share_not_kept = 1 - setups.kept / len(sizes) if sizes else 0
    return _Checks(
        sizes=sizes,
        seconds=in_main + (in_all - in_main) / setups.threads,
        repeated_seconds=share_not_kept * in_all,
        kept_bytes=max(resident_bytes() - bytes_before, 0),
    )


def _running_seconds(job: Job, work: _Work, checks: _Checks) -> float:
    """The wall time from the first point's opening to the last one's writing."""
    writing_rows = sum(size.rows for size in checks.sizes) / _WRITTEN_BYTES_PER_SECOND
    writing = work.serial_seconds + checks.repeated_seconds + writing_rows
    simulating = max(work.core_seconds / job.workers, work.longest_seconds)
    # The main thread writes one point while the workers run the next, if they leave it a core.
    overlap = min(simulating, writing) * (1 - 1 / max(len(job.shares), 1))
    on_busy_cores = (work.core_seconds + writing) / job.workers
    return max(simulating + writing - overlap, on_busy_cores)
