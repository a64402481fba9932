"""A config with the settings of one call of `rare`, all checked."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real

from switchsim.config.schema import Config
from switchsim.config.variants import changed
from switchsim.errors import InputError, quote
from switchsim.model.point import build_point
from switchsim.progress import track
from switchsim.results.header import RareRequest
from switchsim.runner.job import checked_workers, fresh_seed
from switchsim.runner.shards import WHOLE, checked_shard, parse_shard, shares
from switchsim.splitting.dynamics import check_point

_SEEDS = 2**128


@dataclass(frozen=True, eq=False)
class RareJob:
    """The work of one call of `rare`."""

    config: Config
    request: RareRequest
    seed: int
    seed_was_drawn: bool
    shard: tuple[int, int]
    workers: int
    max_events: float  # of each point, over all its shards and resumptions
    max_seconds: float  # of this call

    @property
    def pieces(self) -> int:
        """Among how many shards a point's replicates are dealt: few, as each repeats the pilot."""
        return math.ceil(self.shard[1] / self.config.point_count)

    def first_replicates(self) -> dict[int, int]:
        """By sweep point. From it on, this shard has one replicate in every `pieces`."""
        dealt = shares(self.shard, self.config.point_count, self.pieces)
        return {index: share.start for index, share in dealt.items()}

    @property
    def goal(self) -> float:
        """For this shard's own replicates, such that all pieces together have the error wanted."""
        return self.request.error * math.sqrt(self.pieces)

    def with_seed(self, seed: int) -> "RareJob":
        """A config with no [run] has no place for it, and only the header keeps it."""
        config = changed(self.config, {"run.seed": seed}) if self.config.run else self.config
        return replace(self, config=config, seed=seed)

    def resuming(self, saved_seed: int | None) -> "RareJob":
        """The job as it goes on from a file, whose seed it takes if it was given none."""
        if not self.seed_was_drawn or saved_seed is None:
            return self
        return self.with_seed(saved_seed)


def make_job(
    config: Config,
    *,
    error: float,
    time: float | None,
    coordinate: str | None,
    max_events: float,
    max_seconds: float | None,
    seed: int | None,
    shard: tuple[int, int] | str | None,
    workers: int | None,
) -> RareJob:
    """Every point is checked now, so that a sweep is refused before any is run."""
    if not (_is_number(error) and 0 < error < 1):
        raise InputError(f"--error {quote(error)}: give a share between 0 and 1, as 0.1 for 10%")
    if coordinate is not None and not isinstance(coordinate, str):
        raise InputError(f'--coordinate {quote(coordinate)}: give a formula, such as "X2 - X1"')
    request = RareRequest(
        error=float(error),
        time=None if time is None else _positive("--time", time),
        coordinate=coordinate,
    )
    given_seed = _given_seed(config, seed, is_sharded=shard is not None)
    job = RareJob(
        config=config,
        request=request,
        seed=fresh_seed() if given_seed is None else given_seed,
        seed_was_drawn=given_seed is None,
        shard=parse_shard(shard) if isinstance(shard, str) else checked_shard(shard or WHOLE),
        workers=checked_workers(workers),
        max_events=_positive("--max-events", max_events),
        max_seconds=math.inf if max_seconds is None else _positive("--max-seconds", max_seconds),
    )
    for index in track(job.first_replicates(), "checking points"):
        check_point(build_point(config, index), request.time, coordinate)
    return job.with_seed(job.seed)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _positive(option: str, value: float) -> float:
    if not (_is_number(value) and value > 0):
        raise InputError(f"{option} {quote(value)}: must be a positive number")
    return float(value)


def _given_seed(config: Config, seed: int | None, is_sharded: bool) -> int | None:
    if seed is not None:
        if not (isinstance(seed, Integral) and _is_number(seed) and 0 <= seed < _SEEDS):
            raise InputError(f"--seed {quote(seed)}: give a whole number from 0 to 2^128 - 1")
        return int(seed)
    if config.run and config.run.seed is not None:
        return config.run.seed
    if is_sharded:
        raise InputError("--shard needs a seed, or the shards could never be merged; add --seed")
    return None
