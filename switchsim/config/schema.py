"""The whole config: its tables, the rules between them, and its variants in a sweep or schedule."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import tomli_w
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from switchsim import limits
from switchsim.config.changes import Change, check_changes, read_sweep
from switchsim.config.circuit import CircuitSection, RatesSection
from switchsim.config.degenerate import DegenerateSection
from switchsim.config.dotted import join_key, split_key
from switchsim.config.fields import Checked, Section
from switchsim.config.formulas import FOLLOWS_TIME, formulas_of_time
from switchsim.config.keys import Document, flatten, value_at, with_value
from switchsim.config.network import NetworkSection
from switchsim.config.settings import FatesSection, RecordSection, RunSection
from switchsim.config.syntax import line_of
from switchsim.errors import BadKey, InputError, quote

_MODELS = ("circuit", "network", "degenerate")
_CONSTANTS = ("circuit.kappa", "circuit.gamma")
_SHAPES = {
    "model_type": "must be a table, under a heading in single square brackets",
    "dict_type": "must be a table, such as { a = 1 }",
    "tuple_type": "must be a list, or have each entry under a heading in double square brackets",
    "extra_forbidden": "is not a known key; remove it",
    "string_type": "must be text in quotes",
}


def _overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies inside the other."""
    return all(a == b for a, b in zip(split_key(key), split_key(other), strict=False))


class Origin(Section):
    """Where a config came from, for messages."""

    name: str = "config"
    text: str = ""
    overridden: tuple[str, ...] = ()

    @contextmanager
    def error_context(self, context: str = "") -> Iterator[None]:
        """Put the file and line in front of any fault in a key."""
        try:
            yield
        except BadKey as error:
            raise InputError(f"{self.place_of(error.key)}: {error}{context}") from None

    def place_of(self, key: str) -> str:
        if any(_overlap(key, overridden) for overridden in self.overridden):
            return f"{self.name} with --set"
        line = line_of(self.text, key)
        return f"{self.name}, line {line}" if line else self.name


class Config(Section):
    """A validated config. Make one with `switchsim.load_config`."""

    circuit: CircuitSection | None = None
    rates: RatesSection | None = None
    network: NetworkSection | None = None
    degenerate: DegenerateSection | None = None
    run: RunSection | None = None  # theory, exact and convert need none
    record: RecordSection = Field(default_factory=RecordSection)
    fates: FatesSection | None = None
    schedule: tuple[Change, ...] = ()
    sweep: Annotated[dict[str, tuple[Any, ...]], Checked(read_sweep)] = Field(default_factory=dict)

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="after")
    def _consistent(self) -> "Config":
        models = [table for table in _MODELS if getattr(self, table) is not None]
        if not models:
            raise BadKey("circuit", "is missing; start from an example, with `switchsim init`")
        if len(models) > 1:
            raise BadKey(models[1], f"cannot stand beside [{models[0]}]; keep one model")
        if self.rates and not self.circuit:
            raise BadKey("rates", f"belongs to [circuit], not to [{models[0]}]; remove it")
        check_changes(self.schedule, self.sweep, models[0], value_at(self.run, "time"))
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
        return (
            isinstance(other, Config) and vars(self) == vars(other) and not differences(self, other)
        )

    @property
    def point_count(self) -> int:
        """The number of sweep points: 1 without a sweep."""
        return math.prod(map(len, self.sweep.values()))

    def to_toml(self) -> str:
        """The config with its defaults filled in, as text that `load_config` reads."""
        document = document_of(self)
        heading = FOLLOWS_TIME if formulas_of_time(document) else ""
        return heading + tomli_w.dumps(document, multiline_strings=True)


def validate(document: Document, origin: Origin) -> Config:
    """Check a document whose keys are canonical. A table in it may be a checked `Section`."""
    circuit, rates = document.get("circuit"), document.get("rates", {})
    if isinstance(circuit, Mapping):
        if value_at(rates, "unbinding") is None:
            circuit = {"kappa": 1.0, "gamma": 1.0, **circuit}
        document = {**document, "circuit": circuit, "rates": rates}
    try:
        config = Config.model_validate(document)
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
        key = join_key(*(str(part) for part in fault["loc"] if part != "[key]"))
        if fault["type"] == "missing":
            raise BadKey(key, "is missing; add it") from None
        problem = _SHAPES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        raise BadKey(key, problem, fault["input"]) from None
    config._origin = origin
    return config


def gene_counts(config: Config) -> list[int]:
    """Each N of a circuit's sweep. A value that is no gene count is refused at its point."""
    values = config.sweep.get("circuit.N", [config.circuit and config.circuit.N])
    return [int(n) for n in values if isinstance(n, int | float) and 0 < n <= limits.GENES]


def origin_of(config: Config) -> Origin:
    return config._origin


def document_of(config: Config) -> Document:
    document = config.model_dump(exclude_none=True)
    return {key: value for key, value in document.items() if value not in ((), {})}


def changed(config: Config, values: Mapping[str, Any]) -> Config:
    """The config with new values for canonical dotted keys. None removes a key."""
    # Only the tables that change are checked again, which matters in a long sweep.
    tables = {key.partition(".")[0] for key in values}
    if "rates.unbinding" in values:
        tables.add("circuit")  # kappa and gamma have defaults only without it
    document = {table: value for table, value in config if value is not None}
    document |= config.model_dump(include=tables, exclude_none=True)
    for key, value in values.items():
        document = with_value(document, key, value)
    return validate(document, config._origin)


def at_point(config: Config, index: int) -> tuple[dict[str, Any], Config]:
    """The swept values and the config of one sweep point. The last key varies fastest."""
    if not config.sweep:
        return {}, config
    values: dict[str, Any] = {}
    for key, axis in reversed(config.sweep.items()):
        index, position = divmod(index, len(axis))
        values = {key: axis[position], **values}
    with moved("sweep", values):
        point = changed(config.model_copy(update={"sweep": {}}), values)
    return {key: value_at(point, key) for key in values}, point


def by_stage(config: Config) -> Iterator[tuple[float, str, Config]]:
    """Start time, schedule entry and config of each stage, in order. The first starts at 0."""
    start, entry = 0.0, ""
    current = config.model_copy(update={"schedule": ()}) if config.schedule else config
    for index, change in sorted(enumerate(config.schedule), key=lambda item: item[1].time):
        if change.time > start:
            yield start, entry, current
        values, start, entry = change.set, change.time, f"schedule.{index}.set"
        # A later way of giving the release rates takes over from an earlier one.
        if "rates.unbinding" in values:
            values = {**dict.fromkeys(_CONSTANTS), **values}
        elif all(key in values for key in _CONSTANTS):
            values = {"rates.unbinding": None, **values}
        with moved(entry, values):
            current = changed(current, values)
    yield start, entry, current


@contextmanager
def moved(table: str, values: Mapping[str, Any]) -> Iterator[None]:
    """Report a bad value where it was written, not in the table that it entered."""
    try:
        yield
    except BadKey as error:
        if any(_overlap(key, error.key) for key in values):
            raise BadKey(f"{table}.{error.key}", error.problem, error.value) from None
        raise


def differences(old: Config, new: Config) -> list[str]:
    """What would make two configs give different results, a phrase for each key."""
    sides = []
    for config in old, new:
        document = document_of(config)
        document["schedule"] = {str(i): x for i, x in enumerate(document.get("schedule", ()))}
        leaves = {key: value for key, value in flatten(document) if value != {}}
        # Tables compare without order, but order decides which point or species is which.
        leaves["the order of [sweep]"] = list(config.sweep)
        for table in "species", "outputs":
            leaves[f"the order of {table}"] = list(value_at(config, f"network.{table}") or ())
        for harmless in "run.checkpoint", "network.sbml":
            leaves.pop(harmless, None)
        sides.append(leaves)
    was, now = sides

    def shown(leaves: Document, key: str) -> str:
        return quote(leaves[key]) if key in leaves else "not set"

    return [
        f"{key} has changed"
        if shown(was, key) == shown(now, key)
        else f"{key} was {shown(was, key)} and is now {shown(now, key)}"
        for key in {**was, **now}
        if was.get(key) != now.get(key)
    ]
