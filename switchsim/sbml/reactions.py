"""The reactions of an SBML model: what each takes and makes, and its one or two directions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from switchsim.errors import quote
from switchsim.expressions.tree import Expression, ExpressionError
from switchsim.model.network.equation import MAX_STOICHIOMETRY, equation_text
from switchsim.sbml.elements import reading, refusal
from switchsim.sbml.net_laws import Form, Sides, directions
from switchsim.sbml.notices import Notice, Notices
from switchsim.sbml.symbols import Symbols

_ROUNDING = 1e-9  # forgiven in a stoichiometry
# The Systems Biology Ontology's terms for a model whose laws are propensities.
DISCRETE_FRAMEWORK = 63
_DISCRETE_FRAMEWORKS = (DISCRETE_FRAMEWORK, 294, 295)
_UNCLEAR = (
    "is reversible, and its rate law is not plainly a forward rate minus a backward one; set "
    'network.net_laws = "signed" to fire it by the sign of its law, which is an approximation, '
    'or write it as two reactions, each with reversible="false"'
)


@dataclass(frozen=True, eq=False)
class SbmlReaction:
    """As the file has it. Its law is a net rate, in the model's own units."""

    element: Any
    reactants: dict[str, float]
    products: dict[str, float]
    fixed: frozenset[str]  # the species that it leaves unchanged, whatever the sides say
    law: Expression

    @cached_property
    def change(self) -> dict[str, float]:
        names = dict.fromkeys([*self.reactants, *self.products])
        net = {x: self.products.get(x, 0) - self.reactants.get(x, 0) for x in names}
        return {name: count for name, count in net.items() if count and name not in self.fixed}

    def equation(self, backwards: bool = False) -> str:
        left = tuple(term for term in self.reactants.items() if term[0] not in self.fixed)
        right = tuple(term for term in self.products.items() if term[0] not in self.fixed)
        return equation_text(right, left) if backwards else equation_text(left, right)


class Channel(NamedTuple):
    """One reaction of the network."""

    name: str
    equation: str
    law: Expression
    element: Any


def read_reaction(element: Any, symbols: Symbols, notices: Notices, whole: bool) -> SbmlReaction:
    """With `whole`, a species that it changes must do so by a whole number."""
    elements = symbols.elements
    fixed = set()

    def side(references: Any) -> dict[str, float]:
        counts: dict[str, float] = {}
        for reference in references:
            word = reference.getSpecies()
            if word not in elements.species:
                raise ExpressionError(f"takes or makes {quote(word)}, which is not a species")
            name = elements.names[word]
            species = elements.species[word]
            if species.getBoundaryCondition() or species.getConstant():
                fixed.add(name)
            elif word in elements.rules:
                raise ExpressionError(f"changes {quote(word)}, which a rule sets as well")
            if reference.getDenominator() != 1 and name not in fixed:
                notices.add(Notice.DENOMINATOR, element.getId())
            count = _checked(symbols.stoichiometry(reference), word, whole and name not in fixed)
            if count:
                counts[name] = counts.get(name, 0) + count
        return counts

    with reading(element):
        if element.isSetFast() and element.getFast():
            raise ExpressionError('is marked fast, an algebraic constraint; set fast="false"')
        reactants = side(element.getListOfReactants())
        products = side(element.getListOfProducts())
        law = symbols.definition(element.getId())
    return SbmlReaction(element, reactants, products, frozenset(fixed), law)


def _checked(count: float, species: str, whole: bool) -> float:
    is_in_range = 0 <= count <= MAX_STOICHIOMETRY
    if is_in_range and abs(count - round(count)) < _ROUNDING and (whole or round(count)):
        return round(count)
    if is_in_range and not whole:
        return count
    what = "fractional stoichiometry" if 0 < count % 1 < 1 else "stoichiometry"
    remedy = f"rewrite it with whole numbers from 0 to {MAX_STOICHIOMETRY:,}"
    if is_in_range:
        remedy += ', or solve it with run.method = "ode"'
    raise ExpressionError(f"has the {what} {count:g} for {quote(species)}; {remedy}")


def with_placeholders_fixed(
    reactions: list[SbmlReaction], read: Collection[str], symbols: Symbols, notices: Notices
) -> list[SbmlReaction]:
    """A source such as "Nil" is a species that no formula reads, and that starts at 0 or 1.

    Other simulators let it go negative. Here it would run out, and switch synthesis off.
    """
    sources = set()
    for reaction in reactions:
        change = reaction.change
        if any(count > 0 for count in change.values()):
            sources |= {name for name, count in change.items() if count < 0 and name not in read}
    placeholders = set()
    for word, species in symbols.elements.species.items():
        name = symbols.elements.names[word]
        if name in sources and _starts_as_placeholder(species, symbols):
            placeholders.add(name)
            notices.add(Notice.PLACEHOLDER, name)
    return [replace(reaction, fixed=reaction.fixed | placeholders) for reaction in reactions]


def _starts_as_placeholder(species: Any, symbols: Symbols) -> bool:
    word = species.getId()
    if word in symbols.elements.initial or word in symbols.elements.set_by_events:
        return False
    written = species.getInitialAmount()
    if not species.isSetInitialAmount():
        written = species.getInitialConcentration()
    return not written > 1


def one_way_channels(
    reactions: list[SbmlReaction], symbols: Symbols, notices: Notices, signed: bool
) -> Iterator[Channel]:
    """With each plain net law split. With `signed`, any other is left for the network to sign."""
    model = symbols.elements.model
    changing = {name for reaction in reactions for name in reaction.change}
    compartments = {symbols.elements.names[x.getId()] for x in model.getListOfCompartments()}
    laws_are_propensities = model.getSBOTerm() in _DISCRETE_FRAMEWORKS
    for reaction in reactions:
        element = reaction.element
        word = element.getId()
        is_reversible = element.getReversible()
        if laws_are_propensities and not is_reversible:
            yield net_channel(reaction)
            _note_ignored(reaction, symbols.read_by([reaction.law]), -1, notices)
            continue
        sides = Sides(reaction.reactants, reaction.products, changing, compartments, is_reversible)
        with reading(element):
            found = directions(symbols.without_rules(reaction.law), sides)
        _note_ignored(reaction, symbols.read_by([found.forward]), -1, notices)
        if found.backward is not None:
            _note_ignored(reaction, symbols.read_by([found.backward]), 1, notices)
            if not is_reversible:
                notices.add(Notice.SPLIT, word)
            yield Channel(word, reaction.equation(), found.forward, element)
            yield Channel(f"{word}_back", reaction.equation(True), found.backward, element)
            continue
        if found.form is Form.SHARE:
            notices.add(Notice.SHARE, word)
        if found.form is Form.LOG_RATIO and reaction.change and not signed:
            notices.add(Notice.LOG_RATIO, word)
        if found.form is Form.UNCLEAR and reaction.change and not signed:
            if is_reversible:
                raise refusal(element, _UNCLEAR)
            notices.add(Notice.UNSPLIT, word)
        yield net_channel(reaction)


def net_channel(reaction: SbmlReaction) -> Channel:
    """With its law as the file has it."""
    return Channel(reaction.element.getId(), reaction.equation(), reaction.law, reaction.element)


def _note_ignored(
    reaction: SbmlReaction, read: Collection[str], sign: int, notices: Notices
) -> None:
    """Species that one direction uses up, although its law does not read them."""
    for name, count in reaction.change.items():
        if count * sign > 0 and name not in read:
            notices.add(Notice.IGNORED, name)
