"""Running a job, into memory or into a results file."""

import os
import warnings
from pathlib import Path

from switchsim.destination import Destination
from switchsim.endings import results_path
from switchsim.errors import InputError
from switchsim.loader import ConfigSource, as_config
from switchsim.model.kinds import kind_of
from switchsim.results.memory import MemoryStore
from switchsim.results.result import Result, open_result
from switchsim.results.writer import Writer
from switchsim.runner.checkpoints import CheckpointingSupervisor
from switchsim.runner.job import Job, make_job
from switchsim.runner.resume import find_checkpoint, is_done
from switchsim.runner.supervisor import ProgressCallback, Supervisor
from switchsim.signals import NOT_BEGUN, deferred_signals, interruption
from switchsim.simulate.methods import method_class

_CALLERS_FRAME = 4  # above the warning, `run` and its public wrapper


def run(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    shard: tuple[int, int] | str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Simulate a config, given as a `Config`, a path or a mapping.

    With an `output`, the result is that file, opened. SIGINT, SIGTERM and SIGUSR1 then save a
    checkpoint and raise `Interrupted`; `resume` goes on from there, and adds trajectories if the
    config now has more. With none, the result is in memory until its `save` is called, and Ctrl-C
    raises `KeyboardInterrupt` as usual.

    `shard` is (index, count), "I/COUNT" or "auto".
    """
    check_options("run", output, resume, force, progress)
    if output is None:
        job = make_job(as_config(config), shard, workers)
        store = MemoryStore()
        supervisor = Supervisor(job, store, progress)
        supervisor.run()
        _warn_of_divergence(supervisor.diverged, job)
        return Result(store)

    path = results_path(output)
    job = make_job(as_config(config), shard, workers)
    # Looking before locking lets a complete run rest in a folder that is read-only by now.
    if not (resume and is_done(path, job)):
        diverged = _run_to_file(job, path, resume, force, progress)
        _warn_of_divergence(diverged, job)
    return open_result(path)


def check_options(
    function: str, output: object, resume: bool, force: bool, progress: object
) -> None:
    """Those that `run` and `rare` share."""
    if progress and not callable(progress):
        raise InputError("progress takes a function, as in progress=lambda p: print(p.fraction)")
    if resume and force:
        raise InputError("--resume keeps what is there and --force discards it; give only one")
    if resume and output is None:
        raise InputError(
            "resume=True goes on from a file, and this run has none; "
            f'give an output, as in {function}(config, "out.h5", resume=True)'
        )


def _run_to_file(
    job: Job, path: Path, resume: bool, force: bool, progress: ProgressCallback | None
) -> int:
    """Returns how many trajectories diverged."""
    with (
        deferred_signals() as caught,
        destination_for(path, job.shard, force or resume) as destination,
    ):

        def stopping() -> bool:
            return bool(caught)

        # Only under the lock is it certain that no other run has moved the file on.
        saved = find_checkpoint(path, job) if resume else None
        if saved:
            if saved.path != path:
                destination.put_in_place(saved.path)
            if saved.is_done:
                return 0
            job = job.resuming(saved.header.seed)
        with Writer(destination, stopping) as writer:
            supervisor = CheckpointingSupervisor(job, writer, progress, stopping)
            if saved:
                supervisor.restore(path, saved)
            if supervisor.run():
                return supervisor.diverged
        if not (saved or destination.published):
            raise interruption(caught[0], NOT_BEGUN)
        raise interruption(caught[0], saved_outcome(path, force))


def saved_outcome(path: Path, force: bool) -> str:
    """What became of work that was interrupted."""
    flag = "--resume in place of --force" if force else "--resume"
    return f"the progress is saved in {path}. To go on, repeat the command with {flag}"


def destination_for(path: Path, shard: tuple[int, int], replace: bool) -> Destination:
    """Of work that can be resumed."""
    remedy = "add --resume to go on with it, or --force to replace it"
    other = "a name with {shard} in it" if shard[1] > 1 else "another name"
    recovery = "rename the file yourself, or repeat the command with --resume"
    return Destination(path, replace, remedy, other, recovery)


def _warn_of_divergence(diverged: int, job: Job) -> None:
    if not diverged:
        return
    message = (
        f"{diverged:,} of {job.trajectories:,} trajectories diverged, and stopped early; "
        "`switchsim theory` shows what is stable"
    )
    bound = method_class(kind_of(job.config).kind, job.settings.method).divergence_key
    if bound:
        message += f", and {bound} sets the bound"
    warnings.warn(message, stacklevel=_CALLERS_FRAME)
