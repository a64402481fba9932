"""One sweep point under way: which replicate is next, and when there are enough.

Replicates count in the order of their indices, however they arrive, and any beyond the last that
is needed are dropped. So the number of workers changes nothing, and a quick replicate, which tends
to be one that saw few switches, is never favoured.
"""

import math
from dataclasses import replace

from switchsim.results.rare_point import Ending, RarePoint
from switchsim.splitting.design import Design
from switchsim.splitting.estimator import is_enough, next_check
from switchsim.splitting.outcome import Replicate
from switchsim.splitting.runner.job import RareJob
from switchsim.splitting.runner.pooled import Pooled
from switchsim.splitting.runner.stored import filled_point, pooled_of
from switchsim.splitting.runner.verdict import ending_of
from switchsim.splitting.runner.workers import Assignment

_MAX_AHEAD = 4  # replicates for each worker, beyond those that have been counted


class PointRun:
    """Begins from a stored point, which may be blank."""

    def __init__(self, job: RareJob, saved: RarePoint, first_replicate: int) -> None:
        self.index = saved.index
        self.ended_by = Ending.UNFINISHED
        self.pooled = pooled_of(saved)
        self.relative_error = math.nan  # at the last check
        self.needed = next_check(saved.replicates)  # a guess, for showing progress
        self._job = job
        self._saved = saved
        self._unused_from = saved.next_replicate
        of_other_shards = (first_replicate - self._unused_from) % job.pieces
        self._next_counted = self._unused_from + of_other_shards
        self._next_assigned = self._next_counted
        self._is_pilot_assigned = False
        self._returned: list[Assignment] = []
        self._arrived: dict[int, Replicate | None] = {}
        self._pilot_events = 0  # of a pilot that has not ended
        if self.pooled:
            # A merged point may have met its goal at any count.
            self._consider_ending(saved.ended_by.had_enough)

    @property
    def count(self) -> int:
        return self.pooled.count if self.pooled else 0

    @property
    def has_ended(self) -> bool:
        return self.ended_by is not Ending.UNFINISHED

    def assign(self, speculative: bool) -> Assignment | None:
        """Work that is sure to count; or if `speculative`, that may lie beyond the next check."""
        if self._returned:
            return self._returned.pop()
        job = self._job
        if self.pooled is None:
            if self._is_pilot_assigned:
                return None
            self._is_pilot_assigned = True
            return Assignment(self.index, None, None, job.max_events)
        ahead = (self._next_assigned - self._next_counted) // job.pieces
        is_sure = self.count + ahead < next_check(self.count)
        if ahead >= _MAX_AHEAD * job.workers or not (is_sure or speculative):
            return None
        replicate = self._next_assigned
        self._next_assigned += job.pieces
        return Assignment(self.index, self.pooled.design, replicate, self._budget)

    def take_back(self, assignment: Assignment) -> None:
        """From a worker that was lost."""
        self._returned.append(assignment)

    def note_pilot(self, events: int) -> None:
        self._pilot_events = events

    def receive(self, assignment: Assignment, outcome: Design | Replicate | None) -> None:
        """None is for work that alone went beyond the budget."""
        if isinstance(outcome, Design):
            self.pooled = Pooled(outcome)
            self._consider_ending(check_now=False)
        elif assignment.replicate is None:
            self.ended_by = Ending.EVENTS
        else:
            self._arrived[assignment.replicate] = outcome
            self._count_in_order()

    def _count_in_order(self) -> None:
        assert self.pooled
        while not self.has_ended and self._next_counted in self._arrived:
            replicate = self._arrived.pop(self._next_counted)
            if replicate is None:
                self.ended_by = Ending.EVENTS
                return
            self.pooled.add(replicate)
            self._unused_from = replicate.index + 1
            self._next_counted += self._job.pieces
            self._consider_ending(check_now=False)

    @property
    def _budget(self) -> float:
        """The events for this shard's replicates. The pilot counts once, though all repeat it."""
        assert self.pooled
        return (self._job.max_events - self.pooled.design.events) / self._job.pieces

    def _consider_ending(self, check_now: bool) -> None:
        assert self.pooled
        count = self.count
        if check_now or next_check(count - 1) == count:
            found = self.pooled.estimate()
            self.relative_error = found.relative_error
            if is_enough(found, self._job.goal):
                self.ended_by = ending_of(found)
                return
            shortfall = found.relative_error / self._job.goal
            expected = count * shortfall * shortfall
            self.needed = next_check(int(expected) if count < expected < math.inf else count)
        if self.pooled.events >= self._budget:
            self.ended_by = Ending.EVENTS

    def stored(self) -> RarePoint:
        point = replace(self._saved, ended_by=self.ended_by, next_replicate=self._unused_from)
        if self.pooled is None:
            return replace(point, events=self._pilot_events)
        return filled_point(point, self.pooled)
