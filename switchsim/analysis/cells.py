"""What the cells drew, and whether it keeps them different for good."""

import math
from typing import NamedTuple

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.errors import InputError
from switchsim.expressions.tree import names_in
from switchsim.model.cells import is_initial_amount
from switchsim.model.network.reactions import Network

_MAX_STOICHIOMETRY = 10**6  # entries, up to which conserved totals are looked for
_ROUNDING = 1e-6


class Drawn(NamedTuple):
    """The values of one key. They describe these very cells, so they have no errors."""

    key: str
    mean: float
    sd: float
    least: float
    most: float


def drawn_values(view: PointView) -> list[Drawn]:
    """Empty unless the run has [cells]."""
    found = []
    for key, values in zip(view.recording.drawn, view.point["drawn"].T, strict=True):
        if not len(values):
            found.append(Drawn(key, math.nan, math.nan, math.nan, math.nan))
            continue
        sd = float(values.std(ddof=1)) if len(values) > 1 else math.nan
        found.append(Drawn(key, float(values.mean()), sd, float(values.min()), float(values.max())))
    return found


def differ_for_good(view: PointView) -> bool:
    """Whether cells may never forget what they drew. Then each has a stationary law of its own.

    An initial amount is forgotten, unless a formula or a conserved total keeps it.
    """
    keys = view.recording.drawn
    if not keys:
        return False
    if not all(map(is_initial_amount, keys)):
        return True
    try:
        networks = view.setup.networks
    except InputError:  # an SBML model, on a machine without libSBML
        return True
    return any(map(_uses_its_draws, networks)) or _conserves_a_drawn_amount(networks[0])


def _uses_its_draws(network: Network) -> bool:
    formulas = [*(reaction.law for reaction in network.reactions), *network.outputs.values()]
    for event in network.events:
        formulas += [event.trigger, *event.assignments.values()]
        formulas += [argument for draw in event.draws for argument in draw.arguments]
    used = {name for formula in formulas for name in names_in(formula)}
    return not used.isdisjoint(network.per_cell.keys() & network.variables.keys())


def _conserves_a_drawn_amount(network: Network) -> bool:
    """A count is in no conserved total just if some combination of reactions changes it alone."""
    if len(network.reactions) * len(network.counted) > _MAX_STOICHIOMETRY:
        return True
    differs = [name in network.per_cell for name in network.counted]
    alone = np.eye(len(network.counted))[:, differs]
    changes = network.stoichiometry.T.astype(float)
    combinations = np.linalg.lstsq(changes, alone, rcond=None)[0]
    return bool(np.abs(changes @ combinations - alone).max(initial=0) > _ROUNDING)
