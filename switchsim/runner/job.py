"""A config with the settings of one invocation: its seed, shard and workers, all checked."""

import secrets
from dataclasses import dataclass

from switchsim import limits
from switchsim.config.schema import Config, changed, origin_of
from switchsim.errors import BadKey, InputError
from switchsim.model.point import build_point
from switchsim.runner.cores import usable_cores
from switchsim.runner.shards import WHOLE, checked_shard, parse_shard, shares


@dataclass(frozen=True, eq=False)
class Job:
    config: Config  # with its seed
    seed: int
    shard: tuple[int, int]
    shares: dict[int, range]  # the trajectories to run, by sweep point
    workers: int

    @property
    def trajectories(self) -> int:
        return sum(map(len, self.shares.values()))


def make_job(
    config: Config,
    shard: tuple[int, int] | str | None,
    workers: int | None,
    fallback_seed: int | None = None,
) -> Job:
    """A config without a seed gets `fallback_seed`, or else fresh entropy."""
    part = parse_shard(shard) if isinstance(shard, str) else checked_shard(shard or WHOLE)
    if workers is not None and not 1 <= workers <= limits.WORKERS:
        raise InputError(f"--workers {workers}: give a number from 1 to {limits.WORKERS}")
    with origin_of(config).error_context():
        settings = config.run or build_point(config).run
        seed = settings.seed
        if seed is None and shard is not None:
            problem = "is missing, so the shards could never belong together; add it, or --seed"
            raise BadKey("run.seed", problem)
        if seed is None:
            # 53 bits survive any JSON reader or spreadsheet.
            seed = secrets.randbits(53) if fallback_seed is None else fallback_seed
            config = changed(config, {"run.seed": seed})
    work = shares(part, config.point_count, settings.trajectories)
    return Job(config, seed, part, work, workers or usable_cores())
