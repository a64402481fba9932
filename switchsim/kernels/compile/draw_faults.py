"""Why a cell could not go on with what it drew, or could not draw."""

from collections.abc import Collection, Mapping

from switchsim import limits
from switchsim.errors import printable
from switchsim.model.network.draws import CellValue, Range, unfit_text
from switchsim.model.network.reactions import Network

# As in kernels/c/network/network.h.
KINDS_OF_DRAWS = range(100, 103)
_BAD_FIRST_ARGUMENT, _BAD_SECOND_ARGUMENT, _BAD_CELL_VALUE = KINDS_OF_DRAWS

POSITIVE_LAWS = (
    "a rate must be finite and 0 or more, so draw it from a law that keeps it so, such as "
    "lognormal or gamma"
)
WHOLE_LAWS = (
    f"a count must be a whole number from 0 to {limits.COUNT:.3g}, so draw it from poisson or "
    "binomial, or write max(0, floor(...))"
)
_REMEDIES = {
    Range.ANY_NUMBER: f"make it a number, at most {limits.MAGNITUDE:g} in size, in every cell",
    Range.NOT_NEGATIVE: POSITIVE_LAWS,
    Range.A_COUNT: WHOLE_LAWS,
}


def explain_draw(
    network: Network,
    kind: int,
    culprit: int,
    value: str,
    time: float,
    state: Mapping[str, float],
    cell: int,
) -> str:
    """For a fault of one of the `KINDS_OF_DRAWS`."""
    if kind == _BAD_CELL_VALUE:
        own = network.cell_values[culprit]
        where = _in_cell(network, own, state, cell)
        return f"{printable(own.key)} comes to {value}{where}; {_REMEDIES[own.range]}"
    draws = []
    for own in network.cell_values:
        where = _in_cell(network, own, state, cell)
        draws += [(printable(own.key), draw, where) for draw in own.formula.draws]
    for event in network.events:
        where = f" in cell {cell} at time {time:.9g}"
        draws += [(f"the event {event.label}", draw, where) for draw in event.draws]
    subject, draw, where = draws[culprit]
    position = 0 if kind == _BAD_FIRST_ARGUMENT else 1
    return f"{subject} {unfit_text(draw, position, value, where)}"


def drawn_cause(
    network: Network, names: Collection[str], state: Mapping[str, float], cell: int
) -> str | None:
    """What the cell drew for these names that is below 0, and so likely to spoil a rate."""
    negative = [name for name in names if state.get(name, 0) < 0]
    drew = _drawn_text(network, negative, state)
    return f"cell {cell} drew {drew}" if drew else None


def _in_cell(network: Network, own: CellValue, state: Mapping[str, float], cell: int) -> str:
    drew = _drawn_text(network, own.formula.names, state)
    return f" in cell {cell}, which drew {drew}" if drew else f" in cell {cell}"


def _drawn_text(network: Network, names: Collection[str], state: Mapping[str, float]) -> str:
    drawn = [name for name in network.drawn if name in names]
    return ", ".join(f"{printable(name)} = {state[name]:.12g}" for name in drawn)
