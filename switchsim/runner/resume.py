"""Whether a file is a checkpoint of this very job, or of the same job with fewer trajectories."""

import os
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from switchsim.config.schema import differences
from switchsim.config.variants import changed
from switchsim.errors import InputError
from switchsim.kernels.streams import latest_stream
from switchsim.loader import misreading, stored_config
from switchsim.results.header import Header
from switchsim.results.point import PointResult
from switchsim.results.reader import Reader
from switchsim.runner.job import Job
from switchsim.runner.shards import next_extension
from switchsim.sidecars import Sidecars

_MAX_FAULTS_NAMED = 5


@dataclass(frozen=True)
class Checkpoint:
    """A file that a job can go on from."""

    path: Path  # the output, or a saved copy that could not take its name
    header: Header
    trajectories: int  # its own run.trajectories
    is_extended: bool  # whether the job has more

    @property
    def is_done(self) -> bool:
        return self.header.complete and not self.is_extended


def is_done(path: Path, job: Job) -> bool:
    """Whether the output holds all of the job already."""
    saved = find_checkpoint(path, job)
    return saved is not None and saved.is_done and saved.path == path


def find_checkpoint(path: Path, job: Job) -> Checkpoint | None:
    """The furthest that the job has got, if it has begun. Refuses the files of another job."""
    return max((_checked(one, job) for one in copies_of(path)), key=_work_done, default=None)


def copies_of(path: Path) -> list[Path]:
    """The output if it exists, and any saved copies that could not take its name."""
    paths = Sidecars(path).saved_copies()
    if os.path.exists(path):  # noqa: PTH110, since Path.exists raises on an overlong name
        paths.insert(0, path)
    return paths


def _work_done(saved: Checkpoint) -> tuple[int, bool, float]:
    return saved.trajectories, saved.header.complete, saved.header.seconds


def _checked(path: Path, job: Job) -> Checkpoint:
    with closing(Reader(path)) as reader:
        header = reader.header
    if header.kind != "run":
        raise refusal(path, [f"it is not from a run ({header.kind})"], "Choose another output")
    theirs = stored_config(header.config, f"the config in {path}")
    assert theirs.run
    ours = job.resuming(header.seed).config
    had = theirs.run.trajectories
    wanted = job.settings.trajectories
    saved = Checkpoint(path, header, had, is_extended=wanted > had)

    faults = differences(theirs, changed(ours, {"run.trajectories": had}))
    remedy = "Undo the change, choose another output, or start again with --force"
    if wanted < had:
        if not faults:
            remedy = f"Trajectories can only be added: give {had} or more, or choose another output"
        faults.append(f"run.trajectories was {had} and is now {wanted}")
    if header.shard != job.shard:
        shard_changed, remedy = shard_fault(header.shard, job.shard, remedy)
        faults.append(shard_changed)
    if header.streams > latest_stream() and not saved.is_done:
        faults.append(f"switchsim {header.software['switchsim']} began it, and has newer kernels")
        remedy = "Finish it with that release, or start again with --force"
    if fault := misreading(header.config, theirs):
        faults.append(fault)
        remedy = "Start again with --force, or choose another output"
    if faults:
        raise refusal(path, faults, remedy)
    if saved.is_extended:
        _check_shards_extend(saved, job.shard[1], ours.point_count, wanted)
    return saved


def _check_shards_extend(saved: Checkpoint, count: int, points: int, wanted: int) -> None:
    """Every shard of a run comes to the same verdict, so that none is left behind the others."""
    had = saved.trajectories
    possible = next_extension(count, points, had, wanted)
    if possible == wanted:
        return
    fault = (
        f"run.trajectories was {had} and is now {wanted}, which deals the sweep's trajectories "
        f"to other shards of the {count}"
    )
    by_merging = f"the shards at {had}, and resume the merged file without --shard"
    if possible is None:
        raise refusal(saved.path, [fault], f"Merge {by_merging}")
    remedy = f"Give {possible}, which keeps each where it is; or merge {by_merging}"
    raise refusal(saved.path, [fault], remedy)


def shard_fault(was: tuple[int, int], now: tuple[int, int], remedy: str) -> tuple[str, str]:
    """The fault, and this remedy unless there is a better one."""
    if was[1] == now[1]:
        remedy = "Each shard needs a file of its own: put {shard} in the name after -o"
    return "the shard was {}/{} and is now {}/{}".format(*was, *now), remedy


def refusal(path: Path, faults: list[str], remedy: str) -> InputError:
    named = "; ".join(faults[:_MAX_FAULTS_NAMED])
    return InputError(f"{path}: cannot be resumed: {named}. {remedy}")


def extended(point: PointResult, job: Job) -> PointResult:
    """A saved point as the beginning of the job's, which may have more trajectories."""
    keep = min(job.config.record.keep, job.settings.trajectories)
    recording = replace(point.recording, keep=keep)
    has_all_rows = len(point["trajectory"]) == len(job.shares[point.index])
    return replace(point, recording=recording, finished=point.finished and has_all_rows)
