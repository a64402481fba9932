"""From the keys of [cells], for any kind of model, to the names that they set in its network."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from switchsim.config.cells import NOT_DRAWABLE
from switchsim.config.dotted import (
    NAME_IN_TEXT,
    join_key,
    matching_keys,
    normal,
    short_keys,
    split_key,
)
from switchsim.config.keys import flatten, value_at
from switchsim.config.schema import Config, document_of, origin_of
from switchsim.config.section import DEFAULT
from switchsim.config.tables import is_table_with_default, owner_of
from switchsim.config.variants import by_stage
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.draws import RandomFormula, parse_random, read_random
from switchsim.expressions.parser import name_of, name_text, to_text
from switchsim.expressions.tree import Expression
from switchsim.model.circuit import Circuit
from switchsim.model.genes.model import Genes
from switchsim.model.network.cells import DrawnKey, with_cells
from switchsim.model.network.definitions import sources_of
from switchsim.model.network.draws import Range
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.model.protocol import Model

_AMOUNTS = ("circuit.initial", "genes.initial", "genes.mrna.initial")


class Cells(NamedTuple):
    """How the cells of one sweep point differ."""

    drawn: tuple[DrawnKey, ...]  # in the order in which they are recorded
    networks: tuple[Network, ...]  # for each stage

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(one.key for one in self.drawn)

    @property
    def differing_names(self) -> set[str]:
        """The names of the network that start from a drawn value, or follow one in some stage."""
        return {name for network in self.networks for name in network.per_cell}

    def as_network_table(self) -> dict[str, str]:
        """The [cells] table that draws the same for the model's network."""
        table = {}
        for one in self.drawn:
            if one.name:
                part = "species" if one.range == Range.A_COUNT else "parameters"
                table[join_key("network", part, one.name)] = one.text
        return table


def lies_in(key: str, outer: str) -> bool:
    """Whether a dotted key is the other, or one of its entries."""
    return f"{key}.".startswith(f"{outer}.")


def still_drawn(config: Config, start: float) -> list[str]:
    """The keys of [cells] that the schedule has not set by this time. Time 0 counts as written."""
    drawn = list(config.cells)
    for change in config.schedule if drawn else ():
        for key in change.set if 0 < change.time <= start else ():
            drawn = [one for one in drawn if not lies_in(one, key)]
            if outer := next((one for one in drawn if lies_in(key, one)), None):
                problem = f"has an entry that the schedule sets, {key}; give each entry a line"
                raise BadKey(f"cells.{outer}", problem)
    return drawn


def build_cells(
    config: Config, swept: Collection[str], starts: Sequence[float], models: Sequence[Model]
) -> Cells:
    """`config` is that of the sweep point, and `models` have the written values."""
    first = models[0]
    if not first.has_reactions:
        raise BadKey("cells", f"needs a model with reactions, which [{first.kind}] is not")
    _, _, written = next(by_stage(config))  # with what the schedule sets at time 0
    lines = {key: line for line in config.cells for key in _keys_of_line(written, first, line)}
    drawn = [_drawn_key(written, first, key, lines) for key in lines]
    for one in drawn:
        _check_written_value(written, first, one, swept)
    drawn_in_stage = []
    for start in starts:
        in_force = still_drawn(config, start)
        drawn_in_stage.append([one for one in drawn if lines[one.key] in in_force])
    networks = with_cells([model.as_network() for model in models], drawn_in_stage)
    return Cells(tuple(drawn), tuple(networks))


def _keys_of_line(config: Config, model: Model, key: str) -> list[str]:
    """Genes share a rate that is drawn for all of them, but each draws its own initial amount."""
    if isinstance(model, Circuit) and key in _AMOUNTS:
        return [f"{key}.{gene}" for gene in range(model.size)]
    table = key.removesuffix(f".{DEFAULT}")
    if isinstance(model, Genes) and table in _AMOUNTS:
        written = value_at(config, table)
        own_entries = written if key != table and isinstance(written, dict) else ()
        return [f"{table}.{join_key(gene)}" for gene in model.genes if gene not in own_entries]
    return [key]


def _name_set_by(model: Model, key: str) -> str | None:
    """The species or parameter of the model's network. A knocked-out gene has no amounts."""
    section = model.as_network().section
    _, table, *rest = split_key(key)
    if isinstance(model, Network):
        return rest[0] if rest[0] in getattr(section, table) else None
    if isinstance(model, Genes) and is_initial_amount(key):
        return next(iter(model.names_of(key)), None)
    if isinstance(model, Circuit) and is_initial_amount(key):
        return {f"circuit.initial.{at}": name for at, name in enumerate(model.species)}.get(key)
    return key if key in section.parameters else None


def _drawn_key(config: Config, model: Model, key: str, lines: Mapping[str, str]) -> DrawnKey:
    """`lines` has the line of [cells] for each drawn key."""
    place = f"cells.{lines[key]}"
    source = config.cells[lines[key]]
    network = model.as_network()
    name = _name_set_by(model, key)
    if name is None:
        if (
            isinstance(model, Genes)
            and is_initial_amount(key)
            and split_key(key)[-1] in model.knockout
        ):
            return DrawnKey(key, place, source, None, "0", RandomFormula((), 0.0), Range.A_COUNT)
        raise BadKey(place, _why_not_drawn(config, model, key))
    if TIME in parse_random(source, place).names:
        raise BadKey(place, "names time, but a cell draws only once, at time 0; remove it", source)
    if isinstance(model, Network):
        text = str(source)
        allowed = Range.ANY_NUMBER  # a parameter need not be a rate
    else:
        text = _in_network_names(config, model, key, lines)
        allowed = Range.NOT_NEGATIVE
    if name in network.counted:
        allowed = Range.A_COUNT
    formula = read_random(text, place, sources_of(network.section))
    return DrawnKey(key, place, source, name, text, formula, allowed)


def is_initial_amount(key: str) -> bool:
    return any(lies_in(key, table) for table in (*_AMOUNTS, "network.species"))


def _why_not_drawn(config: Config, model: Model, key: str) -> str:
    *table, last = split_key(key)
    if isinstance(model, Network):
        known = getattr(model.section, table[-1])
        return f"is not among the model's {table[-1]}; {suggest(last, known)}"
    if isinstance(model, Genes) and is_table_with_default(join_key(*table)):
        if last in (*model.genes, DEFAULT):
            return "is used by no reaction; remove it"
        return f"is not a gene; {suggest(last, model.genes)}"
    if last.isdigit():
        return "is no entry that can be drawn; they count from 0, and a matrix has two numbers"
    if isinstance(model, Circuit) and value_at(config, key) is None:
        return "has no value in this model; give it one, or remove this line"
    return NOT_DRAWABLE


def _in_network_names(config: Config, model: Model, key: str, lines: Mapping[str, str]) -> str:
    """The formula of a model that is written with keys: each goes by its last word, or whole."""
    place = f"cells.{lines[key]}"
    source = config.cells[lines[key]]
    formula = parse_random(source, place)
    written = dict(_written_values(config, model))
    keys = list(dict.fromkeys([*lines, *written]))
    own_words = (key, lines[key], *split_key(key)[1:])
    meanings: dict[str, Expression] = {}
    for name in formula.names:
        if name in model.species:
            continue
        found = [key] if name in own_words else matching_keys(name, keys)
        if len(found) > 1:
            choices = " or ".join(map(name_text, found))
            raise BadKey(place, f"{quote(name)} could be several keys; write {choices}", source)
        if found and found[0] not in lines and not isinstance(written[found[0]], str):
            meanings[name] = float(written[found[0]])
        elif found:
            meanings[name] = _name_set_by(model, found[0]) or 0.0
        elif name != "pi":
            remedy = suggest(name, [*short_keys(keys).values(), *model.species])
            raise BadKey(place, f"{quote(name)} is not defined; {remedy}", source)

    def renamed(match: re.Match[str]) -> str:
        name = name_of(match[0])
        is_function = match.string[match.end() :].lstrip().startswith("(")
        return match[0] if is_function or name not in meanings else to_text(meanings[name])

    # Text, since a tree may repeat the name of a draw, which would be printed as two draws.
    return NAME_IN_TEXT.sub(renamed, normal(str(source)))


def _written_values(config: Config, model: Model) -> Iterator[tuple[str, Any]]:
    """The model's keys that hold one number, or a signal."""
    tables = {x: table for x, table in document_of(config).items() if owner_of(x) == model.kind}
    for key, value in flatten(tables):
        if isinstance(value, int | float) or key in model.as_network().parameters:
            yield key, value


def _check_written_value(
    config: Config, model: Model, one: DrawnKey, swept: Collection[str]
) -> None:
    """If the formula uses it, there must be just one. If not, it must not be what is varied."""
    if one.name is None:
        return
    if one.name in one.formula.names:
        if _has_several_values(value_at(config, one.key)):
            problem = "uses its own value, which differs between genes; give each gene a line"
            raise BadKey(one.place, problem, one.source)
        return
    overridden = origin_of(config).overridden
    is_new = any(lies_in(one.place, other) for other in overridden)
    for key in (*swept, *(() if is_new else overridden)):
        if lies_in(key, one.place.removeprefix("cells.")):
            word = name_text(one.name if isinstance(model, Network) else _last_word(model, key))
            how = "[sweep]" if key in swept else "--set"
            problem = (
                f"takes the place of {key}, so {how} would have no effect on it; use {word} in "
                f'the formula, as in "{word} * lognormal(0, 0.3)" or "poisson({word})"'
            )
            raise BadKey(one.place, problem, one.source)


def _last_word(model: Model, key: str) -> str:
    """Of a key, without the gene or the number of its entry."""
    words = [part for part in split_key(key) if not part.isdigit() and part not in model.species]
    return words[-1]


def _has_several_values(value: Any) -> bool:
    """Of a list, a matrix, or a table by gene."""
    if isinstance(value, dict):
        return DEFAULT not in value or len(set(value.values())) > 1
    return isinstance(value, tuple) and len(set(np.ravel(value))) > 1
