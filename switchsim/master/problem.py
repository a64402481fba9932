"""A sweep point as a master equation: its networks, a first window, and what is refused."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from switchsim.arrays import Floats
from switchsim.errors import BadKey
from switchsim.master.bounds import Bounds, circuit_reach, log10_circuit_states
from switchsim.master.space import MAX_STATES, Chain, Space, TooLarge
from switchsim.master.steps import in_steps
from switchsim.master.truncation import widened
from switchsim.model.circuit import Circuit
from switchsim.model.network.reactions import Network
from switchsim.model.point import Point
from switchsim.simulate.pilot import explore

# A network's first window is widened to about this size, so as to see past a deep valley.
_SURVEY_STATES = 2000


@dataclass(frozen=True, eq=False)
class Problem:
    point: Point
    networks: tuple[Network, ...]  # by stage; the point's species come first in what they record
    settles: tuple[bool, ...]  # whether each stage's stationary law is sought
    times: tuple[float, ...]  # ascending; when the law is wanted
    tolerance: float
    window: Bounds
    last_steps: tuple[int, ...]  # of each stage of the schedule; `point` has a stage for each step


@contextmanager
def refusing(point: Point) -> Iterator[None]:
    """Within this, a model that proves too large gets its message."""
    with point.error_context():
        try:
            yield
        except TooLarge as error:
            if point.models_of(Circuit):
                key, remedy = "circuit", "use fewer genes or a smaller R"
            else:
                key = "network"
                remedy = "if a count grows for ever, ask for --time T --no-stationary"
            problem = f"its master equation has {error}; {remedy}, or simulate with `switchsim run`"
            raise BadKey(key, problem) from None


def pose(point: Point, times: Sequence[float], stationary: bool, tolerance: float) -> Problem:
    """Quick, so that a sweep can be refused before any point is solved."""
    point, last_steps = in_steps(point)
    circuits, networks = point.models_of(Circuit), point.models_of(Network)
    if not circuits and not networks:
        problem = "has no molecules to count, and so no master equation; try `switchsim theory`"
        raise BadKey("degenerate", problem)
    for network in networks:
        for event in network.events:
            problem = (
                f"has the event {event.label}, and `exact` solves no events; "
                "change parameters with [[schedule]], or simulate with `switchsim run`"
            )
            raise BadKey("network", problem)
    endless = [_endless(model) for model in circuits or networks]
    if endless[-1] and not times:
        raise BadKey(
            "rates.degradation" if circuits else "network",
            f"{endless[-1]} is made and never removed, so there is no stationary law; "
            "ask for the law at a time, with --time",
        )
    settles = tuple(stationary and at in last_steps and not name for at, name in enumerate(endless))
    high = np.zeros(len(point.species))
    if point.fates and stationary:
        high[list(point.fates.species)] = np.ceil(point.fates.high)
    if circuits:
        span = math.inf if all(settles) else max(*times, *point.starts, 1e-100)
        upper, total = circuit_reach(circuits, span, high, tolerance)
        _refuse_large(circuits, upper, total)
        networks = point.networks
        copies = int(circuits[0].promoters.sum())
        bounds = np.full(len(networks[0].counted), copies)
        bounds[: len(upper)] = upper
        window = Bounds.between(0 * bounds, bounds, int(total) + copies)
    else:
        initial = networks[0].initial
        # What a few short simulations visit is certainly needed, and may be too much already.
        end = math.inf if all(settles) else max([*times, 1e-100])
        ends = (*(start for start in point.starts[1:] if start < end), end)
        least, most, _ = explore(networks[: len(ends)], ends, math.inf)
        counted = slice(len(initial))
        window = Bounds.around(initial, least[counted], np.maximum(most, high)[counted])
    return Problem(point, networks, settles, tuple(times), tolerance, window, last_steps)


def first_space(problem: Problem) -> Space:
    space = Space(problem.networks, problem.window)
    while problem.point.models_of(Network) and len(space) < _SURVEY_STATES:
        met = sum(Chain(space, stage).at_wall.sum(axis=0) for stage in range(len(space.networks)))
        if not np.any(met):
            break
        space = Space(problem.networks, widened(space, np.asarray(met, float)))
    return space


def _refuse_large(circuits: Sequence[Circuit], upper: Floats, total: float) -> None:
    digits = log10_circuit_states(circuits, upper, total)
    if digits > math.log10(MAX_STATES):
        exponent = math.floor(digits)
        count = f"{10 ** (digits - exponent):.1f}e{exponent}"
        if exponent < 12:
            count = f"{round(10**digits, 2 - exponent):,.0f}"
        raise TooLarge(f"about {count} states, and the limit is {MAX_STATES:,}")


def _endless(model: Circuit | Network) -> str | None:
    """A species that plainly piles up for ever."""
    if isinstance(model, Circuit):
        piles = (model.promoters * np.maximum(model.basal, model.production) > 0) & (
            model.degradation == 0
        )
        return next((name for name, does in zip(model.species, piles, strict=True) if does), None)
    live = [reaction for reaction in model.reactions if reaction.law != 0.0]
    removed = {name for one in live for name, change in one.change.items() if change < 0}
    for reaction in live:
        if isinstance(reaction.law, float) and min(reaction.change.values(), default=0) > 0:
            for name in sorted(reaction.change.keys() - removed):
                return name
    return None
