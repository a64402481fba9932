"""What a run would cost, judged from short pilots."""

import math
import resource
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from switchsim.config.schema import Config
from switchsim.model.point import Point, build_point
from switchsim.plain import plain
from switchsim.progress import track
from switchsim.results import layout
from switchsim.results.arrays import FIELDS, ROWS, SUMS, byte_counts
from switchsim.results.recording import Recording
from switchsim.results.writer import writing_seconds
from switchsim.runner.job import Job, make_job
from switchsim.runner.trial import Pilot, fly
from switchsim.simulate.ensemble import kept_in, prepare

_PILOT_POINTS = 24
_PILOT_SECONDS = 1.0  # in all
_LONGEST_PILOT_SECONDS = 0.4

_BIN_GROWTH = 1.5
_LIBRARY_BYTES = 20 * 2**20  # HDF5's buffers and caches
_POINT_BYTES = 30_000  # of a point's names and labels in the file
_WRITTEN_BYTES_PER_SECOND = 2e8  # before compression


@dataclass(frozen=True)
class _Size:
    rows: int  # bytes in memory
    sums: int
    stored: float  # bytes in the file


def estimate(
    config: Config, *, shard: tuple[int, int] | str | None = None, workers: int | None = None
) -> dict[str, Any]:
    """Check a config and estimate what `run` would take, in a second or two. Writes nothing.

    Gives `points`, `trajectories`, `workers`, `events`, `seconds`, `core_seconds`, `memory_bytes`
    and `file_bytes`. `at_most` is true if trajectories may stop at a fate but none did in the
    pilot; events and seconds are then upper bounds.
    """
    job = make_job(config, shard, workers)
    baseline = _resident_bytes()
    events = core_seconds = longest = writing = 0.0
    width, at_most = 1, False
    bins_seen = 0
    representatives = _representatives(list(job.shares))
    for index, stands_for in track(representatives.items(), "timing pilots"):
        pilot = _pilot(job, index)
        trajectories = sum(len(job.shares[other]) for other in stands_for)
        events += pilot.events * trajectories
        core_seconds += pilot.seconds * trajectories
        writing += (pilot.setup_seconds + writing_seconds(pilot.result)) * len(stands_for)
        longest, width = max(longest, pilot.seconds), max(width, pilot.width)
        bins_seen = max(bins_seen, pilot.result.recording.bins)
        at_most |= pilot.result.recording.stop != "never" and not pilot.saw_an_end
    began = time.thread_time()
    sizes = [
        _size(build_point(job.config, index), share, bins_seen)
        for index, share in track(job.shares.items(), "checking sweep points")
    ]
    checking = time.thread_time() - began
    writing += sum(size.rows for size in sizes) / _WRITTEN_BYTES_PER_SECOND
    simulating = max(core_seconds / job.workers, longest)
    # The main thread writes one point while the workers run the next.
    overlap = min(simulating, writing) * (1 - 1 / max(len(sizes), 1))
    seconds = 2 * checking + max(
        simulating + writing - overlap, (core_seconds + writing) / job.workers
    )
    report = {
        "points": len(job.shares),
        "trajectories": job.trajectories,
        "workers": job.workers,
        "events": events,
        "seconds": seconds,
        "core_seconds": core_seconds,
        "at_most": at_most,
        "memory_bytes": baseline + _LIBRARY_BYTES + _array_bytes(job, sizes, width),
        "file_bytes": round(sum(size.stored for size in sizes)),
    }
    return dict(plain(report))


def _representatives(points: list[int]) -> dict[int, list[int]]:
    """A few points to try, each with the run of neighbours that it stands for."""
    runs = np.array_split(points, min(len(points), _PILOT_POINTS)) if points else []
    # Golden-ratio offsets, so that the choice does not keep step with an axis of the sweep.
    return {int(run[int(k * 0.618034 % 1 * len(run))]): run.tolist() for k, run in enumerate(runs)}


def _pilot(job: Job, index: int) -> Pilot:
    seconds = min(_PILOT_SECONDS / min(len(job.shares), _PILOT_POINTS), _LONGEST_PILOT_SECONDS)
    together = math.ceil(job.trajectories / job.workers)
    return fly(build_point(job.config, index), job.seed, job.shares[index], together, seconds)


def _size(point: Point, share: range, bins_seen: int) -> _Size:
    _, recording = prepare(point, share)
    # Bins that follow the values grow in number, and a whole run goes further than its pilots.
    bins = max(recording.bins, math.ceil(_BIN_GROWTH * bins_seen))
    recording = replace(recording, bins=min(bins, recording.working_bins))
    size = byte_counts(recording, len(share), kept_in(share, recording))
    packing = {name: _packing(name, recording) for name in FIELDS}
    if point.run.method == "ode":
        packing["joint"] = 0.02  # a curve crosses few of its bins
    stored = sum(size[name] * packing[name] for name in FIELDS)
    derived = 1.8 * size["course_sum"]  # the mean and deviation over time
    return _Size(
        sum(size[name] for name in ROWS),
        sum(size[name] for name in SUMS),
        stored + derived + _POINT_BYTES,
    )


def _packing(name: str, recording: Recording) -> float:
    """The share of an array that compression leaves, in runs of the shipped examples."""
    if name in layout.NOISY:
        return 1.0
    if FIELDS[name].dtype != "f8" or name in ("course_count", "course_fate"):
        return 0.15
    if name == "path_time" and recording.time:
        return 0.1
    if name in ("joint", "marginal"):
        return 0.5
    counts = name in ("path", "final_state", "entry_state", "course_sum", "course_square")
    return 0.2 if counts and recording.discrete else 0.85


def _array_bytes(job: Job, sizes: list[_Size], width: int) -> int:
    """The largest points, as many as are open at once, and sums for each worker on them."""
    if not sizes:
        return 0
    chunks = math.ceil(min(map(len, job.shares.values())) / width)
    open_points = min(len(sizes), 2 * job.workers // chunks + 2)
    largest = sorted(sizes, key=lambda size: size.rows + size.sums)[-open_points:]
    benches = min(job.workers, max(map(len, job.shares.values())))
    return sum(size.rows + size.sums * (1 + benches) for size in largest)


def _resident_bytes() -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
