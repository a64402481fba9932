"""A summary cut down to the species that were asked for."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from switchsim.analysis.selection import select_species

Report = dict[str, Any]

_NOT_BY_SPECIES = ("warnings", "differences", "states", "total_variation_interval")
_MATRICES = ("covariance", "correlation")
_NESTED = ("promoters", "exact")


def checked(entries: Iterable[Report], wanted: Sequence[str]) -> Iterator[Report]:
    """The entries as they are. A name is refused only if no point has it, since N can be swept."""
    seen: dict[str, None] = {}
    for entry in entries:
        seen |= dict.fromkeys(entry["species"])
        yield entry
    if seen:
        select_species(list(seen), wanted)


def narrowed(entries: Iterable[Report], species: Iterable[str] | str) -> Iterator[Report]:
    """Lists over species keep these, in this order. `theory`, `priming` and `fates` stay whole."""
    wanted = [species] if isinstance(species, str) else list(species)
    if not wanted:
        yield from entries
        return
    for entry in checked(entries, wanted):
        names = entry["species"]
        chosen = select_species(names, [name for name in wanted if name in names])
        yield {**_narrow(entry, names, chosen), "all_species": names}


def _narrow(report: Report, names: Sequence[str], chosen: Sequence[int]) -> Report:
    kept = {names[at] for at in chosen}
    result = dict(report)
    for key, value in report.items():
        if key in _NESTED and value:
            result[key] = _narrow(value, names, chosen)
        elif not isinstance(value, list):
            continue
        elif key == "stages":
            result[key] = [_narrow(stage, names, chosen) for stage in value]
        elif key in ("pairs", "joint_total_variation"):
            result[key] = [pair for pair in value if kept.issuperset(pair["species"])]
        elif key.startswith(_MATRICES):
            result[key] = [[value[row][column] for column in chosen] for row in chosen]
        elif key not in _NOT_BY_SPECIES:
            result[key] = [value[at] for at in chosen]
    return result
