"""Cells that can be proved never to take another fate, however long the run were to go on."""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.fates.regions import end_stages
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.expressions.tree import CHAINS, FUNCTIONS, Call, Expression, names_in
from switchsim.model.fate_rule import may_be_in_fate
from switchsim.model.network.reactions import Network, Reaction
from switchsim.results.arrays import Status

Mask = NDArray[np.bool_]


def absorbed(view: PointView, waiting: Mask) -> Mask:
    """Which of the waiting cells can reach no fate but the one that they hold, if any."""
    point = view.point
    found: Mask = waiting & (point["status"] == Status.ABSORBED)
    cells = np.flatnonzero(waiting & ~found & (point["status"] != Status.DIVERGED))
    if len(cells) and len(view.fates) == 1:
        # With nowhere else to go, a committed cell needs no look at the model.
        found[cells] = point["final_fate"][cells] >= 0
        cells = cells[~found[cells]]
    networks = _networks(view) if len(cells) else ()
    if not networks:
        return found
    # One look for each stage would be tighter, but nearly all cells end in the same one.
    stage = int(end_stages(view)[cells].min())
    reach = _Reachability(networks[stage:], point["final_state"][cells])
    is_other = point["final_fate"][cells, None] != np.arange(len(view.fates))
    found[cells] = ~np.any(_reachable_fates(view, reach, stage) & is_other, axis=1)
    return found


def _networks(view: PointView) -> tuple[Network, ...]:
    """The model in each stage, if a cell's recorded state is its whole state."""
    if not view.traits.discrete or view.kind.has_promoters:
        return ()
    try:
        networks = view.setup.networks
    except InputError:  # an SBML model, on a machine without libSBML
        return ()
    return networks if networks[0].species == view.species else ()


class _Reachability:
    """For each cell, which counts may yet rise or fall. It errs only towards "may"."""

    def __init__(self, networks: Sequence[Network], states: Floats) -> None:
        self._networks = networks
        self.cells = len(states)
        # The counts come first among the recorded species, and the outputs after them.
        self._now = dict(zip(networks[0].counted, states.T, strict=False))
        self._rises = {name: np.zeros(self.cells, bool) for name in self._now}
        self._falls = {name: np.zeros(self.cells, bool) for name in self._now}
        self._fixed = dict(self._now)  # NaN where the count may change
        for network in networks:
            for event in network.events:
                for name in event.assignments.keys() & self._now.keys():
                    self._allow(name, self._rises, np.ones(self.cells, bool))
                    self._allow(name, self._falls, np.ones(self.cells, bool))
        self._propagate([reaction for network in networks for reaction in network.reactions])

    def _allow(self, name: str, moves: dict[str, Mask], cells: Mask) -> bool:
        """Let a count rise, or fall, in these cells. Returns whether any could not before."""
        if not np.any(cells & ~moves[name]):
            return False
        moves[name] |= cells
        self._fixed[name] = np.where(cells, np.nan, self._fixed[name])
        return True

    def _propagate(self, reactions: Sequence[Reaction]) -> None:
        """Allow what the reactions may do, and then what that lets others do, until none is new."""
        readers: dict[str, list[int]] = {}
        for at, reaction in enumerate(reactions):
            for name in {*names_in(reaction.law), *reaction.needs}:
                readers.setdefault(name, []).append(at)
        queue = deque(range(len(reactions)))
        queued = set(queue)
        while queue:
            at = queue.popleft()
            queued.remove(at)
            fires = self._may_fire(reactions[at])
            for name, change in reactions[at].change.items():
                moves = self._rises if change > 0 else self._falls
                if self._allow(name, moves, fires):
                    affected = [other for other in readers.get(name, ()) if other not in queued]
                    queue.extend(affected)
                    queued.update(affected)

    def _may_fire(self, reaction: Reaction) -> Mask:
        fires = np.full(self.cells, _fixed_value(reaction.law, self._fixed) != 0)
        for name, count in reaction.needs.items():
            fires &= self._rises[name] | (self._now[name] >= count)
        return fires

    def range(self, name: str) -> tuple[Floats, Floats]:
        """The least and the most that a count or an output may come to."""
        if name in self._now:
            now = self._now[name]
            return np.where(self._falls[name], 0, now), np.where(self._rises[name], np.inf, now)
        by_stage = np.empty((len(self._networks), self.cells))
        for stage, network in enumerate(self._networks):
            by_stage[stage] = _fixed_value(network.outputs[name], self._fixed)
        free = np.isnan(by_stage).any(axis=0)
        least = np.where(free, -np.inf, by_stage.min(axis=0))
        return least, np.where(free, np.inf, by_stage.max(axis=0))


def _fixed_value(expression: Expression, fixed: Mapping[str, Floats]) -> Floats:
    """The value that an expression keeps for ever, or NaN where it may change."""
    if isinstance(expression, str):
        return np.asarray(fixed.get(expression, np.nan), float)
    if not isinstance(expression, Call):
        return np.asarray(expression, float)
    name = expression.function
    if name not in FUNCTIONS:
        return np.asarray(np.nan)
    arguments = np.broadcast_arrays(*(_fixed_value(x, fixed) for x in expression.arguments))
    function = FUNCTIONS[name]
    with np.errstate(all="ignore"):
        value = reduce(function, arguments) if name in CHAINS else function(*arguments)
    if name == "if":
        return np.where(np.isnan(arguments[0]), np.nan, value)
    value = np.where(np.isnan(arguments).any(axis=0), np.nan, value)
    # A factor or a numerator that stays 0 decides, whatever the rest may do.
    if name in ("*", "and"):
        return np.where(np.any(np.equal(arguments, 0), axis=0), 0.0, value)
    return np.where(arguments[0] == 0, 0.0, value) if name == "/" else value


def _reachable_fates(view: PointView, reach: _Reachability, stage: int) -> Mask:
    """[cell, fate]: whether the species may come to its region, in this stage or a later one."""
    rules = dict.fromkeys(view.recording.fate_rules()[stage:])
    least, most = np.zeros((2, reach.cells, len(view.species)))
    for at in {at for rule in rules for at in rule.tested_species()}:
        least[:, at], most[:, at] = reach.range(view.species[at])
    return np.asarray(np.any([may_be_in_fate(rule, least, most) for rule in rules], axis=0))
