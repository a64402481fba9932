"""Who regulates whom: one rule for each gene, from a [genes] table and its file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import PurePath
from typing import NamedTuple

from switchsim.config.dotted import join_key, normal
from switchsim.config.fields import name
from switchsim.config.formulas import TIME
from switchsim.config.genes import WILD_TYPE, GenesSection
from switchsim.config.section import DEFAULT
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.tree import Expression, ExpressionError, names_in
from switchsim.model.genes.edges import Edge, Sign, parse_edges
from switchsim.model.genes.files import BadLine, read_file
from switchsim.model.genes.probability import signs
from switchsim.model.genes.rules import parse_rule, rule_of_edges

MAX_GENES = 20_000


class Place(NamedTuple):
    """Where something is written: under a key, or on a line of the file that the key names."""

    key: str
    value: str
    line: int | None = None

    def fault(self, problem: str) -> BadKey:
        return BadKey(
            self.key, f"line {self.line}: {problem}" if self.line else problem, self.value
        )

    def __str__(self) -> str:
        return f"line {self.line} of {quote(self.value)}" if self.line else quote(self.value)


@dataclass(frozen=True, eq=False)
class Wiring:
    """The genes come in the order in which they are first written, the file's first."""

    rules: Mapping[str, Expression]  # of every gene
    places: Mapping[str, Place]  # of each gene's rule, or else of its first mention
    warnings: tuple[BadKey, ...]

    @cached_property
    def genes(self) -> tuple[str, ...]:
        return tuple(self.rules)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Those that the rules imply."""
        return tuple(
            Edge(source, target, sign)
            for target, rule in self.rules.items()
            for source, sign in signs(rule).items()
        )


def wiring_of(section: GenesSection) -> Wiring:
    """The same object for every stage and sweep point that has the same edges and rules."""
    text = ""
    if section.file is not None:
        texts = section.file_text or {}
        if normal(section.file) not in texts:
            raise BadKey("genes.file", "has not been read; make the config with load_config")
        text = texts[normal(section.file)]
    return _wiring(section.file, text, section.edges, tuple(section.rules.items()))


@lru_cache(maxsize=16)
def _wiring(
    file: str | None, text: str, edges: tuple[str, ...], rules: tuple[tuple[str, str], ...]
) -> Wiring:
    builder = _Builder()
    if file is not None:
        builder.add_file(file, text)
    for at, edge in enumerate(edges):
        builder.add_edges(Place(f"genes.edges.{at}", edge))
    for gene, rule in rules:
        builder.add_rule(gene, Place(join_key("genes", "rules", gene), rule))
    return builder.wiring()


class _Builder:
    def __init__(self) -> None:
        self._places: dict[str, Place] = {}
        self._edges_into: dict[str, list[tuple[Edge, Place]]] = {}
        self._rules: dict[str, Expression] = {}
        self._warnings: list[BadKey] = []

    def add_file(self, file: str, text: str) -> None:
        whole = Place("genes.file", file)
        if text.lstrip().startswith("<"):
            raise whole.fault("is XML, not edges or rules; an SBML model goes in network.sbml")
        try:
            contents = read_file(text, PurePath(file).suffix.lower())
        except BadLine as error:
            raise whole.fault(str(error)) from None
        if not contents.genes:
            raise whole.fault("has no edges or rules; write a source, target and sign on each line")
        for gene, line in contents.genes.items():
            self._add_gene(gene, whole._replace(line=line))
        for edge, line in contents.edges:
            self._edges_into[edge.target].append((edge, whole._replace(line=line)))
        for gene, (rule, _) in contents.rules.items():
            self._rules[gene] = rule
        for line in contents.skipped:
            problem = "is no edge, so it was taken for a title; start it with # to say so"
            self._warnings.append(whole._replace(line=line).fault(problem))

    def add_edges(self, place: Place) -> None:
        try:
            edges = parse_edges(normal(place.value))
        except ExpressionError as error:
            raise place.fault(str(error)) from None
        for edge in edges:
            self._add_gene(edge.source, place)
            self._add_gene(edge.target, place)
            self._edges_into[edge.target].append((edge, place))
            if edge.target in self._rules:
                problem = f"has no effect, since the file has a rule for {quote(edge.target)}"
                self._warnings.append(place.fault(f"{problem}; give a new one in genes.rules"))

    def add_rule(self, gene: str, place: Place) -> None:
        self._add_gene(gene, place)
        self._places[gene] = place
        try:
            self._rules[gene] = parse_rule(place.value)
        except ExpressionError as error:
            raise place.fault(str(error)) from None

    def _add_gene(self, gene: str, place: Place) -> None:
        if gene in self._places:
            return
        try:
            name(gene)
        except ValueError as error:
            raise place.fault(f"the gene {quote(gene)} {error}") from None
        if gene in (TIME, DEFAULT) or WILD_TYPE.fullmatch(gene):
            raise place.fault(f"{quote(gene)} has a meaning of its own here; rename the gene")
        if len(self._places) == MAX_GENES:
            raise place.fault(f"takes the model over the limit of {MAX_GENES:,} genes")
        self._places[gene] = place
        self._edges_into[gene] = []

    def wiring(self) -> Wiring:
        rules = {}
        for gene in self._places:
            if gene in self._rules:
                self._check_regulators(gene)
                rules[gene] = self._rules[gene]
            else:
                rules[gene] = self._rule_of_edges(gene)
        return Wiring(rules, self._places, (*self._warnings, *self._alike_but_for_case()))

    def _check_regulators(self, gene: str) -> None:
        for regulator in names_in(self._rules[gene]):
            if regulator not in self._places:
                raise self._places[gene].fault(
                    f"{quote(regulator)} is not a gene; {suggest(regulator, self._places)} "
                    f'(if it is an input, set {join_key("genes", "rules", regulator)} = "true" '
                    'or "false")'
                )

    def _rule_of_edges(self, gene: str) -> Expression:
        first: dict[str, tuple[Sign, Place]] = {}
        for edge, place in self._edges_into[gene]:
            sign, earlier = first.setdefault(edge.source, (edge.sign, place))
            if sign is not edge.sign:
                raise place.fault(
                    f"has {quote(edge.source)} both activate and repress {quote(gene)}, with "
                    f"{earlier}; keep one sign, or give {quote(gene)} a rule in genes.rules"
                )
        activators = [source for source, (sign, _) in first.items() if sign is Sign.ACTIVATES]
        repressors = [source for source, (sign, _) in first.items() if sign is Sign.REPRESSES]
        try:
            return rule_of_edges(activators, repressors)
        except ExpressionError:
            raise too_long(gene, len(first), self._places[gene]) from None

    def _alike_but_for_case(self) -> Iterator[BadKey]:
        """Some models do mean wg and WG as two things, so this is no error."""
        spellings: dict[str, str] = {}
        for gene, place in self._places.items():
            other = spellings.setdefault(gene.casefold(), gene)
            if other != gene:
                problem = f"{quote(gene)} and {quote(other)} are taken as two genes"
                yield place.fault(f"{problem}; if they are one, spell them alike")


def too_long(gene: str, regulators: int, place: Place) -> BadKey:
    """The refusal of a gene whose rate is beyond the limits on a formula."""
    return place.fault(
        f"the exact rate of {quote(gene)}, with its {regulators:,} regulators, is too long a "
        "formula; give it fewer, or a flatter rule that names each of them fewer times"
    )
