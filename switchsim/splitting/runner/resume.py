"""Whether a file holds earlier work on the same question, to go on from or take pilots from."""

from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from switchsim.config.schema import differences
from switchsim.errors import InputError
from switchsim.kernels.streams import latest_stream
from switchsim.loader import stored_config
from switchsim.results.header import RARE, Header
from switchsim.results.reader import Reader
from switchsim.results.store import Store
from switchsim.runner.resume import copies_of, refusal, shard_fault
from switchsim.splitting.design import Design
from switchsim.splitting.runner.job import RareJob
from switchsim.splitting.runner.stored import design_of

_UNREAD_TABLES = ("run.", "record.")  # how the keys begin that have no effect on `rare`


class RareCheckpoint(NamedTuple):
    path: Path  # the output, or a saved copy that could not take its name
    header: Header


def is_done(header: Header, job: RareJob) -> bool:
    """Whether the file has met this job's goal, or a harder one."""
    assert header.rare
    return header.complete and header.rare.error <= job.request.error


def find_checkpoint(path: Path, job: RareJob) -> RareCheckpoint | None:
    """The furthest that the job has got, if it has begun. Refuses the files of another job."""
    found = [_checked(one, job) for one in copies_of(path)]
    return max(found, key=lambda saved: saved.header.seconds, default=None)


def _checked(path: Path, job: RareJob) -> RareCheckpoint:
    with closing(Reader(path)) as reader:
        header = reader.header
    if header.kind != RARE:
        raise refusal(path, [f"it is not from `rare` ({header.kind})"], "Choose another output")
    faults = _other_question(header, job, str(path))
    remedy = "Undo the change, choose another output, or start again with --force"
    seed = job.resuming(header.seed).seed
    if header.seed != seed:
        faults.append(f"the seed was {header.seed} and is now {seed}")
    if header.shard != job.shard:
        shard_changed, remedy = shard_fault(header.shard, job.shard, remedy)
        faults.append(shard_changed)
    if not is_done(header, job) and (fault := _newer_kernels(header)):
        faults.append(fault)
        remedy = "Finish it with that release, or start again with --force"
    if faults:
        raise refusal(path, faults, remedy)
    return RareCheckpoint(path, header)


def _other_question(header: Header, job: RareJob, name: str) -> list[str]:
    assert header.rare
    theirs = stored_config(header.config, f"the config in {name}")
    changes = differences(theirs, job.config)
    faults = [change for change in changes if not change.startswith(_UNREAD_TABLES)]
    return faults + header.rare.differences(job.request)


def _newer_kernels(header: Header) -> str | None:
    """A design holds slots, and a kernel can take over only those of earlier ones."""
    if header.streams <= latest_stream():
        return None
    return f"switchsim {header.software['switchsim']} began it, and has newer kernels"


def designs_in(store: Store, job: RareJob) -> dict[int, Design]:
    """Those of an earlier result, for the job's points. Its seed and shard do not matter."""
    header = store.header
    if header.rare is None:
        faults = [f"it is not from `rare` ({header.kind})"]
    else:
        faults = _other_question(header, job, store.name)
    if not faults and (fault := _newer_kernels(header)):
        faults.append(fault)
    if faults:
        raise InputError(
            f"--pilot {store.name}: {faults[0]}; give a result of `rare` for the same config"
        )
    designs = {}
    for index in sorted(job.first_replicates().keys() & set(store.point_indices())):
        if design := design_of(store.read_rare_point(index)):
            designs[index] = design
    return designs
