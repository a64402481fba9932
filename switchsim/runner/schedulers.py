"""`--shard auto`: which task of how many this process is, as Slurm or mpirun tell it."""

import re
import warnings
from collections.abc import Mapping

from switchsim.errors import InputError, printable

# Rank and size as launchers export them. mpirun comes first: it also runs inside Slurm jobs.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


def shard_from_scheduler(environment: Mapping[str, str]) -> tuple[int, int]:
    """Index and count. Each task of a job array may itself have several ranks."""
    if _step_is_inherited(environment):
        step_names = ("SLURM_STEP_ID", "SLURM_STEP_NUM_TASKS")
        environment = {name: text for name, text in environment.items() if name not in step_names}
    ranks = _launcher_ranks(environment)
    if "SLURM_ARRAY_TASK_ID" not in environment:
        return ranks or _slurm_ranks(environment)
    task, tasks = _array_task(environment)
    if ranks:
        rank, size = ranks
        return task * size + rank, tasks * size
    if tasks == 1:
        warnings.warn(
            "--shard auto: the job array has one task, which will run the whole study; "
            'to repeat one shard of many, give --shard "$SLURM_ARRAY_TASK_ID/COUNT"',
            stacklevel=2,
        )
    return task, tasks


def _number(environment: Mapping[str, str], name: str, default: int | None = None) -> int:
    if name not in environment and default is not None:
        return default
    text = environment.get(name, "").strip()
    if not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(
            f'--shard auto: {name} is "{printable(text)}", not a number; give --shard I/COUNT'
        )
    return int(text)


def _launcher_ranks(environment: Mapping[str, str]) -> tuple[int, int] | None:
    for rank, size in _LAUNCHERS:
        if rank in environment and size in environment:
            return _number(environment, rank), _number(environment, size)
    return None


def _slurm_ranks(environment: Mapping[str, str]) -> tuple[int, int]:
    """The last resort, for a task whose step does not give its own size."""
    # A batch script has SLURM_PROCID too, though it is one process: it has no step id.
    in_batch_script = "SLURM_JOB_ID" in environment and "SLURM_STEP_ID" not in environment
    if in_batch_script or "SLURM_PROCID" not in environment:
        raise InputError(
            "--shard auto: this is no task of a Slurm job array, srun or mpirun; "
            "give --shard I/COUNT"
        )
    return _number(environment, "SLURM_PROCID"), _number(environment, "SLURM_NTASKS")


def _array_task(environment: Mapping[str, str]) -> tuple[int, int]:
    """This task's place in its job array, counting from 0, and the number of tasks."""
    count = _number(environment, "SLURM_ARRAY_TASK_COUNT")
    first = _number(environment, "SLURM_ARRAY_TASK_MIN", 0)
    step = max(_number(environment, "SLURM_ARRAY_TASK_STEP", 1), 1)
    last = first + (count - 1) * step
    task, off_step = divmod(_number(environment, "SLURM_ARRAY_TASK_ID") - first, step)
    if off_step or _number(environment, "SLURM_ARRAY_TASK_MAX", last) != last:
        raise InputError(
            "--shard auto: the job array has gaps, so it does not say how many shards there are; "
            'give --shard "$SLURM_ARRAY_TASK_ID/COUNT"'
        )
    if first > 1:
        raise InputError(
            f"--shard auto: the job array starts at {first}, so it may be only part of a study; "
            'give --shard "$SLURM_ARRAY_TASK_ID/COUNT", with the count of the whole study'
        )
    return task, count


def _step_is_inherited(environment: Mapping[str, str]) -> bool:
    """Whether this is a batch script that was submitted from inside `srun`.

    It then has that step's variables, which do not fit what Slurm says of this job.
    """

    def first_number(name: str) -> int | None:
        match = re.match("[0-9]{1,9}", environment.get(name, ""))
        return int(match[0]) if match else None

    step_nodes = first_number("SLURM_STEP_NUM_NODES")
    job_nodes = first_number("SLURM_JOB_NUM_NODES")
    if step_nodes and job_nodes and step_nodes > job_nodes:
        return True
    alone_on_first_node = environment.get("SLURM_GTIDS") == "0"
    return alone_on_first_node and (first_number("SLURM_STEP_TASKS_PER_NODE") or 1) > 1
