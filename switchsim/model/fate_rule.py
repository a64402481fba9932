"""What counts as commitment, as clauses over the recorded species.

A clause holds when all of its tests do. A cell takes a fate when one of that fate's clauses that
`enter` holds, and no clause of any other fate does. kernels/c/common/fates.h has the same rule.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from switchsim.arrays import Floats
from switchsim.expressions.tree import (
    COMPARISONS,
    MIRRORED,
    Call,
    Expression,
    evaluate,
    names_in,
)

Mask = NDArray[np.bool_]

_MAX_CLAUSES = 16  # for one part of a condition; a part that would need more stays a formula
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Threshold(NamedTuple):
    """One species, compared with a number."""

    species: int
    comparison: str  # <, <=, > or >=
    level: float
    if_undefined: bool = False  # whether it holds while an output has no value

    @property
    def above(self) -> bool:
        """Whether it holds for the larger values."""
        return self.comparison in (">", ">=")

    @property
    def boundary(self) -> float:
        """The least value on the upper side."""
        level_is_below = self.comparison in (">", "<=")
        return math.nextafter(self.level, math.inf) if level_is_below else self.level

    def holds(self, values: ArrayLike) -> Mask:
        by_side = np.greater_equal(values, self.boundary) == self.above
        return np.where(np.isnan(values), self.if_undefined, by_side)


Test = Threshold | Call  # any other test is a formula of the species' names
_Alternatives = list[tuple[Test, ...]]


class Clause(NamedTuple):
    fate: int
    enters: bool  # if false, it only keeps a cell from taking the other fates
    tests: tuple[Test, ...]


@dataclass(frozen=True, eq=False)
class FateRule:
    """The rule of one stage. States lie along the last axis, and may be stacked."""

    species: tuple[str, ...]
    fates: int
    clauses: tuple[Clause, ...]

    @cached_property
    def columns(self) -> dict[str, int]:
        """The place of each species in a state."""
        return {name: at for at, name in enumerate(self.species)}

    def thresholds(self) -> Iterator[tuple[Clause, Threshold]]:
        for clause in self.clauses:
            for test in clause.tests:
                if isinstance(test, Threshold):
                    yield clause, test

    def formulas(self) -> list[Call]:
        tests = (test for clause in self.clauses for test in clause.tests)
        return list(dict.fromkeys(test for test in tests if isinstance(test, Call)))

    def tested_species(self) -> list[int]:
        """Those on which the rule depends, in the order of the fates."""
        tested: list[int] = []
        for clause in self.clauses:
            for test in clause.tests:
                if isinstance(test, Threshold):
                    tested.append(test.species)
                else:
                    tested += [self.columns[name] for name in test.names]
        return list(dict.fromkeys(tested))

    def tests(self) -> list[Call]:
        """Each once, as a formula. A fate begins only where one of them turns."""
        comparisons = [
            Call(test.comparison, (self.species[test.species], test.level))
            for _, test in self.thresholds()
        ]
        return [*dict.fromkeys(comparisons), *self.formulas()]

    def value(self, formula: Expression, states: Floats) -> Floats:
        """A formula of the species, in each state."""
        values = {name: states[..., self.columns[name]] for name in names_in(formula)}
        return np.broadcast_to(evaluate(formula, values), states.shape[:-1])


def in_fate(rule: FateRule, states: ArrayLike) -> Mask:
    """[..., fate]: whether each state commits a cell to each fate."""
    return may_be_in_fate(rule, states, states)


def may_be_in_fate(rule: FateRule, least: ArrayLike, most: ArrayLike) -> Mask:
    """The same for some state between `least` and `most`. It errs only towards yes."""
    may_enter, excludes = _judge(rule, np.asarray(least, float), np.asarray(most, float))
    others_exclude = excludes.sum(axis=-1, keepdims=True) - excludes
    return np.asarray(may_enter & (others_exclude == 0))


def meets_condition(rule: FateRule, states: Floats) -> Mask:
    """[..., fate]: whether each fate's own condition holds, whatever the others' do."""
    return _judge(rule, states, states)[0]


def _judge(rule: FateRule, least: Floats, most: Floats) -> tuple[Mask, Mask]:
    """For each fate, whether a clause that enters may hold, and whether any clause must."""
    shape = least.shape[:-1]
    may_enter = np.zeros((*shape, rule.fates), bool)
    excludes = np.zeros_like(may_enter)
    for clause in rule.clauses:
        may = np.ones(shape, bool)
        must = np.ones(shape, bool)
        for test in clause.tests:
            may_hold, must_hold = _outcomes(rule, test, least, most)
            may &= may_hold
            must &= must_hold
        excludes[..., clause.fate] |= must
        if clause.enters:
            may_enter[..., clause.fate] |= may
    return may_enter, excludes


def _outcomes(rule: FateRule, test: Test, least: Floats, most: Floats) -> tuple[Mask, Mask]:
    """Whether a test may hold, and whether it must."""
    if isinstance(test, Threshold):
        at_least = test.holds(least[..., test.species])
        at_most = test.holds(most[..., test.species])
        return at_least | at_most, at_least & at_most
    columns = [rule.columns[name] for name in test.names]
    varies = np.any(least[..., columns] < most[..., columns], axis=-1)
    holds = rule.value(test, least) != 0
    return holds | varies, holds & ~varies


def rules_by_stage(
    species: tuple[str, ...], conditions: Sequence[tuple[Expression, ...]]
) -> tuple[FateRule, ...]:
    """From the conditions of each stage. Stages whose conditions are alike share a rule."""
    rules = {of_stage: condition_rule(species, of_stage) for of_stage in dict.fromkeys(conditions)}
    return tuple(rules[of_stage] for of_stage in conditions)


def dominance_rule(
    species: tuple[str, ...], fates: Sequence[int], high: Sequence[float], low: Sequence[float]
) -> FateRule:
    """A fate's species is at or above its `high`, and all the others' at or below their `low`."""
    clauses = []
    for fate, at in enumerate(fates):
        clauses.append(Clause(fate, True, (Threshold(at, ">=", high[fate]),)))
        clauses.append(Clause(fate, False, (Threshold(at, ">", low[fate]),)))
    return FateRule(species, len(fates), tuple(clauses))


def condition_rule(species: tuple[str, ...], conditions: Sequence[Expression]) -> FateRule:
    """A fate's condition holds, and no other's does. They name nothing but species."""
    columns = {name: at for at, name in enumerate(species)}
    clauses = [
        Clause(fate, True, tests)
        for fate, condition in enumerate(conditions)
        for tests in _alternatives(condition, True, columns)
    ]
    return FateRule(species, len(conditions), tuple(clauses))


def markers(conditions: Sequence[Expression], species: tuple[str, ...]) -> list[int]:
    """The species in these conditions: first those that most fates need high, then by mentions."""
    rule = condition_rule(species, conditions)
    needs = {(clause.fate, test.species) for clause, test in rule.thresholds() if test.above}
    needed = Counter(at for _, at in needs)
    mentions = Counter(rule.columns[name] for one in conditions for name in names_in(one))
    return sorted(mentions, key=lambda at: (-needed[at], -mentions[at]))


def _alternatives(part: Expression, wanted: bool, columns: dict[str, int]) -> _Alternatives:
    """The ways in which a part can have the truth that is `wanted`: its disjunctive normal form."""
    if isinstance(part, str):
        return _thresholds(columns[part], "!=", 0.0, wanted)
    if not isinstance(part, Call):
        return [()] if (part != 0) == wanted else []
    if part.function == "not":
        return _alternatives(part.arguments[0], not wanted, columns)
    if part.function in ("and", "or"):
        each = [_alternatives(argument, wanted, columns) for argument in part.arguments]
        needs_all = (part.function == "and") == wanted
        if not needs_all:
            return [tests for alternatives in each for tests in alternatives]
        if math.prod(map(len, each)) <= _MAX_CLAUSES:
            return [sum(choice, ()) for choice in product(*each)]
    elif part.function in COMPARISONS:
        left, right = part.arguments
        if isinstance(left, str) and _is_finite(right):
            return _thresholds(columns[left], part.function, right, wanted)
        if isinstance(right, str) and _is_finite(left):
            return _thresholds(columns[right], MIRRORED[part.function], left, wanted)
    return [(part if wanted else Call("not", (part,)),)]


def _is_finite(part: Expression) -> TypeGuard[float]:
    return isinstance(part, float) and math.isfinite(part)


def _thresholds(species: int, written: str, level: float, wanted: bool) -> _Alternatives:
    """As in any formula, != is the one comparison that is true of an undefined value."""
    if_undefined = (written == "!=") == wanted
    threshold = partial(Threshold, species, level=level, if_undefined=if_undefined)
    comparison = written if wanted else _NEGATED[written]
    if comparison == "==":
        return [(threshold(">="), threshold("<="))]
    if comparison == "!=":
        return [(threshold("<"),), (threshold(">"),)]
    return [(threshold(comparison),)]
