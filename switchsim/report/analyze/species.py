"""The averages and densities of one sweep point, on the screen."""

import math
from collections.abc import Sequence

from switchsim.analysis.statistics import correlations, statistics
from switchsim.analysis.summary import Report
from switchsim.report.numbers import (
    NONE,
    estimate,
    listed,
    number,
    percent,
    percent_estimate,
)
from switchsim.report.screen import Screen, name

_MAX_SPECIES = 10
_MAX_PAIRS = 3
_NEGLIGIBLE = 1e-9  # as a share of time, such as an exact law has in its far tail
_MAX_PROMOTERS = 3


def describe_averages(screen: Screen, entry: Report, species: Sequence[str]) -> None:
    shown = shown_species(entry, species, _MAX_SPECIES)
    if entry["kernel"] == "ode":
        _describe_levels(screen, entry, shown)
        _describe_rest(screen, entry, shown, species)
        return
    if entry["measured_time"] == 0:
        return
    if "stages" not in entry:
        _describe_moments(screen, entry, shown)
        _describe_rest(screen, entry, shown, species)
        _describe_promoters(screen, entry, shown)
        _describe_correlations(screen, entry, species)
        _describe_joint_modes(screen, entry, species)
    _describe_outside(screen, entry, species)


def shown_species(entry: Report, species: Sequence[str], most: int) -> list[int]:
    """Those asked for; else all if they fit; else the fates' species, then the most abundant."""
    names = entry["species"]
    if species:
        return [names.index(one) for one in dict.fromkeys(species) if one in names]
    if len(names) <= most:
        return list(range(len(names)))
    fates = set(entry.get("fates", {}).get("names", ()))
    ranked = sorted(
        range(len(names)), key=lambda at: (names[at] not in fates, -abs(entry["mean"][at] or 0))
    )
    return sorted(ranked[: most - 2], key=lambda at: (names[at] not in fates, at))


def _end(entry: Report) -> str:
    """The final means stay those of the whole run when the averages are of one stage."""
    return "at the end" if entry["stage"] is None else "at the run's end"


def _describe_levels(screen: Screen, entry: Report, shown: list[int]) -> None:
    """Without noise, spreads and modes would describe nothing but the transient."""
    rows = [
        [name(entry["species"][at]), *(number(entry[key][at], 5) for key in ("final_mean", "mean"))]
        for at in shown
    ]
    screen.table(["", _end(entry), "time average"], rows)


def _describe_rest(screen: Screen, entry: Report, shown: list[int], species: Sequence[str]) -> None:
    if not species and len(shown) < len(entry["species"]):
        text = f"{len(shown)} of {len(entry['species']):,} species; choose others with --species"
        screen.line("shown", f"{text}, or see them all with `export --table moments`")


def _describe_moments(screen: Screen, entry: Report, shown: list[int]) -> None:
    cells = {(s.name, s.species): estimate(*s[2:]) for s in statistics(entry) if s.species}
    transient = not entry["burn_in"]
    rows = []
    for at in shown:
        species = entry["species"][at]
        keys = "mean", "variance", "fano", "relaxation_time"
        modes = (
            "flat" if mode["flat"] else _place(mode["at"], mode["at_error"])
            for mode in entry["modes"][at]
        )
        end = cells["final_mean", species] if transient else NONE
        rows.append([name(species), *(cells[key, species] for key in keys), listed(modes, 3), end])
    header = ["", "mean", "variance", "Fano factor", "relaxation time", "modes near", _end(entry)]
    screen.table(header, rows)
    if entry["trajectories"] == 1:
        screen.line("errors", "none for the moments, since they come from comparing trajectories")
    elif any(entry["mean_error"][at] is None for at in shown):
        screen.line("errors", "a figure with none is of this sample alone")


def _place(at: float, error: float | None) -> str:
    """To the first digit of its error, but no coarser than two digits."""
    if not (at and error):
        return number(at, 4)
    digits = math.floor(math.log10(abs(at))) - math.floor(math.log10(error)) + 1
    return number(at, max(digits, 2))


def _describe_promoters(screen: Screen, entry: Report, shown: list[int]) -> None:
    if not (promoters := entry.get("promoters")):
        return
    for at in shown[:_MAX_PROMOTERS]:
        columns = promoters["states"], promoters["share"][at], promoters["share_error"][at]
        parts = (f"{held} {estimate(*share)}" for held, *share in zip(*columns, strict=True))
        label = "promoter" if at == shown[0] else ""
        screen.line(label, f"{name(entry['species'][at])}: {', '.join(parts)}")


def _among(pair: Sequence[str], species: Sequence[str]) -> bool:
    """With one species chosen, its pairs; with more, the pairs among them."""
    chosen = set(species)
    return len(chosen.intersection(pair)) >= min(len(chosen), 2)


def _describe_correlations(screen: Screen, entry: Report, species: Sequence[str]) -> None:
    names, errors = entry["species"], entry["correlation_error"]
    known = {
        (names[i], names[j]): (value, errors and errors[i][j])
        for value, i, j in correlations(entry)
    }
    for pair in entry["pairs"]:
        if pair["correlation"] is not None:
            first, second = sorted(pair["species"], key=names.index)
            known[first, second] = pair["correlation"], pair["correlation_error"]
    known = {pair: found for pair, found in known.items() if _among(pair, species)}

    def described(pair: tuple[str, str]) -> str:
        value, error = known[pair]
        return f"{estimate(value, error) if error else format(value, '.3f')} {_pair(pair)}"

    if len(known) > _MAX_PAIRS:
        ranked = sorted(known, key=lambda pair: known[pair][0])
        text = f"from {described(ranked[0])} to {described(ranked[-1])}"
        text += f", the extremes of {len(known):,} pairs"
        if entry["covariance_method"] == "sampled":
            text += "; from sampled states"
        screen.line("correlation", text)
    elif known:
        screen.line("correlation", ", ".join(map(described, known)))
    elif entry["covariance_method"] == "none" and len(names) > 1:
        screen.line("correlation", "not recorded; set record.covariance or record.pairs")


def _describe_joint_modes(screen: Screen, entry: Report, species: Sequence[str]) -> None:
    pairs = [pair for pair in entry["pairs"] if _among(pair["species"], species)]
    fates = set(entry.get("fates", {}).get("names", ()))
    pairs.sort(key=lambda pair: (-len(pair["modes"]), -len(fates.intersection(pair["species"]))))
    if not pairs or not (modes := pairs[0]["modes"]):
        return
    parts = []
    for mode in modes:
        places = (place.replace(",", "") for place in map(_place, mode["at"], mode["at_error"]))
        text = f"({', '.join(places)})"
        if mode["flat"]:
            text = f"a ridge through {text}"
        if len(modes) > 1:
            text += f" with {percent_estimate(mode['mass'], mode['mass_error'])}"
        parts.append(text)
    screen.line("joint modes", f"of {_pair(pairs[0]['species'])}: {listed(parts, 4)}")


def _pair(species: Sequence[str]) -> str:
    return f"({', '.join(map(name, species))})"


def _describe_outside(screen: Screen, entry: Report, species: Sequence[str]) -> None:
    outside = [
        (share, one)
        for one, share in zip(entry["species"], entry["outside"], strict=True)
        if (share or 0) > _NEGLIGIBLE and (one in species or not species)
    ]
    parts = [f"{percent(share)} of {name(one)}" for share, one in sorted(outside, reverse=True)]
    if parts:
        screen.line("histograms", f"out of range: {listed(parts, 3)}")
