"""Whether signals drive a point, so that its averages are those of no stationary law."""

import math
import re
from functools import lru_cache

from switchsim.analysis.view import PointView
from switchsim.config.fields import TIME
from switchsim.errors import InputError
from switchsim.expressions.bounds import bounds
from switchsim.expressions.tree import Expression, names_in
from switchsim.model.network.reactions import Network
from switchsim.model.protocol import Model
from switchsim.model.signals import clock_conditions, named_signals


@lru_cache(maxsize=4)
def _may_name_time(stored_config: str) -> bool:
    """Whether the word stands anywhere but as a key, as in the line `time = 100`."""
    return re.search(r"\btime\b(?! = )", stored_config) is not None


def models_with_time(view: PointView) -> tuple[Model, ...]:
    """Those of all stages; or none, without building them, if the config never names time."""
    if not _may_name_time(view.result.store.header.config):
        return ()
    try:
        point = view.setup
    except InputError:  # an SBML model, on a machine without libSBML
        return ()
    if point.cells and isinstance(point.model, Network):  # whose signals may name what is drawn
        return point.cells.networks
    return point.models


def driving_signals(view: PointView) -> list[str]:
    """The names of those that move within the measured time of some stage in view."""
    models = models_with_time(view)
    names = []
    for stage in view.stages if models else ():
        start, end = view.in_stage(stage).measured_span
        signals = {**named_signals(models[stage]), **clock_conditions(models[stage])}
        names += [name for name, signal in signals.items() if _moves(signal, start, end)]
    return list(dict.fromkeys(names))


def timed_triggers(view: PointView) -> set[str]:
    """Those names of `driving_signals` that are conditions of events, and in no law or output."""
    models = models_with_time(view)
    conditions = {name for model in models for name in clock_conditions(model)}
    return conditions.difference(*map(named_signals, models))


def varying_outputs(view: PointView) -> list[str]:
    """Those whose time averages a simulation takes by quadrature."""
    networks = [model for model in models_with_time(view) if isinstance(model, Network)]
    outputs = [item for network in networks for item in network.outputs.items()]
    return list({name: None for name, output in outputs if TIME in names_in(output)})


def _moves(signal: Expression, start: float, end: float) -> bool:
    """The two ends are left out, since they hold no time."""
    if start >= end:
        return False
    ranges = dict.fromkeys(names_in(signal), (-math.inf, math.inf))
    first = math.nextafter(start, math.inf)
    low, high = bounds(signal, {**ranges, TIME: (first, math.nextafter(end, 0))})
    return bool(low != high)
