"""A config with the settings of one invocation: its seed, shard and workers, all checked."""

import secrets
from dataclasses import dataclass, replace

from switchsim import limits
from switchsim.config.schema import Config, origin_of
from switchsim.config.settings import RunSection
from switchsim.config.variants import changed
from switchsim.errors import BadKey, InputError, quote
from switchsim.model.point import build_point
from switchsim.runner.cores import usable_cores
from switchsim.runner.shards import WHOLE, checked_shard, parse_shard, shares

_SEED_BITS = 53  # so many survive any JSON reader or spreadsheet


@dataclass(frozen=True, eq=False)
class Job:
    """The work of one call of `run`."""

    config: Config  # with its seed
    seed: int
    seed_was_drawn: bool  # because the config gave none
    shard: tuple[int, int]
    shares: dict[int, range]  # the trajectories to run, by sweep point
    workers: int

    @property
    def settings(self) -> RunSection:
        assert self.config.run
        return self.config.run

    @property
    def trajectories(self) -> int:
        return sum(map(len, self.shares.values()))

    def resuming(self, saved_seed: int | None) -> "Job":
        """The job as it goes on from a checkpoint, whose seed it takes if the config gave none."""
        if not self.seed_was_drawn or saved_seed is None:
            return self
        config = changed(self.config, {"run.seed": saved_seed})
        return replace(self, config=config, seed=saved_seed)


def make_job(config: Config, shard: tuple[int, int] | str | None, workers: int | None) -> Job:
    """A config without a seed gets one from fresh entropy."""
    part = parse_shard(shard) if isinstance(shard, str) else checked_shard(shard or WHOLE)
    workers = checked_workers(workers)
    with origin_of(config).error_context():
        settings = config.run or build_point(config).run  # the point says what is missing
        seed = settings.seed
        if seed is None and shard is not None:
            problem = "is missing, so the shards could never belong together; add it, or --seed"
            raise BadKey("run.seed", problem)
        if seed is None:
            seed = fresh_seed()
            config = changed(config, {"run.seed": seed})
    return Job(
        config=config,
        seed=seed,
        seed_was_drawn=settings.seed is None,
        shard=part,
        shares=shares(part, config.point_count, settings.trajectories),
        workers=workers,
    )


def checked_workers(workers: int | None) -> int:
    """None stands for every usable core."""
    if workers is not None and workers not in range(1, limits.WORKERS + 1):
        raise InputError(f"--workers {quote(workers)}: give a number from 1 to {limits.WORKERS}")
    return int(workers or usable_cores())


def fresh_seed() -> int:
    return secrets.randbits(_SEED_BITS)
