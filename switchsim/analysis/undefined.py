"""Outputs that had no value for some of the time, as A / (A + B) has none when both are 0."""

from collections.abc import Iterator

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.config.imported import some_of


def undefined_warnings(view: PointView) -> Iterator[str]:
    """One for all of them, with the figure of the one that was undefined longest."""
    undefined = np.flatnonzero(view.undefined)
    if not len(undefined):
        return
    # Missing values are in the histogram's last bin, with any that are beyond fixed limits.
    times = view.pooled("marginal")[undefined]
    shares = times[:, -1] / times.sum(axis=1)
    record = view.result.config.record
    is_exact = len(undefined) == 1 and record.lower is None and record.upper is None
    share = f"{100 * shares.max():.3g}%" if is_exact else f"up to {100 * shares.max():.3g}%"
    names = some_of(view.species[at] for at in undefined[np.argsort(-shares, kind="stable")])
    remedy = "give a value with if(condition, value, otherwise)"
    if view.traits.has_trajectories:
        remedy = f"raise run.burn_in if that is only at the start, or {remedy}"
    yield (
        f"the value of {names} was undefined {share} of the time, so there is no mean or "
        f"variance, and densities show the rest; {remedy}"
    )
