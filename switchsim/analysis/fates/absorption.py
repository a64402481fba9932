"""Cells that can be proved never to take another fate, however long the run were to go on."""

import warnings
from collections import deque
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.expressions.tree import CHAINS, FUNCTIONS, Call, Expression, names_in
from switchsim.model.network.reactions import Network, Reaction
from switchsim.model.point import build_point
from switchsim.results.arrays import Status

Mask = NDArray[np.bool_]


def absorbed(view: PointView, waiting: Mask) -> Mask:
    """Which of the waiting cells can reach no fate but the one that they hold, if any."""
    point = view.point
    found: Mask = waiting & (point["status"] == Status.ABSORBED)
    open_cases = np.flatnonzero(waiting & ~found & (point["status"] != Status.DIVERGED))
    if len(open_cases) and len(view.fates) == 1:
        # With nowhere else to go, a committed cell needs no look at the model.
        found[open_cases] = point["final_fate"][open_cases] >= 0
        open_cases = open_cases[~found[open_cases]]
    if not len(open_cases) or not (networks := _networks(view)):
        return found
    ended_in = np.searchsorted(view.recording.starts, point["end_time"][open_cases], "right") - 1
    # One look for each stage would be tighter, but nearly all cells end in the same one.
    future = _Future(networks[ended_in.min() :], point["final_state"][open_cases])
    reachable = _reachable_fates(view, future)
    reachable &= point["final_fate"][open_cases] != np.arange(len(view.fates))[:, None]
    found[open_cases] = ~reachable.any(axis=0)
    return found


def _networks(view: PointView) -> tuple[Network, ...]:
    """A circuit has none: its promoters are not recorded, so its final state proves nothing."""
    if not view.result.config.network or not view.recording.discrete:
        return ()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # `run` has given them
            return build_point(view.result.config, view.point.index).models_of(Network)
    except InputError:  # an SBML model, on a machine without libSBML
        return ()


class _Future:
    """For each cell, which counts may yet rise or fall. It errs only towards "may"."""

    def __init__(self, networks: Sequence[Network], states: Floats) -> None:
        self._networks = networks
        self._cells = len(states)
        self._now = dict(zip(networks[0].counted, states.T, strict=False))
        self._rises = {name: np.zeros(self._cells, bool) for name in self._now}
        self._falls = {name: np.zeros(self._cells, bool) for name in self._now}
        self._fixed = dict(self._now)  # NaN where the count may change
        for network in networks:
            for event in network.events:
                for name in event.assignments.keys() & self._now.keys():
                    self._allow(name, self._rises, np.ones(self._cells, bool))
                    self._allow(name, self._falls, np.ones(self._cells, bool))
        self._spread([reaction for network in networks for reaction in network.reactions])

    def _allow(self, name: str, moves: dict[str, Mask], cells: Mask) -> bool:
        """Returns whether this is news."""
        if not np.any(cells & ~moves[name]):
            return False
        moves[name] |= cells
        self._fixed[name] = np.where(cells, np.nan, self._fixed[name])
        return True

    def _spread(self, reactions: Sequence[Reaction]) -> None:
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
                if self._allow(name, self._rises if change > 0 else self._falls, fires):
                    affected = [other for other in readers.get(name, ()) if other not in queued]
                    queue.extend(affected)
                    queued.update(affected)

    def _may_fire(self, reaction: Reaction) -> Mask:
        fires = np.full(self._cells, _fixed_value(reaction.law, self._fixed) != 0)
        for name, count in reaction.needs.items():
            fires &= self._rises[name] | (self._now[name] >= count)
        return fires

    def range(self, name: str) -> tuple[Floats, Floats]:
        """The least and the most that a count or an output may come to."""
        if name in self._now:
            now = self._now[name]
            return np.where(self._falls[name], 0, now), np.where(self._rises[name], np.inf, now)
        by_stage = np.empty((len(self._networks), self._cells))
        for stage, network in enumerate(self._networks):
            by_stage[stage] = _fixed_value(network.outputs[name], self._fixed)
        free = np.isnan(by_stage).any(axis=0)
        least = np.where(free, -np.inf, by_stage.min(axis=0))
        return least, np.where(free, np.inf, by_stage.max(axis=0))


def _fixed_value(expression: Expression, fixed: Mapping[str, Floats]) -> Floats:
    """The value that an expression keeps for ever, or NaN where it may change."""
    if not isinstance(expression, Call):
        is_name = isinstance(expression, str)
        return np.asarray(fixed.get(str(expression), np.nan) if is_name else expression, float)
    name = expression.function
    arguments = np.broadcast_arrays(*(_fixed_value(x, fixed) for x in expression.arguments))
    if name not in FUNCTIONS:
        return np.asarray(np.nan)
    function = FUNCTIONS[name]
    with np.errstate(all="ignore"):
        value = reduce(function, arguments) if name in CHAINS else function(*arguments)
    if name == "if":
        return np.where(np.isnan(arguments[0]), np.nan, value)
    value = np.where(np.isnan(arguments).any(axis=0), np.nan, value)
    if name in ("*", "and"):
        return np.where(np.any(np.equal(arguments, 0), axis=0), 0.0, value)
    return np.where(arguments[0] == 0, 0.0, value) if name == "/" else value


def _reachable_fates(view: PointView, future: _Future) -> Mask:
    """[fate, cell]: whether its species may get high enough, and all the others low enough."""
    least, most = np.stack([future.range(name) for name in view.fates], axis=1)
    stays_up = least > np.array(view.recording.low)[:, None]
    others_stay_up = stays_up.sum(axis=0) > stays_up
    return np.asarray((most >= np.array(view.recording.high)[:, None]) & ~others_stay_up)
