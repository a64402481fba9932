"""The averages and densities of one sweep point, on the screen."""

import math
from collections.abc import Sequence

import numpy as np

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.names import defining_species
from switchsim.analysis.modes import Mode
from switchsim.analysis.species_names import output_count, sbml_names
from switchsim.analysis.summary import Summary
from switchsim.errors import quote
from switchsim.report.numbers import (
    NONE,
    known,
    listed,
    number,
    percent,
    percent_with_error,
    share_with_error,
    with_error,
)
from switchsim.report.screen import Screen, name
from switchsim.results.recording import PROMOTER_STATES

_MAX_SPECIES = 10
_MAX_LISTED = 3  # pairs, promoters, modes of a species, or species out of range
_MAX_JOINT_MODES = 4
_FOOTNOTE_LINES = 2  # that a table takes to say that it was cut short
_NEGLIGIBLE = 1e-9  # as a share of time, such as an exact law has in its far tail


def describe_averages(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    """Of the species that were asked for, or else of those that matter most."""
    shown = shown_species(summary, species, _MAX_SPECIES)
    if not shown:  # only fates were asked for
        return
    if not summary.view.traits.stochastic:
        _describe_levels(screen, summary, shown)
        _describe_rest(screen, summary, shown, species)
        return
    if not summary.view.measured_time:
        return
    if not summary.stages:
        _describe_moments(screen, summary, shown)
        _describe_rest(screen, summary, shown, species)
        _describe_slow_decay(screen, summary, species)
        _describe_promoters(screen, summary, shown)
        _describe_correlations(screen, summary, species)
        _describe_joint_modes(screen, summary, species)
    _describe_outside(screen, summary, species)


def shown_species(summary: Summary, species: Sequence[str], limit: int) -> list[int]:
    """Those asked for; else all if they fit; else the fates' species, then the most abundant."""
    names = summary.view.species
    if species:
        return [names.index(one) for one in species if one in names]
    if len(names) <= limit:
        return list(range(len(names)))
    fates = _fate_species(summary)
    sizes = np.nan_to_num(np.abs(summary.moments.mean.value), posinf=0)
    ranked = sorted(range(len(names)), key=lambda at: (names[at] not in fates, -sizes[at]))
    return sorted(ranked[: limit - _FOOTNOTE_LINES], key=lambda at: (names[at] not in fates, at))


def mean_text(summary: Summary, at: int, mean: Estimate) -> str:
    """A mean of the species with this index. That of one that is 0 or 1 is shown as a share."""
    return share_with_error(mean) if summary.mean_is_share[at] else with_error(mean)


def _fate_species(summary: Summary) -> set[str]:
    return set(defining_species(summary.view))


def _final_title(summary: Summary) -> str:
    """The final means stay those of the whole run when the averages are of one stage."""
    return "at the end" if summary.view.stage is None else "at the run's end"


def _describe_levels(screen: Screen, summary: Summary, shown: list[int]) -> None:
    """Without noise, spreads and modes would describe nothing but the transient."""
    final = summary.final_mean.value
    mean = summary.moments.mean.value
    names = summary.view.species
    rows = [[name(names[at]), number(final[at], 5), number(mean[at], 5)] for at in shown]
    screen.table(["", _final_title(summary), "time average"], rows)


def _describe_rest(
    screen: Screen, summary: Summary, shown: list[int], species: Sequence[str]
) -> None:
    names = sbml_names(summary.view)
    ids = [summary.view.species[at] for at in shown]
    if named := [f"{name(one)} is {quote(names[one])}" for one in ids if one in names]:
        screen.line("names", ", ".join(named))
    size = len(summary.view.species)
    if not species and len(shown) < size:
        what = "species and outputs" if output_count(summary.view) else "species"
        text = f"{len(shown)} of {size:,} {what}; choose others with --species"
        screen.line("shown", f"{text}, or see them all with `export --table moments`")


def _describe_moments(screen: Screen, summary: Summary, shown: list[int]) -> None:
    view = summary.view
    moments = summary.moments
    relaxation_times = summary.relaxation.times
    rows = []
    for at in shown:
        mean = mean_text(summary, at, moments.mean[at])
        others = map(with_error, [moments.variance[at], moments.fano[at], relaxation_times[at]])
        modes = ("flat" if mode.flat else _place(mode.at[0]) for mode in summary.modes[at].each)
        # With no burn-in, the run may be meant as a transient, whose end is its result.
        final = NONE if view.recording.burn_in else mean_text(summary, at, summary.final_mean[at])
        rows.append([name(view.species[at]), mean, *others, listed(modes, _MAX_LISTED), final])
    titles = ["mean", "variance", "Fano factor", "relaxation time", "modes near"]
    screen.table(["", *titles, _final_title(summary)], rows)
    if view.trajectories == 1:
        screen.line("errors", "none for the moments, since they come from comparing trajectories")
    elif not np.isfinite(moments.mean.error[shown]).all():
        screen.line("errors", "a figure with none is of this sample alone")


def _describe_slow_decay(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    """The slowest, since it sets the burn-in for all."""
    names = summary.view.species
    decays = summary.slow_decays
    wanted = [at for at in decays if not species or names[at] in species]
    if not wanted:
        return
    slowest = max(wanted, key=lambda at: decays[at].duration)
    decay = decays[slowest]
    shape = "rings" if decay.rings else "has a long tail"
    lasts = "roughly" if decay.rings else "at least"
    value = with_error(Estimate(decay.correlation, decay.error))
    screen.line(
        "memory",
        f"the autocorrelation of {name(names[slowest])} {shape}: it is still {value} at lag "
        f"{number(decay.lag)}, and lasts {lasts} {number(decay.duration, 2)}. Choose run.burn_in "
        "by that, and not by the relaxation time",
    )


def _place(place: Estimate, commas: bool = True) -> str:
    """To the first digit of its error, but no coarser than two digits."""
    if place.value == 0:
        return "0"
    digits = math.floor(math.log10(abs(place.value))) - math.floor(math.log10(place.error)) + 1
    return number(place.value, max(digits, 2), commas=commas)


def _describe_promoters(screen: Screen, summary: Summary, shown: list[int]) -> None:
    shares = summary.occupancy
    if shares is None:
        return
    label = "promoter"
    for gene in shown[:_MAX_LISTED]:
        texts = (share_with_error(shares[gene, at]) for at in range(len(PROMOTER_STATES)))
        parts = (f"{held} {text}" for held, text in zip(PROMOTER_STATES, texts, strict=True))
        screen.line(label, f"{name(summary.view.species[gene])}: {', '.join(parts)}")
        label = ""


def _is_wanted(summary: Summary, pair: Sequence[int], species: Sequence[str]) -> bool:
    """With one species chosen, its pairs; with more, the pairs among them."""
    chosen = sum(summary.view.species[at] in species for at in pair)
    return chosen >= min(len(species), 2)


def _known_correlations(summary: Summary) -> dict[tuple[int, int], Estimate]:
    """By pair of species. A recorded pair's is exact, though the matrix be sampled."""
    found = {}
    if matrices := summary.matrices:
        for first, second in np.argwhere(np.triu(np.isfinite(matrices.correlation), 1)).tolist():
            error = matrices.errors.correlation[first, second] if matrices.errors else math.nan
            found[first, second] = Estimate(matrices.correlation[first, second], error)
    for pair, recorded in zip(
        summary.view.recording.pairs, summary.moments.correlation, strict=True
    ):
        if recorded.measured:
            found[min(pair), max(pair)] = recorded
    return found


def _describe_correlations(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    found = _known_correlations(summary)
    pairs = [pair for pair in found if not species or _is_wanted(summary, pair, species)]
    method = summary.view.recording.covariance

    def described(pair: tuple[int, int]) -> str:
        one = found[pair]
        text = with_error(one) if known(one.error) and one.error > 0 else f"{one.value:.3f}"
        return f"{text} {_pair(summary, pair)}"

    if len(pairs) > _MAX_LISTED:
        pairs.sort(key=lambda pair: found[pair].value)
        text = f"from {described(pairs[0])} to {described(pairs[-1])}"
        text += f", the extremes of {len(pairs):,} pairs"
        if method == "sampled":
            text += "; from sampled states"
        screen.line("correlation", text)
    elif pairs:
        screen.line("correlation", ", ".join(map(described, pairs)))
    elif method == "none" and len(summary.view.species) > 1:
        screen.line("correlation", "not recorded; set record.covariance or record.pairs")


def _describe_joint_modes(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    """Of the pair that has most, and among equals of the one that has most to do with fates."""
    pairs = summary.view.recording.pairs
    wanted = [at for at, pair in enumerate(pairs) if _is_wanted(summary, pair, species)]
    if not wanted:
        return
    fates = _fate_species(summary)

    def interest(at: int) -> tuple[int, int]:
        of_fates = sum(summary.view.species[one] in fates for one in pairs[at])
        return summary.joint_modes[at].count, of_fates

    best = max(wanted, key=interest)
    if modes := summary.joint_modes[best].each:
        parts = listed((_joint_mode(mode, len(modes) > 1) for mode in modes), _MAX_JOINT_MODES)
        screen.line("joint modes", f"of {_pair(summary, pairs[best])}: {parts}")


def _joint_mode(mode: Mode, with_mass: bool) -> str:
    text = f"({', '.join(_place(place, commas=False) for place in mode.at)})"
    if mode.flat:
        text = f"a ridge through {text}"
    return f"{text} with {percent_with_error(mode.mass)}" if with_mass else text


def _pair(summary: Summary, pair: Sequence[int]) -> str:
    return f"({', '.join(name(summary.view.species[at]) for at in pair)})"


def _describe_outside(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    outside = [
        (density.outside, one)
        for one, density in zip(summary.view.species, summary.marginals, strict=True)
        if density.outside > _NEGLIGIBLE and (one in species or not species)
        if not density.undefined  # which has a warning of its own
    ]
    parts = [f"{percent(share)} of {name(one)}" for share, one in sorted(outside, reverse=True)]
    if parts:
        screen.line("histograms", f"out of range: {listed(parts, _MAX_LISTED)}")
