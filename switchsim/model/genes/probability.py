"""The probability that a rule is true, when each gene is present independently of the others.

Parts of a rule that share no gene multiply, so a rule that names each gene once gives a formula of
its own length. Only a gene that links several parts is expanded on, as present or absent. Every
step keeps its value within [0, 1] under rounding too, so a rate is never negative.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from switchsim.expressions.tree import Call, Expression, ExpressionError, call, names_in, parts
from switchsim.model.genes.edges import Sign
from switchsim.model.genes.rules import FALSE, TRUE, joined, negation, simplified

_MAX_WORK = 500_000  # terms visited in expanding one rule


def probability(rule: Expression, absent: Callable[[str], Expression]) -> Expression:
    """The multilinear form in `absent(gene)`. Raises `ExpressionError` if it is too long."""
    try:
        return _Expansion(absent).chance(simplified(rule), True)
    except RecursionError:
        raise ExpressionError("is nested too deep") from None


class _Expansion:
    def __init__(self, absent: Callable[[str], Expression]) -> None:
        self._absent = absent
        self._known: dict[tuple[Expression, bool], Expression] = {}
        self._work = 0

    def chance(self, rule: Expression, truth: bool) -> Expression:
        """That the rule has this truth value."""
        if isinstance(rule, float):
            return float(bool(rule) == truth)
        if isinstance(rule, str):
            return _complement(self._absent(rule)) if truth else self._absent(rule)
        if rule.function == "not":
            return self.chance(rule.arguments[0], not truth)
        if (rule, truth) not in self._known:
            self._known[rule, truth] = self._of_chain(rule, truth)
        return self._known[rule, truth]

    def _of_chain(self, rule: Call, truth: bool) -> Expression:
        groups = _independent_groups(rule.arguments)
        if len(groups) == 1:
            return self._expanded(rule, truth)
        # An "and" is true, and an "or" is false, only if all of its parts are.
        unanimous = rule.function == "and"
        chances = [self.chance(call(rule.function, *group), unanimous) for group in groups]
        return _product(chances) if truth == unanimous else _complement(_product(chances))

    def _expanded(self, rule: Call, truth: bool) -> Expression:
        """Shannon's expansion, on the gene that links the most parts."""
        self._work += rule.size
        if self._work > _MAX_WORK:
            raise ExpressionError("takes too long to expand")
        mentions = Counter(gene for part in rule.arguments for gene in names_in(part))
        gene = max(mentions, key=mentions.__getitem__)
        if_present = self.chance(simplified(rule, gene, TRUE), truth)
        if_absent = self.chance(simplified(rule, gene, FALSE), truth)
        if if_present == if_absent:
            return if_present
        cases = [
            _product([self.chance(gene, True), if_present]),
            _product([self.chance(gene, False), if_absent]),
        ]
        return call("+", *(case for case in cases if case != 0))


def _independent_groups(rules: Sequence[Expression]) -> list[list[Expression]]:
    """The rules in as many groups as can be, such that no two groups share a gene."""
    places_of: dict[str, list[int]] = {}
    for at, rule in enumerate(rules):
        for gene in names_in(rule):
            places_of.setdefault(gene, []).append(at)
    groups = []
    grouped: set[int] = set()
    for first in range(len(rules)):
        members = []
        waiting = [first]
        while waiting:
            at = waiting.pop()
            if at not in grouped:
                grouped.add(at)
                members.append(at)
                for gene in names_in(rules[at]):
                    waiting += places_of.pop(gene, [])
        if members:
            groups.append([rules[at] for at in sorted(members)])
    return groups


def _product(chances: Sequence[Expression]) -> Expression:
    factors: list[Expression] = []
    for chance in chances:
        if chance == 0:
            return 0.0
        if isinstance(chance, Call) and chance.function == "*":
            factors += chance.arguments
        elif chance != 1:
            factors.append(chance)
    return call("*", *factors) if factors else 1.0


def _complement(chance: Expression) -> Expression:
    if isinstance(chance, float):
        return 1 - chance
    return call("+", 1.0, call("neg", chance))


def signs(rule: Expression) -> dict[str, Sign]:
    """What each gene does to a rule. One that can never change its value is left out."""
    rule = simplified(rule)
    written = _written_signs(rule, True)
    mentions = sum(isinstance(part, str) for part in parts(rule))
    if mentions == len(written):
        return written
    found = {}
    for gene, as_written in written.items():
        try:
            sign = _effect(rule, gene)
        except ExpressionError:  # too long to settle
            sign = as_written
        if sign is not None:
            found[gene] = sign
    return found


def _written_signs(rule: Expression, activates: bool) -> dict[str, Sign]:
    """By whether each gene stands under an even or an odd number of nots."""
    if isinstance(rule, str):
        return {rule: Sign.ACTIVATES if activates else Sign.REPRESSES}
    found: dict[str, Sign] = {}
    if isinstance(rule, Call):
        within = not activates if rule.function == "not" else activates
        for argument in rule.arguments:
            for gene, sign in _written_signs(argument, within).items():
                found[gene] = sign if found.get(gene, sign) is sign else Sign.BOTH
    return found


def _effect(rule: Expression, gene: str) -> Sign | None:
    if_present = simplified(rule, gene, TRUE)
    if_absent = simplified(rule, gene, FALSE)
    can_activate = _can_hold(joined("and", [if_present, negation(if_absent)]))
    can_repress = _can_hold(joined("and", [if_absent, negation(if_present)]))
    if can_activate:
        return Sign.BOTH if can_repress else Sign.ACTIVATES
    return Sign.REPRESSES if can_repress else None


def _can_hold(rule: Expression) -> bool:
    return probability(rule, lambda gene: gene) != 0
