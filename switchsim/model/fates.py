"""The [fates] table, read for a model: species that dominate, or conditions with names."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.settings import FatesSection
from switchsim.errors import BadKey, quote, suggest
from switchsim.expressions.tree import Expression, names_in
from switchsim.model.conditions import read_conditions
from switchsim.model.fate_rule import FateRule, dominance_rule, rules_by_stage
from switchsim.model.genes.model import Genes
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.model.protocol import Model
from switchsim.model.vectors import one_each

# The default thresholds, as shares of the exclusive level.
HIGH_SHARE = 0.8
LOW_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Fates:
    """What each fate is, and whether a trajectory stops at one.

    Fates have either `conditions`, or else `species`, `high` and `low`.
    """

    names: tuple[str, ...]
    rules: tuple[FateRule, ...]  # by stage
    stop: str  # "never", "first_fate" or "first_switch"
    conditions: tuple[tuple[Expression, ...], ...] = ()  # [stage][fate], of species alone
    species: tuple[int, ...] = ()  # fate f is the dominance of species[f]
    high: Floats = field(default_factory=lambda: np.empty(0))
    low: Floats = field(default_factory=lambda: np.empty(0))


def build_fates(
    section: FatesSection, models: Sequence[Model], drawn: Collection[str] = ()
) -> Fates:
    """`models` has one for each stage. `drawn` has their names that differ between cells."""
    if section.when is None:
        return _by_dominance(section, models)
    conditions = tuple(read_conditions(section.when, model, drawn) for model in models)
    rules = rules_by_stage(models[0].species, conditions)
    return Fates(tuple(section.when), rules, section.stop, conditions)


def _by_dominance(section: FatesSection, models: Sequence[Model]) -> Fates:
    names = models[0].species
    levels = [model.exclusive_level for model in models]
    if section.species == ():
        raise BadKey("fates.species", "is empty; name the species whose dominance is a fate")
    proteins = models[0].genes if isinstance(models[0], Genes) else names
    species = [species_index(name, names, "fates.species") for name in section.species or proteins]
    _refuse_timed_outputs([names[at] for at in species], models)
    # The decision is made under the last rates that have an exclusive state.
    known = [level[species] for level in levels if level is not None]
    usable = [level for level in known if 0 < level.min() <= level.max() < math.inf]
    level = usable[-1] if usable else None

    def threshold(key: str, given: float | Sequence[float] | None, share: float) -> Floats:
        if given is not None:
            return one_each(given, len(species), key)
        if level is None:
            problem = "is missing, and this model has no exclusive level to derive it from; add it"
            raise BadKey(key, problem)
        return share * level

    high = threshold("fates.high", section.high, HIGH_SHARE)
    low = threshold("fates.low", section.low, LOW_SHARE)
    if (high <= low).any():
        at = int(np.argmax(high <= low))
        raise BadKey("fates.high", f"must be greater than fates.low ({low[at]:g})", high[at].item())
    rule = dominance_rule(names, species, high.tolist(), low.tolist())
    return Fates(
        names=tuple(names[at] for at in species),
        rules=(rule,) * len(models),
        stop=section.stop,
        species=tuple(species),
        high=high,
        low=low,
    )


def _refuse_timed_outputs(names: Sequence[str], models: Sequence[Model]) -> None:
    """A fate is looked for only at events, and these could cross a threshold between two."""
    networks = [model for model in models if isinstance(model, Network)]
    for name in names:
        if any(TIME in names_in(network.outputs.get(name, 0.0)) for network in networks):
            problem = f"takes in {quote(name)}, which follows time; list only the others"
            raise BadKey("fates.species", problem)


def species_index(name: str, names: Sequence[str], key: str) -> int:
    """The place of a species that a config key names."""
    if name not in names:
        raise BadKey(key, f"{quote(name)} is not a species; {suggest(name, names)}")
    return names.index(name)


def most_named(formulas: Iterable[Expression], names: Sequence[str]) -> list[int]:
    """The species in these formulas, the most often named first."""
    mentions = Counter(name for formula in formulas for name in names_in(formula))
    return [names.index(name) for name, _ in mentions.most_common() if name in names]
