"""Finding each time at which a smooth path passes a threshold, however soon it comes back."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.kernels._thresholds import ThresholdScanner, Verdict

LOOKS_PER_STEP = 8  # of a solver, whose polynomial is nearly a parabola over so little
_NARROWING = np.arange(1, 64) / 64
_MAX_DEPTH = 16
# Narrowings in a search. Those for what is only unproven mostly find nothing, and so are few.
_MAX_UNPROVEN = 16
_MAX_SUSPECT = 128


class Passage(NamedTuple):
    """Two points on the path, as close as can be told apart. `time` is that of the second.

    A search that goes on and on gives one now and then with both the same, to say how far it is.
    """

    time: float
    before: Floats
    after: Floats


class Search:
    """`at` gives the path's points at any times, as rows of the scanner's inputs."""

    def __init__(
        self, scanner: ThresholdScanner, at: Callable[[Floats], Floats], resolution: float = 0
    ) -> None:
        self._scanner = scanner
        self._at = at
        self._resolution = resolution  # as a share of the time
        self._unproven = 0
        self._suspect = 0

    def passages(self, times: Floats, points: Floats, depth: int = 0) -> Iterator[Passage]:
        """In order, between increasing times at which the path has these points."""
        verdicts = self._scanner.scan(times, points)
        last = -LOOKS_PER_STEP
        for left in np.flatnonzero(verdicts).tolist():
            if depth == 0 and left >= last + LOOKS_PER_STEP:
                self._unproven = 0  # each step has its own allowance
                last = left
            verdict = verdicts[left]
            if verdict == Verdict.UNPROVEN:
                self._unproven += 1
                if self._unproven > _MAX_UNPROVEN:
                    continue
            start, end = times[left : left + 2].tolist()
            before, after = points[left : left + 2]
            inner = self._looks_between(start, end) if depth < _MAX_DEPTH else times[:0]
            if inner.size:
                closer = np.vstack([before, self._at(inner), after])
                yield from self.passages(np.hstack([start, inner, end]), closer, depth + 1)
            elif verdict == Verdict.PASSED:
                self._suspect = 0
                yield Passage(end, before, after)
            if verdict == Verdict.SUSPECT:
                self._suspect += 1
                if self._suspect >= _MAX_SUSPECT:
                    self._suspect = 0
                    yield Passage(end, after, after)

    def _looks_between(self, start: float, end: float) -> Floats:
        if end - start <= self._resolution * end:
            return np.empty(0)
        looks = np.unique(start + (end - start) * _NARROWING)
        return looks[(looks > start) & (looks < end)]
