"""Which trajectories of which sweep points belong to a shard."""

import os
import re
import warnings
from collections.abc import Mapping

from switchsim import limits
from switchsim.errors import InputError, printable

WHOLE = (0, 1)

# Rank and size as launchers export them. mpirun comes first: it also runs inside Slurm jobs.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_PIECES = 16


def parse_shard(text: str, environment: Mapping[str, str] = os.environ) -> tuple[int, int]:
    """Index and count from "I/COUNT", or from the scheduler for "auto"."""
    if text.strip().lower() == "auto":
        return checked_shard(_from_scheduler(environment))
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)):
        raise InputError(f"--shard {printable(text)}: write I/COUNT, such as 0/8, or auto")
    return checked_shard((int(match[1]), int(match[2])))


def checked_shard(shard: tuple[int, int]) -> tuple[int, int]:
    index, count = shard
    if not 1 <= count <= limits.SHARDS:
        raise InputError(f"--shard {index}/{count}: the count must be from 1 to {limits.SHARDS:,}")
    if not 0 <= index < count:
        raise InputError(f"--shard {index}/{count}: shards count from 0, so give 0 to {count - 1}")
    return int(index), int(count)


def _from_scheduler(environment: Mapping[str, str]) -> tuple[int, int]:
    def read(name: str, default: int | None = None) -> int:
        value = environment.get(name, "" if default is None else str(default)).strip()
        if not re.fullmatch("[0-9]{1,9}", value):
            raise InputError(
                f'--shard auto: {name} is "{printable(value)}", not a number; give --shard I/COUNT'
            )
        return int(value)

    if _step_is_inherited(environment):
        step_names = ("SLURM_STEP_ID", "SLURM_STEP_NUM_TASKS")
        environment = {name: text for name, text in environment.items() if name not in step_names}
    ranks = next(
        ((read(i), read(n)) for i, n in _LAUNCHERS if i in environment and n in environment), None
    )
    in_array = "SLURM_ARRAY_TASK_ID" in environment
    # A batch script has SLURM_PROCID too, though it is one process: it has no step id.
    in_batch_script = "SLURM_JOB_ID" in environment and "SLURM_STEP_ID" not in environment
    if not (ranks or in_array or in_batch_script) and "SLURM_PROCID" in environment:
        ranks = read("SLURM_PROCID"), read("SLURM_NTASKS")
    if not in_array:
        if ranks is None:
            raise InputError(
                "--shard auto: this is no task of a Slurm job array, srun or mpirun; "
                "give --shard I/COUNT"
            )
        return ranks
    count, first = read("SLURM_ARRAY_TASK_COUNT"), read("SLURM_ARRAY_TASK_MIN", 0)
    step = max(read("SLURM_ARRAY_TASK_STEP", 1), 1)
    last = first + (count - 1) * step
    task, off_step = divmod(read("SLURM_ARRAY_TASK_ID") - first, step)
    if off_step or read("SLURM_ARRAY_TASK_MAX", last) != last:
        raise InputError(
            "--shard auto: the job array has gaps, so it does not say how many shards there are; "
            'give --shard "$SLURM_ARRAY_TASK_ID/COUNT"'
        )
    if first > 1:
        raise InputError(
            f"--shard auto: the job array starts at {first}, so it may be only part of a study; "
            'give --shard "$SLURM_ARRAY_TASK_ID/COUNT", with the count of the whole study'
        )
    if count == 1 and not ranks:
        warnings.warn(
            "--shard auto: the job array has one task, which will run the whole study; "
            'to repeat one shard of many, give --shard "$SLURM_ARRAY_TASK_ID/COUNT"',
            stacklevel=2,
        )
    rank, size = ranks or WHOLE
    return task * size + rank, count * size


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


def shares(shard: tuple[int, int], points: int, trajectories: int) -> dict[int, range]:
    """The trajectories that a shard runs, by sweep point.

    Each point is cut into pieces, which are dealt round the shards. Few pieces a point keep the
    files small; enough pieces a shard, from shuffled points, even out points of unequal cost.
    """
    index, count = shard
    pieces, turn = _deal(count, points, trajectories)
    shuffled = sorted(range(points), key=lambda point: point * 0x9E3779B1 % 2**32)
    dealt = {point: (index - rank * turn) % count for rank, point in enumerate(shuffled)}
    return {
        point: range(piece, trajectories, pieces)
        for point, piece in sorted(dealt.items())
        if piece < pieces
    }


def _deal(count: int, points: int, trajectories: int) -> tuple[int, int]:
    """How many pieces a point has, and how many shards further on each point's first one goes."""
    pieces = min(count, trajectories, max(_PIECES, -(-_PIECES * count // points)))
    # With a piece for every shard, turn the deal so that the larger pieces move round too.
    turn = trajectories if pieces == count else pieces
    return pieces, turn % count


def next_extension(count: int, points: int, saved: int, wanted: int) -> int | None:
    """The fewest trajectories, from `wanted` on, that leave the `saved` ones in their shards.

    The number of pieces changes only while each is one trajectory, so the turn alone decides.
    """
    if points == 1:
        return wanted
    _, saved_turn = _deal(count, points, saved)
    # The pieces stop growing within `count`, and the turn then repeats within as many again.
    for trajectories in range(wanted, wanted + 2 * count):
        _, turn = _deal(count, points, trajectories)
        if turn == saved_turn:
            return trajectories
    return None
