"""Which species a picture shows when none is named, and which of them can share an axis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.density import marginals
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.expressions.parser import parse
from switchsim.model.fates import most_named

MAX_OVERLAID = 4  # more noisy lines than this cannot be told apart in one panel

_SHARED_AXIS_RATIO = 4.0  # a species this much smaller than its neighbour is still legible
_SHARED_SHADING_RATIO = 10.0
_MAX_GROUPS = 3
_RARE_SHARE = 1e-3


def by_interest(view: PointView) -> list[int]:
    """Every species: those that define fates first, then those of the recorded pairs."""
    defining = list(view.recording.fates)
    if defining and are_indicators(view, defining):
        defining = _named_by_outputs(view, defining) + defining
    paired = [species for pair in view.recording.pairs for species in pair]
    return list(dict.fromkeys([*defining, *paired, *range(len(view.species))]))


def default_pair(view: PointView) -> list[int]:
    """The recorded pair that has most to do with fates."""
    fates = view.recording.fates
    pair = max(view.recording.pairs, key=lambda pair: len(set(pair) & set(fates)))
    return list(pair)


def _named_by_outputs(view: PointView, outputs: Sequence[int]) -> list[int]:
    """The species in the formulas of these outputs, the most often named first."""
    network = view.result.config.network
    formulas = network.outputs if network else {}
    names = [view.species[output] for output in outputs]
    parsed = [parse(str(formulas[name])) for name in names if name in formulas]
    return most_named(parsed, view.species)


def are_indicators(view: PointView, chosen: Sequence[int]) -> bool:
    return bool(_indicators(view)[list(chosen)].all())


def _indicators(view: PointView) -> NDArray[np.bool_]:
    """Which species are seen only at 0 or 1, as a promoter's state or a true-or-false output is."""
    if view.circuit or not view.recording.discrete:
        return np.zeros(len(view.species), bool)
    stored = np.nan_to_num(view.point["path"])
    binary = ((stored == 0) | (stored == 1)).all(axis=(0, 1))
    if view.measured_time:
        for at, density in enumerate(marginals(view)):
            seen = density.centres()[density.mass > 0]
            binary[at] &= not density.outside and np.isin(seen.round(2), (0, 1)).all()
    return np.asarray(binary)


def sizes(view: PointView) -> Floats:
    """How far from 0 each species goes, in the stored samples and in all but rare states."""
    stored = np.abs(np.nan_to_num(view.point["path"], posinf=0, neginf=0))
    reach: Floats = stored.max(axis=(0, 1), initial=0)
    if view.measured_time:
        for at, density in enumerate(marginals(view)):
            if density.mass.sum() > 0:
                centres = density.centres()[density.bulk(tail=_RARE_SHARE)]
                reach[at] = max(reach[at], np.abs(centres).max())
    return reach


def scale_groups(view: PointView, chosen: Sequence[int]) -> list[list[int]]:
    """These species in a few groups of like size, such as proteins, mRNAs and promoters."""
    if view.circuit:
        return [list(chosen)]
    binary, reach = _indicators(view), sizes(view)
    # One that is always 0, as after a knockout, reads best among the amounts.
    switches = [at for at in chosen if binary[at] and reach[at]]
    if switches:
        switches += [at for at in chosen if binary[at] and not reach[at] and _is_output(view, at)]
    amounts = [at for at in chosen if at not in switches]
    groups = [[amounts[at] for at in group] for group in group_by_size(reach[amounts])]
    if len(groups) > 1 and len(groups[-1]) == 1 and len(groups[-2]) > MAX_OVERLAID:
        # So many are a heat map, in which one more row shows at any size.
        groups[-2:] = [sorted(groups[-2] + groups[-1])]
    return [group for group in (*groups, sorted(switches)) if group]


def _is_output(view: PointView, species: int) -> bool:
    network = view.result.config.network
    return bool(network and view.species[species] in network.outputs)


def group_by_size(values: Floats) -> list[list[int]]:
    """Positions, the group of the largest first. Zeros go with the smallest."""
    descending = np.argsort(-values, kind="stable").tolist()
    ratio = _SHARED_AXIS_RATIO
    while True:
        groups = [descending[:1]]
        for at in descending[1:]:
            if values[at] > 0 and values[groups[-1][0]] > ratio * values[at]:
                groups.append([])
            groups[-1].append(at)
        if len(groups) <= _MAX_GROUPS:
            return [sorted(group) for group in groups]
        ratio *= 2


def unlike(values: Floats) -> bool:
    """Whether one scale of shading would hide some of these."""
    values = values[values > 0]
    return bool(len(values) and values.max() > _SHARED_SHADING_RATIO * values.min())
