"""Warnings for a run whose method is an approximation that may not hold."""

from collections.abc import Iterator

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.config.imported import some_of
from switchsim.model.network.notices import METHOD_WARNINGS, NOISY_SPECIES

FEW_MOLECULES = 10
_MAX_SHARE_WITH_FEW = 0.1  # of the measured time


def approximation_warnings(view: PointView) -> Iterator[str]:
    notes = view.point.notes
    yield from notes.get(METHOD_WARNINGS, ())
    if NOISY_SPECIES in notes and view.measured_time:
        yield from _small_counts(view, set(notes[NOISY_SPECIES]))


def _small_counts(view: PointView, noisy: set[str]) -> Iterator[str]:
    """A species that is absent throughout, as after a knockout, is simulated rightly."""
    is_noisy = np.array([name in noisy for name in view.species])
    is_present = view.pooled("integral").sum(axis=0) > 0
    shares = np.where(is_noisy & is_present, _share_with_few(view), 0)
    scarce = [view.species[at] for at in np.argsort(-shares) if shares[at] > _MAX_SHARE_WITH_FEW]
    if not scarce:
        return
    network = view.result.config.network
    remedy = ", or raise network.molecules_per_unit" if network and network.sbml_text else ""
    verb = "is" if len(scarce) == 1 else "are"
    yield (
        f"counts are too small for the Langevin equation: {some_of(scarce)} {verb} below "
        f"{FEW_MOLECULES} molecules for up to {shares.max():.0%} of the time; "
        f'use method = "ssa"{remedy}'
    )


def _share_with_few(view: PointView) -> Floats:
    """By species: from the stored trajectories, or without any, from the time averages."""
    states, weights = view.samples
    if weights.sum() > 0:
        return np.asarray(np.tensordot(weights, states < FEW_MOLECULES, axes=2) / weights.sum())
    weight = view.pooled("weight")
    has_few = view.pooled("integral") < FEW_MOLECULES * weight[:, None]
    shares: Floats = weight @ has_few / weight.sum()
    return shares
