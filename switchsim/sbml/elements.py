"""The elements of a libSBML model by id, and how a message refers to one."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from switchsim.errors import quote
from switchsim.expressions.tree import ExpressionError
from switchsim.model.network.time import TIME
from switchsim.sbml.document import Refusal


def kind_of(element: Any) -> str:
    """Its tag, such as "speciesReference"."""
    return str(element.getElementName())


def label(element: Any) -> str:
    """Its kind and its id."""
    kind = re.sub("[A-Z]", lambda capital: f" {capital[0].lower()}", kind_of(element))
    name = element.getId() or element.getName()
    link = " for " if kind.endswith(("rule", "assignment")) else " "
    return f"the {kind}{link}{quote(name)}" if name else f"the {kind}"


def refusal(element: Any, problem: str) -> Refusal:
    return Refusal(f"{label(element)} {problem}", element.getLine())


@contextmanager
def reading(element: Any) -> Iterator[None]:
    """Within this, a fault in a formula is reported at the element."""
    try:
        yield
    except ExpressionError as error:
        raise refusal(element, str(error)) from None


def by_id(elements: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for element in elements:
        if found.setdefault(element.getId(), element) is not element:
            raise refusal(element, "is given twice; keep one")
    return found


def missing_id(element: Any) -> str:
    """Its name, since formulas may use that for want of an id; or else its kind and line."""
    name = str(element.getName())
    is_usable = name.isascii() and name.isidentifier()
    return name if is_usable else f"{kind_of(element)}_{element.getLine()}"


def references_of(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


class Elements:
    """A `word` is an SBML id, and a `name` is what the network calls the same thing."""

    def __init__(self, model: Any) -> None:
        self.model = model
        _refuse_unsupported(model)
        self.reactions = list(model.getListOfReactions())
        self.events = list(model.getListOfEvents())
        self.valued = [*model.getListOfSpecies(), *model.getListOfCompartments()]
        self.valued += model.getListOfParameters()
        references = [x for one in self.reactions for x in references_of(one) if x.isSetId()]
        named = [*self.valued, *self.reactions, *references]
        self._taken = {TIME, *(element.getId() for element in named)}
        for element in named:
            if not element.isSetId():
                element.setId(self.fresh(missing_id(element)))

        self.all = by_id(named)
        self.species = by_id(model.getListOfSpecies())
        self.rules = by_id(model.getListOfRules())
        self.initial = by_id(model.getListOfInitialAssignments())
        for target, element in (self.rules | self.initial).items():
            self.check_target(target, element)
        self.names = {word: self.fresh(word) if word == TIME else word for word in self.all}
        self.set_by_events = {
            assignment.getId()
            for event in self.events
            for assignment in event.getListOfEventAssignments()
        }

    def fresh(self, name: str) -> str:
        """A name like this one that nothing else has."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def check_target(self, target: str, element: Any) -> None:
        """Refuse a rule or assignment for something that cannot be set."""
        kind = kind_of(self.all[target]) if target in self.all else "reaction"
        if kind == "reaction":
            raise refusal(element, "sets nothing that the model has; check its id")
        if kind == "speciesReference" and kind_of(element) == "eventAssignment":
            raise refusal(element, "makes a stoichiometry vary; give it a fixed whole number")


def _refuse_unsupported(model: Any) -> None:
    for rule in model.getListOfRules():
        if not rule.isAssignment():
            cure = "write the change as reactions" if rule.isRate() else "use assignment rules"
            raise refusal(rule, f"cannot be simulated exactly; {cure}")
    for constraint in model.getListOfConstraints():
        raise refusal(constraint, "would not be enforced; remove it")
    for element in model, *model.getListOfSpecies():
        if element.isSetConversionFactor():
            raise refusal(element, "has a conversion factor; work it into the stoichiometry")
    if not model.getNumSpecies():
        raise Refusal("has no species, so there is nothing to simulate")
    set_by_rules = {rule.getId() for rule in model.getListOfRules()}
    if all(species.getId() in set_by_rules for species in model.getListOfSpecies()):
        raise Refusal(
            "has every species set by an assignment rule, so no count is left to simulate; "
            "write their changes as reactions"
        )
