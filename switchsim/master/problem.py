"""A sweep point as a master equation: what is asked of it, its first bounds, what is refused."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from switchsim.errors import BadKey
from switchsim.master.formulation import formulate
from switchsim.master.formulation.network import FirstBounds, Formulation
from switchsim.master.space import Chain, Space, TooLarge
from switchsim.master.truncation import widened
from switchsim.model.point import Point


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
            problem = f"its master equation has {error}; {remedy}, or simulate with `switchsim run`"
            raise BadKey(point.model.kind, problem) from None


def pose(point: Point, times: Sequence[float], stationary: bool, tolerance: float) -> Problem:
    """Quick, so that a sweep can be refused before any point is solved."""
    if not point.model.has_reactions:
        problem = "has no molecules to count, and so no master equation; try `switchsim theory`"
        raise BadKey(point.model.kind, problem)
    formulation = formulate(point)
    steps = formulation.steps
    accumulating = [formulation.accumulating(step) for step in range(len(steps.starts))]
    if accumulating[-1] and not times:
        raise BadKey(
            formulation.removal_key,
            f"{accumulating[-1]} is made and never removed, so there is no stationary law; "
            "ask for the law at a time, with --time",
        )
    sought = tuple(
        stationary and step in steps.last_of_stage and species is None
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
    return Problem(formulation, sought, tuple(times), tolerance, first)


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
