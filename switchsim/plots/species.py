"""Which species a picture shows when none is named, their colours, and which can share an axis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.density import marginals
from switchsim.analysis.fates.names import defining_species
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.model.fates import most_named
from switchsim.plots.models import facts_of, has_like_genes
from switchsim.plots.style import MAX_LINES, colours

MAX_OVERLAID = 4  # more noisy lines than this cannot be told apart in one panel

_SHARED_AXIS_RATIO = 4.0  # a species this much smaller than its neighbour is still legible
_SHARED_SHADING_RATIO = 10.0
_MAX_GROUPS = 3
_RARE_SHARE = 1e-3


def by_interest(view: PointView) -> list[int]:
    """Every species: those that define fates first, then the recorded pairs; fixed ones last."""
    ranked = _of_fates(view)
    if ranked and are_indicators(view, ranked):
        ranked = _named_by_outputs(view, ranked) + ranked
    for pair in view.recording.pairs:
        ranked.extend(pair)
    ranked.extend(range(len(view.species)))
    changing = set(changing_species(view))
    return sorted(dict.fromkeys(ranked), key=lambda at: at not in changing)


def _of_fates(view: PointView) -> list[int]:
    """The species that define simulated fates."""
    if view.recording.named_fates:
        return [view.species.index(name) for name in defining_species(view)]
    return list(view.recording.fates)


def default_species(view: PointView, count: int) -> list[int]:
    """For a plot that takes so many. Fates that are 0 or 1 give way to amounts, which tell more."""
    ranked = by_interest(view)
    if has_indicator_fates(view) and are_indicators(view, ranked[:1]):
        binary = _indicators(view)
        amounts = [at for at in ranked if not binary[at]]
        ranked = list(dict.fromkeys([*_markers_of_fates(view, amounts), *amounts, *ranked]))
    return ranked[:count]


def changing_species(view: PointView) -> list[int]:
    """All but fixed inputs and placeholders, unless there is nothing else."""
    fixed = facts_of(view).fixed_species()
    every = list(range(len(view.species)))
    return [at for at in every if view.species[at] not in fixed] or every


def default_pair(view: PointView) -> list[int]:
    """The recorded pair that has most to do with fates; if they are 0 or 1, with most amounts."""
    fates = set(_of_fates(view))
    pairs = sorted(view.recording.pairs, key=lambda pair: -len(fates.intersection(pair)))
    if has_indicator_fates(view):
        binary = _indicators(view)
        pairs.sort(key=lambda pair: int(binary[list(pair)].sum()))
    return list(pairs[0])


def lacks_pair_of_amounts(view: PointView) -> bool:
    """Whether fates of 0 or 1 leave no recorded pair whose density has more than two columns."""
    if not view.recording.pairs or not has_indicator_fates(view):
        return False
    return bool(_indicators(view)[default_pair(view)].any())


def has_indicator_fates(view: PointView) -> bool:
    """Whether the fates are species that are 0 or 1, and not merely seen so in a knockout."""
    fates = view.recording.fates
    return bool(fates) and max(view.recording.high) <= 1 and are_indicators(view, fates)


def _markers_of_fates(view: PointView, amounts: Sequence[int]) -> list[int]:
    """For each fate, the one of these amounts that goes most closely with it in stored samples."""
    states = view.point["path"].reshape(-1, len(view.species))
    states = states[np.isfinite(states).all(axis=1)]
    if not len(states) or not amounts:
        return []
    spreads = states.std(axis=0)
    scores = (states - states.mean(axis=0)) / np.where(spreads > 0, spreads, 1)
    correlations = scores[:, list(view.recording.fates)].T @ scores[:, amounts] / len(states)
    return [amounts[row.argmax()] for row in correlations if row.max() > 0]


def _named_by_outputs(view: PointView, species: Sequence[int]) -> list[int]:
    """Those in the formulas of any outputs among these, the most often named first."""
    outputs = facts_of(view).outputs()
    formulas = [outputs[name] for name in names_of(view, species) if name in outputs]
    return most_named(formulas, view.species)


def names_of(view: PointView, species: Sequence[int]) -> list[str]:
    return [view.species[at] for at in species]


def species_colours(
    view: PointView, species: Sequence[int], among: Sequence[Sequence[int]] = ()
) -> list[str]:
    """A species keeps its colour in every picture, unless a few are picked from very many.

    `among` are all the groups of species that share a legend with these.
    """
    drawn_as_lines: list[int] = []
    for group in among or [species]:
        if len(group) <= MAX_LINES:
            drawn_as_lines.extend(group)
    few_are_picked = len(species) <= len(drawn_as_lines) <= MAX_LINES
    if few_are_picked and len(view.species) > MAX_LINES:
        palette = colours(len(drawn_as_lines))
        return [palette[drawn_as_lines.index(at)] for at in species]
    palette = colours(len(view.species))
    return [palette[at] for at in species]


def fate_colours(view: PointView) -> list[str]:
    """A fate that is a species has that species' colour."""
    if view.recording.named_fates:
        return colours(len(view.fates))
    return species_colours(view, view.recording.fates)


def are_indicators(view: PointView, species: Sequence[int]) -> bool:
    """Whether all of these are seen only at 0 or 1."""
    return bool(_indicators(view)[list(species)].all())


def _indicators(view: PointView) -> NDArray[np.bool_]:
    """Which species are seen only at 0 or 1, as a promoter's state or a true-or-false output is."""
    if has_like_genes(view) or not view.recording.discrete:
        return np.zeros(len(view.species), bool)
    stored = np.nan_to_num(view.point["path"])
    binary = ((stored == 0) | (stored == 1)).all(axis=(0, 1))
    if view.measured_time:
        for at, density in enumerate(marginals(view)):
            seen = density.centres()[density.mass > 0].round(2)
            if density.outside or not np.isin(seen, (0, 1)).all():
                binary[at] = False
    return np.asarray(binary)


def _sizes(view: PointView) -> Floats:
    """How far from 0 each species goes, in the stored samples and in all but rare states."""
    stored = np.abs(np.nan_to_num(view.point["path"], posinf=0, neginf=0))
    sizes: Floats = stored.max(axis=(0, 1), initial=0)
    if view.measured_time:
        for at, density in enumerate(marginals(view)):
            if density.mass.sum() > 0:
                centres = density.centres()[density.bulk(tail=_RARE_SHARE)]
                sizes[at] = max(sizes[at], np.abs(centres).max())
    return sizes


def scale_groups(view: PointView, species: Sequence[int]) -> list[list[int]]:
    """These species in a few groups of like size, such as proteins, mRNAs and promoters."""
    if has_like_genes(view):
        return [list(species)]
    sizes = _sizes(view)
    indicators = _group_of_indicators(view, species, sizes)
    amounts = [at for at in species if at not in indicators]
    groups = []
    for positions in group_by_size(sizes[amounts]):
        groups.append([amounts[position] for position in positions])
    if len(groups) > 1 and len(groups[-1]) == 1 and len(groups[-2]) > MAX_OVERLAID:
        # So many are a heat map, in which one more row shows at any size.
        smallest = groups.pop()
        groups[-1] = sorted(groups[-1] + smallest)
    return [group for group in (*groups, indicators) if group]


def _group_of_indicators(view: PointView, species: Sequence[int], sizes: Floats) -> list[int]:
    """One that is always 0, as after a knockout, reads best among the amounts, unless an output."""
    binary = _indicators(view)
    group = [at for at in species if binary[at] and sizes[at]]
    always_zero = [at for at in species if binary[at] and not sizes[at]]
    if group and always_zero:
        outputs = facts_of(view).outputs()
        group += [at for at in always_zero if view.species[at] in outputs]
    return sorted(group)


def group_by_size(sizes: Floats) -> list[list[int]]:
    """Positions, the group of the largest first. Zeros go with the smallest."""
    ratio = _SHARED_AXIS_RATIO
    groups = _groups_within(sizes, ratio)
    while len(groups) > _MAX_GROUPS:
        ratio *= 2
        groups = _groups_within(sizes, ratio)
    return groups


def _groups_within(sizes: Floats, ratio: float) -> list[list[int]]:
    descending = np.argsort(-sizes, kind="stable").tolist()
    groups = [descending[:1]]
    for at in descending[1:]:
        largest_of_group = sizes[groups[-1][0]]
        if sizes[at] > 0 and largest_of_group > ratio * sizes[at]:
            groups.append([])
        groups[-1].append(at)
    return [sorted(group) for group in groups]


def need_own_shading(view: PointView, species: Sequence[int]) -> bool:
    """Whether one scale of shading would hide some of these."""
    if has_like_genes(view):
        return False
    sizes = _sizes(view)[list(species)]
    sizes = sizes[sizes > 0]
    return len(sizes) > 0 and bool(sizes.max() > _SHARED_SHADING_RATIO * sizes.min())
