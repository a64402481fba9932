"""`rare`: running a job into memory or into a results file."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from switchsim.analysis.selection import Source, opened
from switchsim.config.schema import Config
from switchsim.destination import Destination
from switchsim.endings import holds_hdf5, results_path
from switchsim.loader import ConfigSource, as_config, load_config
from switchsim.results.header import RARE
from switchsim.results.memory import MemoryStore
from switchsim.results.reader import Reader
from switchsim.results.result import Result, open_result
from switchsim.results.writer import Writer
from switchsim.runner.run import check_options, destination_for, saved_outcome
from switchsim.runner.shards import WHOLE
from switchsim.runner.supervisor import ProgressCallback
from switchsim.signals import deferred_signals, interruption
from switchsim.splitting.design import Design
from switchsim.splitting.runner.job import RareJob
from switchsim.splitting.runner.resume import designs_in, find_checkpoint, is_done
from switchsim.splitting.runner.supervisor import RareSupervisor


def run_rare(
    job: RareJob,
    output: str | os.PathLike[str] | None,
    *,
    pilot: Source | None,
    resume: bool,
    force: bool,
    progress: ProgressCallback | None,
    stopping: Callable[[], bool] = lambda: False,
) -> Result:
    """Work in memory ends early, with what it has, once `stopping` is true."""
    check_options("rare", output, resume, force, progress)
    path = None if output is None else results_path(output)
    designs = _designs(job, pilot)
    if path is None:
        store = MemoryStore()
        RareSupervisor(job, store, designs, progress, stopping).run()
        return Result(store)
    # Looking before locking lets a complete result rest in a folder that is read-only by now.
    saved = find_checkpoint(path, job) if resume else None
    if not (saved and saved.path == path and is_done(saved.header, job)):
        _run_to_file(job, path, designs, resume, force, progress)
    return open_result(path)


def check_rare(job: RareJob, output: Path | None, *, pilot: Source | None, resume: bool) -> None:
    """Refuse a pilot that does not fit, and an output that cannot be written or resumed."""
    _designs(job, pilot)
    if output is None:
        return
    path = results_path(output)
    Destination(path, replace=True).check()
    if resume:
        find_checkpoint(path, job)


def _designs(job: RareJob, pilot: Source | None) -> dict[int, Design]:
    if pilot is None:
        return {}
    with opened(pilot) as earlier:
        return designs_in(earlier.store, job)


def config_of(source: ConfigSource | Result, overrides: Mapping[str, Any] | None = None) -> Config:
    """A result stands for its own config, so a run that gave only a bound can be followed up."""
    if isinstance(source, Result):
        source = source.config
    elif isinstance(source, str | os.PathLike) and holds_hdf5(Path(source)):
        with open_result(source) as result:
            source = result.config
    return load_config(source, overrides) if overrides else as_config(source)


def is_own_output(source: Path, shard: tuple[int, int] | None) -> bool:
    """Whether `--resume` with no output goes on in the file that was given as the config.

    Shards cannot all go on in one whole result, so they take only its config.
    """
    if not holds_hdf5(source):
        return False
    if shard is None:
        return True
    with closing(Reader(source)) as reader:
        return reader.header.kind == RARE and reader.header.shard != WHOLE


def _run_to_file(
    job: RareJob,
    path: Path,
    designs: Mapping[int, Design],
    resume: bool,
    force: bool,
    progress: ProgressCallback | None,
) -> None:
    with (
        deferred_signals() as caught,
        destination_for(path, job.shard, force or resume) as destination,
    ):
        # Only under the lock is it certain that no other run has moved the file on.
        saved = find_checkpoint(path, job) if resume else None
        if saved:
            if saved.path != path:
                destination.put_in_place(saved.path)
            if is_done(saved.header, job):
                return
            job = job.resuming(saved.header.seed)
        with Writer(destination) as writer:
            supervisor = RareSupervisor(job, writer, designs, progress, lambda: bool(caught))
            if saved:
                with closing(Reader(path)) as reader:
                    points = map(reader.read_rare_point, reader.point_indices())
                    supervisor.restore(saved.header, points)
            if not supervisor.run():
                raise interruption(caught[0], saved_outcome(path, force))
