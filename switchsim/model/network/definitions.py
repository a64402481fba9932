"""The names of a [network] and the formulas that define them, whatever its numbers are."""

from contextlib import suppress
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from switchsim.config.dotted import join_key
from switchsim.config.network import NetworkSection
from switchsim.errors import BadKey, quote
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import ExpressionError, names_in
from switchsim.model.network.equation import parse_equation
from switchsim.model.network.initial import has_initial, running_names
from switchsim.model.network.time import TIME

TABLES_OF_NAMES = ("species", "parameters", "outputs")


class Definitions:
    """Definitions may use each other in any order, so long as they form no circle."""

    def __init__(
        self, section: NetworkSection, is_first_stage: bool, drawn: tuple[str, ...] = ()
    ) -> None:
        self._section = section
        self.keys = _keys(section)
        self.known = dict.fromkeys([*self.keys, TIME])
        self.drawn = drawn  # parameters whose numbers only stand in for a cell's own
        self.set_by_events = section.set_by_events()
        self.formulas = {
            name: read_expression(source, self.keys[name], self.known)
            for name, source in sources_of(section).items()
            if isinstance(source, str)
        }
        # Later on, initial(k) is a number from the first stage, so k = "2 * initial(k)" is fine.
        names_used = names_in if is_first_stage else running_names
        self.uses = {name: names_used(formula) for name, formula in self.formulas.items()}
        self.with_initial = [x for x, formula in self.formulas.items() if has_initial(formula)]
        self.order = self._in_order()

    @cached_property
    def fixed_species(self) -> set[str]:
        """The inputs: those that no reaction or event changes, in a network that has any."""
        if not (self._section.reactions or self._section.events):
            return set()
        changed = set(self.set_by_events)
        for entry in self._section.reactions:
            with suppress(ExpressionError):  # refused when the reaction is built
                reactants, products = parse_equation(entry.equation, whole=False)
                changed |= {name for name, _ in set(reactants) ^ set(products)}
        return self._section.species.keys() - changed

    def _in_order(self) -> list[str]:
        """Every name, after those that it uses."""
        uses = {name: self.uses.get(name, ()) for name in self.keys}
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name != TIME]
        except CycleError as error:
            circle = error.args[1]
            problem = f"is defined in a circle, through {quote(circle)}; give one of them a number"
            raise BadKey(self.keys[circle[0]], problem) from None


def sources_of(section: NetworkSection) -> dict[str, str | float]:
    """The number or formula that is written for each name."""
    return {**section.species, **section.parameters, **section.outputs}


def _keys(section: NetworkSection) -> dict[str, str]:
    """The dotted key that defines each name."""
    keys: dict[str, str] = {}
    for table in TABLES_OF_NAMES:
        for name in getattr(section, table):
            key = join_key("network", table, name)
            if name in keys:
                raise BadKey(key, f"has the same name as {keys[name]}; rename one")
            if name == TIME:
                raise BadKey(key, "is the name of the clock; choose another")
            keys[name] = key
    return keys
