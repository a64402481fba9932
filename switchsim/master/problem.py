"""A sweep point as a master equation: what is asked of it, its first bounds, what is refused."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from switchsim.config.fields import TIME
from switchsim.errors import BadKey, quote
from switchsim.expressions.tree import ExpressionError
from switchsim.master.formulation import formulate
from switchsim.master.formulation.network import FirstBounds, Formulation
from switchsim.master.space import Chain, Space, TooLarge
from switchsim.master.truncation import widened
from switchsim.model.network.reactions import Network
from switchsim.model.point import Point
from switchsim.model.signals import named_signals
from switchsim.model.symbols import check_range


@dataclass(frozen=True, eq=False)
class Problem:
    formulation: Formulation
    stationary: tuple[bool, ...]  # for each step, whether its stationary law is sought
    times: tuple[float, ...]  # ascending; when the law is wanted
    tolerance: float
    first: FirstBounds

    @property
    def point(self) -> Point:
        return self.formulation.point


@contextmanager
def refusing(point: Point) -> Iterator[None]:
    """Within this, a model that proves too large gets its message."""
    with point.error_context():
        try:
            yield
        except TooLarge as error:
            remedy = formulate(point).size_remedy
            problem = (
                f"its master equation has {error}; {remedy}, or simulate with `switchsim run`, "
                'exactly or by the approximations run.method = "langevin" and "ode"; '
                "`switchsim theory` gives the steady states of its mean field"
            )
            if point.fates:
                problem += ", and `switchsim rare` its switches between fates"
            raise BadKey(point.model.kind, problem) from None
        except ExpressionError as error:
            problem = f"has a signal that {error}; ask for an earlier time, or smooth the signal"
            raise BadKey(point.model.kind, problem) from None


def pose(point: Point, times: Sequence[float], stationary: bool, tolerance: float) -> Problem:
    """Quick, so that a sweep can be refused before any point is solved."""
    if not point.model.has_reactions:
        problem = "has no molecules to count, and so no master equation; try `switchsim theory`"
        raise BadKey(point.model.kind, problem)
    if point.cells:
        problem = (
            "gives each cell a master equation of its own; remove it to solve for the written "
            "values, or simulate with `switchsim run`"
        )
        raise BadKey("cells", problem)
    horizon = max(times, default=0.0)
    _check_last_signals(point, horizon)
    formulation = formulate(point, horizon)
    steps = formulation.steps
    driven = [formulation.is_driven(step) for step in range(len(steps.starts))]
    if driven[-1] and not times:
        name = next(iter(named_signals(point.models[-1])), TIME)
        raise BadKey(
            point.model.kind,
            f"{quote(name)} varies with time, so there is no stationary law; "
            "ask for the law at a time, with --time or --timecourse",
        )
    accumulating = [formulation.accumulating(step) for step in range(len(steps.starts))]
    if accumulating[-1] and not times:
        raise BadKey(
            formulation.removal_key,
            f"{accumulating[-1]} is made and never removed, so there is no stationary law; "
            "ask for the law at a time, with --time",
        )
    sought = tuple(
        stationary and step in steps.last_of_stage and species is None and not driven[step]
        for step, species in enumerate(accumulating)
    )
    thresholds = np.zeros(len(point.species))
    if point.fates and stationary:
        for rule in dict.fromkeys(point.fates.rules):
            for clause, test in rule.thresholds():
                if clause.enters and test.above:
                    level = np.ceil(test.boundary)
                    thresholds[test.species] = max(thresholds[test.species], level)
    first = formulation.first_bounds(times, all(sought), thresholds, tolerance)
    if any(driven) and not any(sought):
        # The law at a time has a proven bound, and states that it never reaches only add stiffness.
        first = FirstBounds(first.bounds)
    return Problem(formulation, sought, tuple(times), tolerance, first)


def _check_last_signals(point: Point, horizon: float) -> None:
    """The law may be wanted later than run.time, up to which the config has been checked."""
    model = point.models[-1]
    if not isinstance(model, Network) and horizon > point.starts[-1]:
        for key, signal in named_signals(model).items():
            check_range(signal, key, None, (point.starts[-1], horizon))


def first_space(problem: Problem) -> Space:
    networks = problem.formulation.networks
    space = Space(networks, problem.first.bounds)
    while len(space) < problem.first.min_states:
        chains = (Chain(space, step) for step in range(len(networks)))
        states_at_bound = np.sum([chain.at_bound.sum(axis=0) for chain in chains], 0, float)
        if not states_at_bound.any():
            break
        space = Space(networks, widened(space, states_at_bound))
    return space
