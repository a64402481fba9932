"""The states that a network can reach within bounds, and its Markov chain on them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from switchsim.arrays import Floats, Ints
from switchsim.errors import BadKey
from switchsim.master.bounds import Bounds, bounded_quantities
from switchsim.master.dissection import dissect
from switchsim.master.elimination import (
    EliminationPlan,
    Resolvent,
    occupation_once,
    plan_elimination,
)
from switchsim.master.iteration import IterativeResolvent, closed_classes
from switchsim.model.network.reactions import Network
from switchsim.progress import Task, task

Mask = NDArray[np.bool_]
Inverse = Resolvent | IterativeResolvent

MAX_STATES = 1_000_000
MAX_BYTES = 4 * 2**30
_MAX_ENTRIES = 50_000_000  # states times species, or times reactions
_BATCH_ENTRIES = 2**21
_THIN_FRONTIER = 2**16  # the work that repeating reactions may take in one pass
_DEAR_OPERATIONS = 5e10  # below this, elimination is always quick enough
_OPERATIONS_TO_ITERATE = 1e6  # for each state: what an iterative solve takes as long as
# A leak this far below the fastest rate stands in for infinite time. It makes every system
# regular, whatever its closed classes, and elimination without subtraction loses nothing by it.
_SLOWEST = 1e-200
_MIN_LEAK = 1e-300  # whose inverse is still finite
_MAX_NAMED_SPECIES = 20


def outside(regions: Mask) -> Mask:
    """The states that lie in none of these regions."""
    return np.asarray(~regions.any(axis=0))


class TooLarge(Exception):
    """Its text says how many states the model needs, and which limit that passes."""


class Space:
    """`counts` is [state, counted species], and state 0 is the initial one."""

    def __init__(self, networks: Sequence[Network], bounds: Bounds) -> None:
        self.networks = networks
        self.bounds = bounds
        self.changes = networks[0].stoichiometry
        # States are told apart by a random linear hash: the chance of any clash is below 1e-7.
        self._weights = np.random.default_rng(0).integers(-(2**63), 2**63, self.changes.shape[1])
        with task("listing states") as listing:
            self.counts = self._list_states(listing)

    def __len__(self) -> int:
        return len(self.counts)

    def _list_states(self, listing: Task) -> Ints:
        """Breadth first, in batches that keep the memory down."""
        max_states = min(MAX_STATES, _MAX_ENTRIES // max(self.changes.shape))
        batch = _BATCH_ENTRIES // (self.changes.size + 1) + 1
        found = [self.networks[0].initial[None]]
        seen = set((found[0] @ self._weights).tolist())
        for frontier in found:  # which grows meanwhile
            reached = self._successors(frontier)
            keys, first = np.unique(reached @ self._weights, return_index=True)
            is_new = np.array([key not in seen for key in keys.tolist()], bool)
            fresh = reached[first[is_new]]
            fresh = fresh[self.bounds.contain(fresh)]
            seen.update((fresh @ self._weights).tolist())
            listing.description = f"listing states, {len(seen):,} found"
            if len(seen) > max_states:
                raise TooLarge(f"more than {max_states:,} states, which is the limit")
            found += [fresh[at : at + batch] for at in range(0, len(fresh), batch)]
        return np.concatenate(found)

    def _can_fire(self, counts: Ints) -> Mask:
        """[..., reaction]: whether it has a rate in any stage."""
        by_stage = [network.propensities(counts) > 0 for network in self.networks]
        return np.asarray(np.any(by_stage, axis=0))

    def _successors(self, frontier: Ints) -> Ints:
        source, reaction = np.nonzero(self._can_fire(frontier))
        repeats = _THIN_FRONTIER // (len(source) + 1) ** 2 // (len(self.changes) + 1)
        repeats = min(repeats, self.bounds.widest_range)
        reached: Ints = frontier[source] + self.changes[reaction]
        if repeats < 2:
            return reached
        # A thin frontier would take a pass for each state, so it repeats each reaction at once.
        rays = reached + np.arange(repeats)[:, None, None] * self.changes[reaction]
        goes_on = self._can_fire(rays)[:, np.arange(len(source)), reaction]
        goes_on = np.logical_and.accumulate(goes_on & self.bounds.contain(rays))
        return np.concatenate([reached, rays[1:][goes_on[:-1]]])

    @cached_property
    def targets(self) -> Ints:
        """[state, reaction]: the state that the reaction leads to, or -1 if it is not here."""
        keys = self.counts @ self._weights
        order = np.argsort(keys)
        known = keys[order]
        targets = np.empty((len(self), len(self.changes)), np.int64)
        for reaction, step in enumerate(self.changes @ self._weights):
            at = np.searchsorted(known, known + step) % len(self)
            targets[order, reaction] = np.where(known[at] == known + step, order[at], -1)
        return targets

    @cached_property
    def plan(self) -> EliminationPlan:
        """One order of elimination for all stages."""
        source, reaction = np.nonzero(self._can_fire(self.counts) & (self.targets >= 0))
        links = self.matrix(np.ones(len(source)), source, reaction)
        with task("ordering the states"):
            return plan_elimination(links, dissect(self.counts, self.changes[np.unique(reaction)]))

    @cached_property
    def iterates(self) -> bool:
        """Whether elimination is out of reach, or so costly that iteration should be tried."""
        dear = self.plan.operations > _DEAR_OPERATIONS + _OPERATIONS_TO_ITERATE * len(self)
        return dear or self.plan.bytes > MAX_BYTES

    def stop_iterating(self) -> None:
        """Fall back on elimination, if it fits in memory."""
        if self.plan.bytes > MAX_BYTES:
            raise TooLarge(
                f"at least {len(self):,} states, which mix too slowly for iteration and would take "
                f"{self.plan.bytes / 2**30:,.1f} GB to factor; the limit is {MAX_BYTES >> 30} GB"
            )
        self.iterates = False

    def matrix(self, values: Floats, source: Ints, reaction: Ints) -> sparse.csr_array:
        """[from, to], with a value for each of these jumps."""
        target = self.targets[source, reaction]
        return sparse.csr_array((values, (source, target)), shape=(len(self), len(self)))


class Chain:
    """One stage's jumps on a space. A jump that would cross a bound does not happen.

    Under signals, it has the rates of one `time`, or else those that bound them all.
    """

    def __init__(self, space: Space, stage: int, time: float | None = None) -> None:
        self.space = space
        self.network = space.networks[stage]
        self.time = time
        propensities = self.network.propensities(space.counts, time)
        self._check(propensities)
        self.total_propensity: Floats = propensities.sum(axis=1)
        moves = (propensities > 0) & space.changes.any(axis=1)
        source, reaction = np.nonzero(moves & (space.targets >= 0))
        self.rates = space.matrix(propensities[source, reaction], source, reaction)
        self.leaving: Floats = np.asarray(self.rates.sum(axis=1), float)
        self.slowest = max(_SLOWEST * (self.leaving.max() or 1), _MIN_LEAK)
        self._is_blocked = moves & (space.targets < 0)
        self.blocked: Floats = propensities.sum(axis=1, where=self._is_blocked)

    @cached_property
    def at_bound(self) -> sparse.csr_array:
        """[state, bound]: whether that bound blocks a reaction there."""
        space = self.space
        source, reaction = np.nonzero(self._is_blocked)
        beyond = bounded_quantities(space.counts[source] + space.changes[reaction])
        jump, bound = np.nonzero(beyond > space.bounds.maxima)
        shape = len(space), len(space.bounds.maxima)
        return sparse.csr_array((np.ones(len(jump), bool), (source[jump], bound)), shape)

    def _check(self, propensities: Floats) -> None:
        faulty = ~(np.isfinite(propensities) & (propensities >= 0))
        if not faulty.any():
            return
        state, reaction = np.argwhere(faulty)[0]
        names = self.network.counted[:_MAX_NAMED_SPECIES]
        counts = zip(names, self.space.counts[state], strict=False)
        where = ", ".join(f"{name} = {count}" for name, count in counts)
        if self.time is not None:
            where += f", time = {self.time:.6g}"
        raise BadKey(
            "network.reactions",
            f"the propensity of {self.network.reactions[reaction].label} comes to "
            f"{propensities[state, reaction]:g} at {where}; "
            "make it finite, and 0 or more, in every state that can be reached",
        )

    @cached_property
    def classes(self) -> Ints:
        """A number for each state's closed class, or -1 where the chain leaves for good."""
        return closed_classes(self.rates)

    def within(self, alive: Mask) -> sparse.csr_array:
        """The rates between these states."""
        keep = sparse.diags_array(alive.astype(float))
        return sparse.csr_array(keep @ self.rates @ keep)

    def occupation(self, start: Floats) -> Floats:
        """The time spent in each state, to the end of time: the long-run law, but for a factor."""
        if self.space.iterates:
            return self.resolvent().occupation(start)
        leaks = np.full(len(self.space), self.slowest)
        return occupation_once(self.rates, leaks, self.space.plan, start)

    def resolvent(self, alive: Mask | None = None, leak: float = 0.0) -> Inverse:
        """For the chain that ends on leaving `alive`, and anywhere at the rate `leak`."""
        rates = self.rates
        leaks = np.full(len(self.space), leak or self.slowest)
        if alive is not None:
            rates = self.within(alive)
            leaks += np.where(alive, self.rates @ ~alive, 1.0)
        if self.space.iterates:
            return IterativeResolvent(rates, leaks, self.slowest)
        return Resolvent(rates, leaks, self.space.plan)
