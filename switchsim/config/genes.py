"""The [genes] table."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field, model_validator

from switchsim.config.dotted import unquote
from switchsim.config.fields import Checked, list_of, name, non_negative, or_signal, positive
from switchsim.config.network import real_amount
from switchsim.config.section import DEFAULT, ModelSection, Section
from switchsim.errors import BadKey, quote

FILE_ENDINGS = (".topo", ".tpo", ".bnet", ".sif", ".csv", ".tsv")
# In a sweep, this stands for every gene in turn, until the loader knows what they are.
EACH_GENE = ("*",)
WILD_TYPE = re.compile(r"none|wt|wild[-_ ]?type|", re.IGNORECASE)

_RATES = r"basal|production|degradation|threshold|hill|mrna\.translation|mrna\.degradation"
_AMOUNTS = r"initial|mrna\.initial"
_KNOCKOUT_KEY = re.compile(r"(schedule\.[0-9]+\.set\.)?genes\.knockout")


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By gene. TOML reads PU.1 = 60 as a table within a table, which is undone here."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield name(unquote(prefix + key)), value


def _table_of(check: Callable[[Any], object]) -> Callable[[object], dict[str, Any]]:
    def read(table: object) -> dict[str, Any]:
        if not isinstance(table, Mapping):
            raise ValueError("must be a table by gene, such as { Gata1 = ... }")
        checked = {}
        for gene, value in _entries(table):
            try:
                checked[gene] = check(value)
            except ValueError as error:
                raise ValueError(f"{gene} = {quote(value)} {error}") from None
        return checked

    return read


def _by_gene(check: Callable[[Any], object]) -> Checked:
    """One value for all genes, or a table of them."""

    def read(value: object) -> object:
        if isinstance(value, list | tuple):
            raise ValueError(f"must be one number, or a table as {{ Gata1 = 2, {DEFAULT} = 1 }}")
        return _table_of(check)(value) if isinstance(value, Mapping) else check(value)

    return Checked(read)


def _rule(value: object) -> str:
    if isinstance(value, str):
        return value
    if value in (0, 1):
        return "true" if value else "false"
    raise ValueError('must be a rule in quotes, such as "Gata1 and not Fli1"')


def _edge(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError('must be text in quotes, such as "A -> B" or "A -| B"')
    return value


def _edges(value: object) -> tuple[str, ...]:
    """A list, or one text with an edge on each line."""
    if isinstance(value, str):
        return tuple(line.strip() for line in value.splitlines() if line.strip())
    return list_of(_edge)(value)


def _gene(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):  # genes may be numbered
        return f"{value:.15g}"
    if isinstance(value, str) and WILD_TYPE.fullmatch(value.strip()):
        return ""
    return unquote(name(value))


def read_knockout(value: object) -> tuple[str, ...]:
    """A list of genes, or their names with commas between. The wild type has none."""
    if isinstance(value, str):
        value = value.split(",")
    genes = list_of(_gene)(value) if isinstance(value, list | tuple) else (_gene(value),)
    return tuple(dict.fromkeys(gene for gene in genes if gene))


def read_mutants(axis: object) -> tuple[tuple[str, ...], ...]:
    """The knockouts of a sweep. "each" is the wild type, and then every gene in turn."""
    if isinstance(axis, str) and axis.strip().lower() == "each":
        return (), EACH_GENE
    if not isinstance(axis, list | tuple) or not axis:
        raise ValueError('must be "each", or a list such as ["none", "A", ["A", "B"]]')
    return tuple(map(read_knockout, axis))


def is_knockout_key(key: str) -> bool:
    """Whether a swept key chooses the genes that are knocked out, at the start or later."""
    return _KNOCKOUT_KEY.fullmatch(key) is not None


def mutant_name(knockout: Sequence[str]) -> str:
    """How tables and plots refer to the cells that lack these genes."""
    return f"no {', '.join(knockout)}" if knockout else "wild type"


Rate = float | str  # a number, or an expression of time
RateByGene = Annotated[Rate | dict[str, Rate], _by_gene(or_signal(non_negative))]
PositiveByGene = Annotated[Rate | dict[str, Rate], _by_gene(or_signal(positive))]
AmountByGene = Annotated[int | float | dict[str, int | float], _by_gene(real_amount)]


class MrnaSection(Section):
    """With this table, each gene makes NAME_mRNA, which makes NAME."""

    translation: RateByGene
    degradation: RateByGene
    initial: AmountByGene = 0


class GenesSection(ModelSection):
    """Who regulates whom, and each gene's rates."""

    swept_keys: ClassVar[str] = (
        rf"genes\.(({_RATES}|{_AMOUNTS})(\..+)?|rules\..+|edges|file|knockout)"
    )
    scheduled_keys: ClassVar[str] = rf"genes\.(({_RATES})(\..+)?|rules\..+|edges|knockout)"
    tables_of_names: ClassVar[str] = rf"genes\.({_RATES}|{_AMOUNTS}|rules|file_text)"
    tables_with_default: ClassVar[str] = rf"genes\.({_RATES}|{_AMOUNTS})"

    edges: Annotated[tuple[str, ...], Checked(_edges)] = ()
    rules: Annotated[dict[str, str], Checked(_table_of(_rule))] = Field(default_factory=dict)
    file: str | None = None
    basal: RateByGene = 0.1
    production: RateByGene = 20.0
    degradation: RateByGene = 0.2
    threshold: PositiveByGene = 30.0
    hill: PositiveByGene = 4.0
    initial: AmountByGene = 0
    knockout: Annotated[tuple[str, ...], Checked(read_knockout)] = ()
    mrna: MrnaSection | None = None
    # The content of `file`, and of each that a sweep names, by path. The loader fills it in.
    file_text: dict[str, str] | None = None

    @model_validator(mode="after")
    def _has_genes(self) -> "GenesSection":
        if not (self.edges or self.rules or self.file):
            remedy = 'give edges = ["A -| B", "B -| A"], rules, or file = "network.topo"'
            raise BadKey("genes", f"has no genes; {remedy}")
        return self
