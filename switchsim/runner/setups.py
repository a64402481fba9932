"""Checking every sweep point before any is simulated, without preparing each of them twice."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from switchsim.errors import RunError
from switchsim.model.point import build_point
from switchsim.progress import task
from switchsim.runner.cores import usable_cores
from switchsim.runner.job import Job
from switchsim.runner.memory import resident_bytes
from switchsim.runner.pool import NO_THREAD
from switchsim.simulate.setup import Setup, prepare

# Points past this are prepared again when their turn comes, so memory does not grow with a sweep.
_KEPT_BYTES = 32 * 2**20
_POINTS_PER_THREAD = 4  # in one round, for whose end a signal waits


class Setups:
    """The `Setup` of each point of a job."""

    def __init__(self, job: Job) -> None:
        # A network's pilots run outside the interpreter's lock, so threads share them out.
        self.threads = min(job.workers, usable_cores())
        self._job = job
        self._kept: dict[int, Setup] = {}

    @property
    def kept(self) -> int:
        return len(self._kept)

    def check(self, indices: Sequence[int]) -> Iterator[Setup]:
        """Prepare these points in order, which raises at the first that cannot be run."""
        if len(indices) == 1:  # which needs neither threads nor a bound on memory
            self._kept[indices[0]] = self.take(indices[0])
            yield self._kept[indices[0]]
            return
        at_once = self.threads * _POINTS_PER_THREAD
        limit = resident_bytes() + _KEPT_BYTES
        with (
            task("checking sweep points", len(indices)) as checking,
            ThreadPoolExecutor(self.threads) as executor,
        ):
            for first in range(0, len(indices), at_once):
                chosen = indices[first : first + at_once]
                points = [build_point(self._job.config, index) for index in chosen]
                shares = [self._job.shares[index] for index in chosen]
                try:
                    pending = executor.map(prepare, points, shares)
                except RuntimeError:
                    raise RunError(NO_THREAD) from None
                setups = list(pending)
                if resident_bytes() <= limit:
                    self._kept.update(zip(chosen, setups, strict=True))
                checking.done += len(chosen)
                yield from setups

    def take(self, index: int) -> Setup:
        """A point's setup, which is kept no longer."""
        if index in self._kept:
            return self._kept.pop(index)
        return prepare(build_point(self._job.config, index), self._job.shares[index])
