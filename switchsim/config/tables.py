"""The tables that can hold a model, and which of their keys may change."""

import re

from switchsim.config.circuit import CircuitSection
from switchsim.config.degenerate import DegenerateSection
from switchsim.config.genes import GenesSection
from switchsim.config.network import NetworkSection
from switchsim.config.section import ModelSection

# `Config` declares these four, which are public attributes. `model.kinds.register` adds the rest.
MODEL_TABLES: dict[str, type[ModelSection]] = {
    "circuit": CircuitSection,
    "network": NetworkSection,
    "degenerate": DegenerateSection,
    "genes": GenesSection,
}


def owner_of(table: str) -> str:
    """The table without which this one means nothing."""
    return "circuit" if table == "rates" else table


def can_be_swept(key: str) -> bool:
    """Whether some kind of model lets a sweep set this dotted key."""
    return any(re.fullmatch(section.swept_keys, key) for section in MODEL_TABLES.values())


def can_be_scheduled(key: str) -> bool:
    """Whether some kind of model lets a schedule set this dotted key."""
    return any(re.fullmatch(section.scheduled_keys, key) for section in MODEL_TABLES.values())


def is_table_of_names(key: str) -> bool:
    """Whether this dotted key ends in a table whose keys are the user's own names."""
    of_models = (section.tables_of_names for section in MODEL_TABLES.values())
    patterns = [r"fates\.when", *filter(None, of_models)]
    return any(re.search(rf"(^|\.)({pattern})$", key) for pattern in patterns)


def is_table_with_default(key: str) -> bool:
    """Whether this dotted key takes one number for all, or else a table by name."""
    return any(
        re.search(rf"(^|\.)({section.tables_with_default})$", key)
        for section in MODEL_TABLES.values()
        if section.tables_with_default
    )
