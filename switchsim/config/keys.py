"""Keys as people type them, and dotted keys as a way to read and change a document."""

import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from functools import lru_cache
from typing import Any

from switchsim import limits
from switchsim.config.changes import RANGE_KEYS, Change
from switchsim.config.dotted import join_key, normal, split_key, unquote
from switchsim.config.section import DEFAULT, Section
from switchsim.config.syntax import GREEK, fold
from switchsim.config.tables import MODEL_TABLES, is_table_of_names, is_table_with_default, owner_of
from switchsim.errors import BadKey, suggest

Document = dict[str, Any]

_INDEX = re.compile("0|[1-9][0-9]{0,9}")


def _field(section: type[Section], typed: str, prefix: str, root: type[Section]) -> str:
    """The schema's spelling of one key of a section. An unknown one is refused."""
    fields = section.known_keys()
    if typed in fields:
        return typed
    for field in fields:
        if fold(field) == fold(typed):
            return field
    meant = fold(GREEK.get(typed, typed))
    elsewhere = _in_other_tables(meant, section, root)
    if meant == "events" and prefix in ("", "genes.", "circuit."):
        remedy = (
            f"did you mean {' or '.join(elsewhere)}? For events such as divisions, "
            "`switchsim convert` writes any other model as a [network]"
        )
    elif elsewhere and meant not in fields:
        remedy = f"did you mean {' or '.join(elsewhere)}?"
    elif prefix == "cells.":
        remedy = f"write the whole key, as in network.parameters.{join_key(typed)}"
    else:
        remedy = suggest(meant, fields)
        if prefix == "fates.":
            remedy += " (the conditions of named fates go under [fates.when])"
    raise BadKey(prefix + typed, f"is not a known key; {remedy}")


def _in_other_tables(word: str, section: type[Section], root: type[Section]) -> list[str]:
    """The dotted keys that end in this word, for one that was written under the wrong heading."""
    tables = root.known_keys()
    own_models = {owner_of(table) for table in tables if tables[table] is section} & {*MODEL_TABLES}
    keys: dict[str, str] = {}  # each with the model that it belongs to
    for table, other in tables.items():
        if other is not None and other not in (Change, section):
            fields = [field for field in other.known_keys() if fold(field) == word]
            keys |= {f"{table}.{field}": owner_of(table) for field in fields}
    return [key for key in keys if keys[key] in own_models] or list(keys)


def canonical_key(dotted: str, root: type[Section], prefix: str = "") -> str:
    """A dotted key in the schema's spelling. Names of species and parameters keep their case."""
    section: type[Section] | None = root
    done: list[str] = []
    parts = split_key(dotted)
    while parts:
        if len(done) + len(parts) > limits.NESTING:
            raise BadKey(prefix + dotted, f"is nested more than {limits.NESTING} deep; shorten it")
        if _holds_names(done):
            # Nothing lies inside a name, so all the rest is one, with or without its quotes.
            return join_key(*done, ".".join(parts))
        part = parts.pop(0)
        if "." in part:  # several parts in one pair of quotes
            parts = split_key(part) + parts
        elif section is None or (part.isascii() and part.isdigit() and done):
            done.append(part)
        else:
            field = _field(section, part, prefix + "".join(f"{key}." for key in done), root)
            done.append(field)
            if _holds_dotted_keys(section, field, root):
                section = root
            else:
                section = section.known_keys()[field]
    return join_key(*done)


def _holds_names(parts: Sequence[str]) -> bool:
    """Whether the keys of this table are the model's own names."""
    return len(parts) > 1 and is_table_of_names(".".join(map(fold, parts)))


def _holds_dotted_keys(section: type[Section], field: str, root: type[Section]) -> bool:
    return (section, field) in ((root, "sweep"), (root, "cells"), (Change, "set"))


def canonical_table(table: Any, section: type[Section], root: type[Section], prefix: str) -> Any:
    """A copy of a table with every key in the schema's spelling; unknown keys are refused."""
    if isinstance(table, list | tuple) and prefix:
        return [canonical_table(x, section, root, f"{prefix}{i}.") for i, x in enumerate(table)]
    if not isinstance(table, Mapping):
        return table
    result: Document = {}
    for typed, value in table.items():
        field = _field(section, typed, prefix, root)
        here = f"{prefix}{field}."
        if inner := section.known_keys()[field]:
            value = canonical_table(value, inner, root, here)
        elif isinstance(value, Mapping):
            entries: Document = {}
            if _holds_dotted_keys(section, field, root):
                for key, leaf in flatten(value):
                    _add(entries, canonical_key(key, root, here), leaf, here + key)
            else:
                for name, leaf in value.items():
                    _add(entries, normal(name), leaf, here + name)
            value = entries
        _add(result, field, value, prefix + typed)
    return result


def _add(table: Document, key: str, value: Any, typed: str) -> None:
    if key in table:
        raise BadKey(typed, "is given twice, in different spellings; keep one")
    table[key] = value


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested tables by dotted key. A sweep range counts as one leaf."""
    holds_names = _holds_names(split_key(prefix.removesuffix(".")))
    for part, value in table.items():
        if holds_names:  # TOML has taken its own quotes off
            part = join_key(unquote(part) if part.startswith("`") else part)
        key = f"{prefix}{part}"
        if isinstance(value, Mapping) and value and not _is_range(key, value):
            yield from flatten(value, f"{key}.")
        else:
            yield key, value


def _is_range(key: str, table: Mapping[str, Any]) -> bool:
    if is_table_with_default(fold(key)):
        return {"from", "to"} <= set(map(fold, table))
    # A parameter may well be called "scale" or "count".
    return not _holds_names(split_key(key)) and any(fold(word) in RANGE_KEYS for word in table)


def _is_index(part: str, entries: Sized) -> bool:
    return _INDEX.fullmatch(part) is not None and int(part) < len(entries)


@lru_cache(maxsize=4096)
def _head_and_rest(key: str) -> tuple[str, str]:
    head, *rest = split_key(key)
    return head, join_key(*rest)


def with_value(node: Any, key: str, value: Any, prefix: str = "") -> Any:
    """A copy of a document in which a canonical dotted key has the value. None removes it.

    A `Section` on the way to the key becomes a plain table again, and the others stay checked.
    """
    if isinstance(node, Section):
        node = node.entries()
    elif isinstance(node, int | float | str) and is_table_with_default(prefix.removesuffix(".")):
        node = {DEFAULT: node}
    in_schedule = prefix.startswith("schedule.") and prefix.endswith(".set.")
    has_dotted_keys = prefix in ("sweep.", "cells.") or in_schedule
    head, rest = (key, "") if has_dotted_keys else _head_and_rest(key)
    if isinstance(node, list | tuple):
        if not _is_index(head, node):
            raise BadKey(prefix + head, f"is not there; the {len(node)} entries count from 0")
        items = list(node)
        at = int(head)
        items[at] = with_value(items[at], rest, value, f"{prefix}{head}.") if rest else value
        return items
    if not isinstance(node, Mapping) or (head.isdigit() and head not in node):
        raise BadKey(prefix + key, f"is not there; set {prefix[:-1]} as a whole")
    if value is None and head not in node:
        return node
    if rest:
        value = with_value(node.get(head, {}), rest, value, f"{prefix}{head}.")
    copy = {**node, head: value}
    if value is None:
        del copy[head]
    return copy


def value_at(node: Any, key: str) -> Any:
    """The value of a canonical dotted key in a document or a section, or None."""
    head, rest = _head_and_rest(key)
    if isinstance(node, Section):
        node = node.entries()
    elif isinstance(node, list | tuple):
        node = {head: node[int(head)]} if _is_index(head, node) else {}
    if not isinstance(node, Mapping):
        return None
    if not rest:
        return node.get(head)
    return node[key] if key in node else value_at(node.get(head), rest)
