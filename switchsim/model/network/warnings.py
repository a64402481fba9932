"""Formulas of a [network] that are valid, but seldom mean what their writer meant."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from switchsim.config.formulas import Definition, parameter_formulas
from switchsim.config.imported import spelt_out
from switchsim.config.network import NetworkSection, ReactionEntry
from switchsim.config.schema import Config, origin_of
from switchsim.errors import BadKey, quote
from switchsim.expressions.parser import name_text, parse, to_text
from switchsim.expressions.tree import Call, Expression, ExpressionError, call
from switchsim.model.network.equation import Side, parse_equation
from switchsim.model.network.initial import dependents, running_names, with_initial
from switchsim.model.network.reactions import mass_action
from switchsim.model.network.structure import Structure, structure_of
from switchsim.model.network.time import TIME

_SHOWN = 300  # characters of a formula that is offered


def network_warnings(config: Config) -> tuple[BadKey, ...]:
    """At most one for each key that the config itself writes, whatever the sweep."""
    written = config.network
    if written is None:
        return ()
    section = written
    # A value that an SBML model lacks may be one that only the schedule gives.
    with suppress(BadKey), spelt_out(written, origin_of(config).read_sbml) as whole:
        section = whole
    definitions = tuple(parameter_formulas(written, config.schedule, config.sweep))
    return _warnings(structure_of(section), definitions, bool(written.reactions))


@lru_cache(maxsize=16)
def _warnings(
    structure: Structure, definitions: tuple[Definition, ...], has_own_reactions: bool
) -> tuple[BadKey, ...]:
    checker = _Checker(structure.example, definitions)
    found = list(checker.held_parameters())
    if has_own_reactions:
        found += checker.rates()
    by_key = {warning.key: warning for warning in found}
    return tuple(by_key.values())


def _parsed(source: str | float) -> Expression:
    try:
        return parse(source) if isinstance(source, str) else source
    except ExpressionError:
        return 0.0  # refused when its sweep point is built


def _offered(expression: Expression) -> str:
    return quote(to_text(expression), _SHOWN)


class _Checker:
    """Follows the names that each formula uses, through parameters and outputs."""

    def __init__(self, section: NetworkSection, definitions: Sequence[Definition]) -> None:
        self.section = section
        self.definitions = definitions
        self.set_by_events = section.set_by_events()
        formulas = [(name, formula) for name, _, formula in self.definitions]
        self.uses: dict[str, list[str]] = {}
        for name, source in [*formulas, *section.outputs.items()]:
            self.uses.setdefault(name, []).extend(running_names(_parsed(source)))
        self.of_counts = dependents(section.species, self.uses)

    def held_parameters(self) -> Iterator[BadKey]:
        """Parameters that take the value at time 0 of something that changes."""
        section = self.section
        of_parameters = {x: used for x, used in self.uses.items() if x not in section.outputs}
        of_outputs = {x: used for x, used in self.uses.items() if x in section.outputs}
        followers = {x: used for x, used in of_parameters.items() if x not in self.set_by_events}
        timed = dependents([TIME], followers)
        changing = dependents([*section.species, *self.set_by_events, *timed], of_outputs)
        recorded = changing & {*section.species, *section.outputs}
        for name, key, formula in self.definitions:
            expression = _parsed(formula)
            is_set = name in self.set_by_events
            held = [
                x for x in running_names(expression) if x in recorded or (is_set and x in timed)
            ]
            if not held:
                continue
            first = name_text(held[0])
            what = "count" if held[0] in section.species else "value"
            meaning = "0" if held[0] == TIME else f"its {what} at time 0"
            problem = f"takes {first} as {meaning}, and does not follow it"
            if is_set:
                problem += ", since an event sets this parameter"
            problem += f"; write {_offered(with_initial(expression, held))} to say so"
            if not is_set:
                problem += f", or define {name_text(name)} in network.outputs to follow {first}"
            yield BadKey(key, problem, formula)

    def rates(self) -> Iterator[BadKey]:
        """Mass-action rates that hold a reactant, which then counts twice."""
        for index, entry in enumerate(self.section.reactions):
            problem = self._counted_twice(entry) if isinstance(entry.rate, str) else None
            if problem:
                yield BadKey(f"network.reactions.{index}.rate", problem, entry.rate)

    def _counted_twice(self, entry: ReactionEntry) -> str | None:
        rate = _parsed(entry.rate or 0.0)
        reactants = parse_equation(entry.equation, whole=False)[0]
        routes = self._routes(rate)
        reactant = next((name for name, _ in reactants if name in routes), None)
        if reactant is None:
            return None
        route = routes[reactant]
        problem = f"names its own reactant {name_text(reactant)}"
        if route != reactant:
            kind = "output" if route in self.section.outputs else "parameter"
            problem += f" through the {kind} {name_text(route)}"
        problem += ", and a rate is multiplied by the reactants again; write "
        constant = _rate_constant(rate, reactants)
        if constant is not None:
            problem += f"rate = {_offered(constant)} for mass action, or "
        problem += f"propensity = {_offered(rate)} if that is the whole law"
        with suppress(ExpressionError):
            problem += (
                f" (as it stands, it is propensity = {_offered(mass_action(rate, reactants))})"
            )
        return problem

    def _routes(self, expression: Expression) -> dict[str, str]:
        """The counts that it depends on, each with the name in its own text that leads there."""
        routes = {name: name for name in running_names(expression) if name in self.of_counts}
        waiting = list(routes)
        while waiting:
            user = waiting.pop()
            for name in self.uses.get(user, ()):
                if name in self.of_counts and name not in routes:
                    routes[name] = routes[user]
                    waiting.append(name)
        return routes


def _rate_constant(rate: Expression, reactants: Side) -> Expression | None:
    """The rate without the reactants, if they are plain factors of it."""
    if any(count > 1 for _, count in reactants):
        return None  # under mass action, k A^2 is neither rate = k nor rate = 2 k
    constant = rate
    for name, _ in reactants:
        constant = _divided(constant, name)
    is_free = all(name not in running_names(constant) for name, _ in reactants)
    return constant if is_free and constant != rate else None


def _divided(expression: Expression, name: str) -> Expression:
    """With one factor `name` taken out, if it has one."""
    if not isinstance(expression, Call):
        return 1.0 if expression == name else expression
    arguments = list(expression.arguments)
    if expression.function == "/":
        return call("/", _divided(arguments[0], name), arguments[1])
    if expression.function != "*":
        return expression
    if name in arguments:
        arguments.remove(name)
        return call("*", *arguments)
    for at, factor in enumerate(arguments):
        arguments[at] = _divided(factor, name)
        if arguments[at] != factor:
            break
    return call("*", *arguments)
