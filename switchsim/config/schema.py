"""The whole config: its tables, and the rules between them."""

import math
from collections.abc import Mapping
from typing import Annotated, TypeVar

import tomli_w
from pydantic import ConfigDict, Field, PrivateAttr, ValidationError, model_validator

from switchsim import limits
from switchsim.config.cells import Cells, check_cells, read_cells
from switchsim.config.changes import Change, Sweep, check_changes, read_sweep
from switchsim.config.circuit import CircuitSection, RatesSection
from switchsim.config.degenerate import DegenerateSection
from switchsim.config.dotted import join_key
from switchsim.config.fields import Checked
from switchsim.config.formulas import FOLLOWS_TIME, formulas_of_time
from switchsim.config.genes import GenesSection
from switchsim.config.imported import SECOND_READING
from switchsim.config.keys import Document, flatten, value_at
from switchsim.config.network import NetworkSection, network_section_for
from switchsim.config.origin import Origin
from switchsim.config.section import Section
from switchsim.config.settings import FatesSection, RecordSection, RunSection
from switchsim.config.tables import MODEL_TABLES
from switchsim.errors import BadKey, quote

S = TypeVar("S", bound=Section)

# Our words for pydantic's types of error.
_PROBLEMS = {
    "model_type": "must be a table, under a heading in single square brackets",
    "dict_type": "must be a table, such as { a = 1 }",
    "tuple_type": "must be a list, or have each entry under a heading in double square brackets",
    "extra_forbidden": "is not a known key; remove it",
    "string_type": "must be text in quotes",
}
_NO_EFFECT_ON_RESULTS = ("run.checkpoint", "network.sbml", "genes.file")


class Config(Section):
    """A validated config. Make one with `switchsim.load_config`."""

    model_config = ConfigDict(extra="allow")  # for the tables of further kinds of model

    circuit: CircuitSection | None = None
    rates: RatesSection | None = None
    network: NetworkSection | None = None
    degenerate: DegenerateSection | None = None
    genes: GenesSection | None = None
    run: RunSection | None = None  # theory, exact and convert need none
    record: RecordSection = Field(default_factory=RecordSection)
    fates: FatesSection | None = None
    cells: Annotated[Cells, Checked(read_cells)] = Field(default_factory=dict)
    schedule: tuple[Change, ...] = ()
    sweep: Annotated[Sweep, Checked(read_sweep)] = Field(default_factory=dict)

    _origin: Origin | None = PrivateAttr(default=None)

    @classmethod
    def known_keys(cls) -> Mapping[str, type[Section] | None]:
        return {**super().known_keys(), **MODEL_TABLES}

    @model_validator(mode="after")
    def _consistent(self) -> "Config":
        for table, value in (self.model_extra or {}).items():
            if table not in MODEL_TABLES:
                raise BadKey(join_key(table), _PROBLEMS["extra_forbidden"], value)
        tables = self.entries()
        models = [table for table in MODEL_TABLES if table in tables]
        if not models:
            raise BadKey("circuit", "is missing; start from an example, with `switchsim init`")
        if len(models) > 1:
            raise BadKey(models[1], f"cannot stand beside [{models[0]}]; keep one model")
        if self.rates and not self.circuit:
            raise BadKey("rates", f"belongs to [circuit], not to [{models[0]}]; remove it")
        if self.run and self.run.time:
            self.record.check_within(self.run.time)
        check_cells(self.cells, models[0])
        if self.schedule or self.sweep:
            end = self.run.time if self.run else None
            check_changes(self.schedule, self.sweep, models[0], end)
            self._check_size()
        return self

    def _check_size(self) -> None:
        stages = len({0.0, *(change.time for change in self.schedule)})
        squares = [n**2 for n in gene_counts(self)] or [0]
        total = stages * sum(squares) * self.point_count // len(squares)
        for key, what, size, limit in (
            ("schedule", "stages x N^2", stages * max(squares), limits.RATES),
            ("sweep", "points x stages", self.point_count * stages, limits.SWEEP_STAGES),
            ("sweep", "points x stages x N^2", total, limits.SWEEP_RATES),
        ):
            if size > limit:
                problem = f"makes {what} {size:,}; the limit is {limit:,}, so reduce one of them"
                raise BadKey(key, problem)

    def __eq__(self, other: object) -> bool:
        """Configs are equal if they say the same, wherever they were read from."""
        if not isinstance(other, Config):
            return False
        return self.entries() == other.entries() and not differences(self, other)

    def __repr__(self) -> str:
        lines = [f"    {table}={value!r},\n" for table, value in self.__repr_args__()]
        return f"Config(\n{''.join(lines)})"

    @property
    def point_count(self) -> int:
        """The number of sweep points: 1 without a sweep."""
        return math.prod(map(len, self.sweep.values()))

    def to_toml(self) -> str:
        """The config with its defaults filled in, as text that `load_config` reads."""
        follows_time = formulas_of_time(self.network, self.schedule, self.sweep)
        heading = FOLLOWS_TIME if follows_time else ""
        if self.network and self.network.sbml_text is not None:
            heading += SECOND_READING
        return heading + tomli_w.dumps(document_of(self), multiline_strings=True)


def validate(document: Document, origin: Origin) -> Config:
    """Check a document whose keys are canonical. A table in it may be a checked `Section`."""
    document = _with_network_for_method(_with_circuit_defaults(document))
    for table, section in MODEL_TABLES.items():
        if table in document and table not in Config.model_fields:
            document = {**document, table: _checked(section, document[table], table)}
    config = _checked(Config, document)
    config._origin = origin
    return config


def _with_circuit_defaults(document: Document) -> Document:
    """A circuit always has [rates], and has kappa and gamma unless those give the unbinding."""
    circuit = document.get("circuit")
    if isinstance(circuit, CircuitSection) and None in (circuit.kappa, circuit.gamma):
        circuit = circuit.entries()
    if circuit is None:
        return document
    rates = document.get("rates", {})
    if isinstance(circuit, Mapping) and value_at(rates, "unbinding") is None:
        circuit = {"kappa": 1.0, "gamma": 1.0, **circuit}
    return {**document, "circuit": circuit, "rates": rates}


def _with_network_for_method(document: Document) -> Document:
    """Whether a [network] must have whole numbers depends on run.method."""
    network = document.get("network")
    section = network_section_for(value_at(document, "run.method"))
    if network is None or type(network) is section:
        return document
    if isinstance(network, NetworkSection):
        network = network.entries()
    return {**document, "network": _checked(section, network, "network")}


def _checked(section: type[S], table: object, *path: str) -> S:
    """The table as a section. The first fault that pydantic finds is put in our words."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
    key = join_key(*path, *(str(part) for part in fault["loc"] if part != "[key]"))
    if fault["type"] == "missing":
        raise BadKey(key, "is missing; add it")
    problem = _PROBLEMS.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    raise BadKey(key, problem, fault["input"])


def model_table(config: Config) -> str:
    """The name of the table that holds the config's model."""
    return next(table for table in MODEL_TABLES if getattr(config, table, None) is not None)


def gene_counts(config: Config) -> list[int]:
    """Each N of a circuit's sweep. A value that is no gene count is refused at its point."""
    if config.circuit is None:
        return []
    values = config.sweep.get("circuit.N", [config.circuit.N])
    return [int(n) for n in values if isinstance(n, int | float) and 0 < n <= limits.GENES]


def origin_of(config: Config) -> Origin:
    """Where the config came from. It is no attribute, since those of a `Config` are public."""
    return config._origin or Origin()


def document_of(config: Config) -> Document:
    """The config as plain tables and values, with its defaults filled in."""
    return without_empty_tables(config.model_dump(exclude_none=True))


def without_empty_tables(document: Document) -> Document:
    """Without an empty schedule, sweep or [cells]."""
    return {key: value for key, value in document.items() if value not in ((), {})}


def differences(old: Config, new: Config) -> list[str]:
    """What would make two configs give different results, a phrase for each key."""
    was = _settings_that_matter(old)
    now = _settings_that_matter(new)
    phrases = []
    for key in {**was, **now}:
        if was.get(key) == now.get(key):
            continue
        before = quote(was[key]) if key in was else "not set"
        after = quote(now[key]) if key in now else "not set"
        if key == "genes.file_text":
            phrases.append("the content of genes.file has changed")
        elif before == after:  # they differ beyond what is shown
            phrases.append(f"{key} has changed")
        else:
            phrases.append(f"{key} was {before} and is now {after}")
    return phrases


def _settings_that_matter(config: Config) -> Document:
    document = document_of(config)
    schedule = document.get("schedule", ())
    document["schedule"] = {str(index): change for index, change in enumerate(schedule)}
    if texts := document.get("genes", {}).pop("file_text", None):  # wherever the files now lie
        document["genes"]["file_text"] = list(texts.values())
    settings = {key: value for key, value in flatten(document) if value != {}}
    # Tables compare without order, but order decides which point or species is which.
    settings["the order of [sweep]"] = list(config.sweep)
    settings["the order of [cells]"] = list(config.cells)  # which is that of the draws
    for table in "species", "outputs":
        settings[f"the order of {table}"] = list(value_at(config, f"network.{table}") or ())
    settings["the order of genes.rules"] = list(value_at(config, "genes.rules") or ())
    settings["the order of [fates.when]"] = list(value_at(config, "fates.when") or ())
    for key in _NO_EFFECT_ON_RESULTS:
        settings.pop(key, None)
    return settings
