"""Replicates added together, so that neither memory nor a file grows with their number."""

from collections.abc import Iterable
from dataclasses import replace

from switchsim.splitting.design import Design
from switchsim.splitting.estimator import estimate
from switchsim.splitting.outcome import RareEstimate, Replicate, SwitchPath

_MAX_GROUPS = 256  # which is plenty to tell an error from


class Pooled:
    """A design, and its replicates so far. They are dealt in turn to independent groups."""

    def __init__(
        self, design: Design, groups: Iterable[Replicate] = (), paths: Iterable[SwitchPath] = ()
    ) -> None:
        self.design = design
        self.groups = list(groups)
        self.paths = list(paths)
        self.count = sum(group.count for group in self.groups)
        self.events = sum(group.events for group in self.groups)  # without the pilot's

    def add(self, replicate: Replicate) -> None:
        self.paths += replicate.paths
        self._add_to_group(self.count % _MAX_GROUPS, replace(replicate, paths=()))

    def add_all(self, other: "Pooled") -> None:
        """Those of another shard."""
        self.paths += other.paths
        for group in other.groups:
            smallest = min(range(len(self.groups)), key=self._size, default=0)
            self._add_to_group(smallest, group)

    def _size(self, at: int) -> int:
        return self.groups[at].count

    def _add_to_group(self, at: int, more: Replicate) -> None:
        """A new one, while there is room."""
        self.count += more.count
        self.events += more.events
        if len(self.groups) < _MAX_GROUPS:
            self.groups.append(more)
            return
        group = self.groups[at]
        self.groups[at] = replace(
            group,
            events=group.events + more.events,
            sums={name: values + more.sums[name] for name, values in group.sums.items()},
            count=group.count + more.count,
        )

    def estimate(self) -> RareEstimate:
        return estimate(self.design, self.groups)
