"""A regulatory network: each gene is transcribed at basal + production * P(its rule is true)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from switchsim.config.dotted import join_key, split_key
from switchsim.config.genes import GenesSection
from switchsim.config.keys import value_at
from switchsim.config.network import NOT_A_COUNT, network_section_for, whole_amount
from switchsim.config.section import DEFAULT
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.parser import name_text
from switchsim.expressions.tree import Expression
from switchsim.model.genes.reactions import INTACT, gene_reactions, mrna_of
from switchsim.model.genes.wiring import Wiring, wiring_of
from switchsim.model.network.compiled import build_network
from switchsim.model.network.reactions import Network
from switchsim.model.protocol import Stage, VectorField
from switchsim.model.symbols import Symbols

_KEYS = ("basal", "production", "degradation", "threshold", "hill", "initial")
_MRNA_KEYS = ("mrna.translation", "mrna.degradation", "mrna.initial")
_POSITIVE = ("threshold", "hill")


@dataclass(frozen=True, eq=False)
class Genes:
    """Its species are the proteins, which have the genes' names, and then any mRNAs."""

    kind: ClassVar[str] = "genes"
    has_reactions: ClassVar[bool] = True
    has_promoters: ClassVar[bool] = False
    similar_scales: ClassVar[bool] = False
    exclusive_level: ClassVar[None] = None

    genes: tuple[str, ...]
    knockout: tuple[str, ...]
    wiring: Wiring = field(repr=False)
    network: Network = field(repr=False)
    # For each species that is not knocked out, the table of its initial amount, and its gene.
    sources: Mapping[str, tuple["ByGene", str]] = field(repr=False)

    @property
    def species(self) -> tuple[str, ...]:
        return self.network.species

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.network.parameters

    @property
    def outputs(self) -> Mapping[str, Expression]:
        return {}

    def as_network(self) -> Network:
        return self.network

    def vector_field(self) -> VectorField:
        return self.network.vector_field()

    def names_of(self, key: str) -> list[str]:
        """The species whose initial amounts a dotted key of [genes] would set."""
        return [name for name, (table, gene) in self.sources.items() if table.sets(key, gene)]


class ByGene:
    """A key of [genes] that takes one value for all genes, or a table of them."""

    def __init__(self, section: GenesSection, key: str, genes: Collection[str]) -> None:
        self.key = f"genes.{key}"
        self._is_positive = key in _POSITIVE
        given = value_at(section, key)
        self._is_table = isinstance(given, dict)
        self._values: dict[str, Any] = given if self._is_table else {DEFAULT: given}
        for gene, value in self._values.items():
            if gene != DEFAULT and gene not in genes:
                remedy = suggest(gene, [*genes, DEFAULT])
                raise BadKey(self._key_of_entry(gene), f"is not a gene; {remedy}", value)
        owner = section.mrna if key in _MRNA_KEYS else section
        assert owner is not None
        declared = type(owner).model_fields[key.removeprefix("mrna.")]
        if not declared.is_required():
            self._values = {DEFAULT: declared.default, **self._values}

    def _key_of_entry(self, entry: str) -> str:
        return f"{self.key}.{join_key(entry)}" if self._is_table else self.key

    def key_of(self, gene: str) -> str:
        """The dotted key from which a gene has its value."""
        return self._key_of_entry(gene if gene in self._values else DEFAULT)

    def sets(self, key: str, gene: str) -> bool:
        """Whether a new value for a dotted key would be this gene's."""
        if key == f"{self.key}.{DEFAULT}":
            return gene not in self._values
        return key in (self.key, f"{self.key}.{join_key(gene)}")

    def value_of(self, gene: str) -> Any:
        """A number, or the text of an expression of time."""
        value = self._values.get(gene, self._values.get(DEFAULT))
        if value is None:
            raise BadKey(self.key, f"has no value for {quote(gene)}; add one, or a {DEFAULT}")
        return value

    def rate_of(self, gene: str, symbols: Symbols, drawn: Collection[str]) -> float | str:
        """A number, or the formula that names the parameter which stands for it."""
        drawn_as = [key for key in drawn if self.sets(key, gene)]
        key = max(drawn_as, key=len, default=self.key_of(gene))
        rate = symbols.read(self.value_of(gene), key, positive=self._is_positive)
        return name_text(rate) if isinstance(rate, str) else rate


def genes_of_stage(stage: Stage) -> Genes:
    """The model of a config's [genes] table."""
    section = stage.config.genes
    assert section is not None
    wiring = wiring_of(section)
    genes = _genes_in_every_stage(wiring, stage)
    for gene in section.knockout:
        if gene not in wiring.rules:
            problem = f"{quote(gene)} is not a gene; {suggest(gene, genes)}"
            raise BadKey("genes.knockout", problem, section.knockout)
    keys = _KEYS + _MRNA_KEYS if section.mrna else _KEYS
    tables = {key: ByGene(section, key, wiring.rules) for key in keys}
    reactions = gene_reactions(wiring, genes, section.mrna is not None)

    amounts = {gene: (tables["initial"], gene) for gene in genes}
    if section.mrna:
        amounts |= {mrna_of(gene): (tables["mrna.initial"], gene) for gene in genes}
    sources = {x: source for x, source in amounts.items() if source[1] not in section.knockout}
    species = dict.fromkeys(amounts, 0)
    species |= {name: table.value_of(gene) for name, (table, gene) in sources.items()}
    kind = network_section_for(stage.config.run and stage.config.run.method)
    for name, amount in species.items():
        if kind.is_discrete and whole_amount(amount) is None:
            key = "genes.initial" if name in genes else "genes.mrna.initial"
            raise BadKey(key, NOT_A_COUNT, amount)

    symbols = Symbols(stage)
    rates: dict[str, float | str] = {}
    for key in (*keys, INTACT):
        for gene in genes:
            if (key, gene) not in reactions.parameters:
                continue
            name = reactions.parameters[key, gene]
            if key == INTACT:
                rates[name] = float(gene not in section.knockout)
            else:
                rates[name] = tables[key].rate_of(gene, symbols, stage.drawn)

    # Not validated again: the limits on a config's own values have been applied to [genes].
    spelt_out = kind.model_construct(
        species=species, parameters=symbols.parameters | rates, reactions=reactions.entries
    )
    try:
        network = build_network(spelt_out, stage.first.as_network() if stage.first else None)
    except BadKey as error:
        name = split_key(error.key)[-1]
        key = name if name in symbols.parameters else "genes"
        raise BadKey(key, error.problem, error.value) from None
    return Genes(genes, section.knockout, wiring, network, sources)


def _genes_in_every_stage(wiring: Wiring, stage: Stage) -> tuple[str, ...]:
    """A schedule may change edges and rules, but the species stay, and keep their order."""
    if not isinstance(stage.first, Genes):
        return wiring.genes
    genes = stage.first.genes
    if wiring is stage.first.wiring:
        return genes
    for gene, place in wiring.places.items():
        if gene not in stage.first.wiring.rules:
            problem = f"{quote(gene)} is not a gene at the start; {suggest(gene, genes)}"
            raise place.fault(problem)
    for gene in genes:
        if gene not in wiring.rules:
            problem = f"leaves out the gene {quote(gene)}; keep it, with an edge or a rule"
            raise BadKey("genes.edges", problem)
    return genes
