"""The steady states that a search found in a network, for people."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType

from switchsim.errors import printable
from switchsim.meanfield.network.theory import MEANINGS, NetworkTheory, Total
from switchsim.meanfield.state import SteadyState
from switchsim.report.numbers import NONE, integer, listed, plural
from switchsim.report.theory.format import (
    FEW_DIGITS,
    MAX_ROWS,
    MAX_SPECIES,
    eigenvalue,
    eigenvalues,
    figure,
    table,
)

SEARCH_NOTE = "A search, unlike the paper's closed forms, may miss some steady states."

_WIDTH = 80  # characters
_GAP = 2
_MAX_COLUMNS = 6  # of more states, only the stable ones get a column
_MAX_SPECIES_ROWS = 40
_MAX_EIGENVALUES = 2  # of more, only the leading one is shown
_MAX_TOTALS = 6
_MAX_NAMES = 6
_MAX_TERMS = 12
_FOLLOW = 'run.method = "ode" follows it'


def network_text(stage: NetworkTheory) -> Iterator[RenderableType]:
    yield f"Regime: {stage.regime} ({MEANINGS[stage.regime]})"
    if totals := stage.totals:
        yield "Conserved, as in the initial state:"
        yield from (f"  {_total(total)}" for total in totals[:_MAX_TOTALS])
        if len(totals) > _MAX_TOTALS:
            yield f"  ... and {len(totals) - _MAX_TOTALS:,} more, which --json gives"
    if stage.system.size:
        yield f"\n{_heading(stage)}"
        yield from state_tables(stage, stage.states)
        yield ""
    yield from network_notes(stage)


def network_notes(stage: NetworkTheory) -> Iterator[str]:
    """What the list of states leaves unsaid."""
    if course := _course(stage):
        yield course
    if any(state.dimension for state in stage.states):
        yield "A continuum of steady states is shown by a few of its points."
    yield from _products(stage)
    if stage.found.is_cut_short:
        yield "The search was still finding new states when it stopped."
    yield from model_notes(stage)


def model_notes(stage: NetworkTheory) -> Iterator[str]:
    """Those that hold at every point of a sweep."""
    network = stage.system.held.network
    if events := len(network.section.events):
        yield f"Left out: {plural(events, 'event')}. These are the steady states while none fires."
    if stage.system.size:
        yield SEARCH_NOTE


def network_cells(stage: NetworkTheory) -> dict[str, str]:
    """A stage's part of a row in a sweep's table, by heading."""
    stable = integer(len(stage.attractors))
    if stage.regime == "continuum":
        stable = f"{stable} and a continuum" if stage.attractors else "a continuum"
    cells = {"regime": stage.regime, "stable states": stable}
    if stage.fates is not None:
        counts = Counter(printable(fate) for fate in stage.fates if fate)
        names = [name if count == 1 else f"{name} (x{count})" for name, count in counts.items()]
        cells["in fates"] = listed(sorted(names), _MAX_NAMES) or NONE
        if names and (unnamed := len(stage.attractors) - counts.total()):
            cells["in fates"] += f"; {unnamed} in none"
    return cells


def state_tables(stage: NetworkTheory, states: Sequence[SteadyState]) -> Iterator[RenderableType]:
    """A row for each of these, which are the stage's first. With many species, a column."""
    if not states:
        return
    by_row = len(stage.species) <= MAX_SPECIES
    shown = min(len(states), MAX_ROWS)
    if not by_row and shown > _MAX_COLUMNS:
        shown = min(shown, len(stage.attractors) or _MAX_COLUMNS)
    species = sorted(stage.species_by_interest[:_MAX_SPECIES_ROWS])
    headings = [printable(stage.species[at]) for at in species]
    digits = {} if by_row else {"digits": FEW_DIGITS}
    rows = [[_level(state.x[at], **digits) for at in species] for state in states[:shown]]

    is_brief = len(states[0].eigenvalues) > _MAX_EIGENVALUES or not by_row
    headings += ["stability", "leading eigenvalue" if is_brief else "eigenvalues"]
    for row, state in zip(rows, states, strict=False):
        leading = eigenvalue(state.sorted_eigenvalues[-1])
        row += [state.stability, leading if is_brief else eigenvalues(state)]
    if stage.fates is not None and stage.attractors:
        headings.append("fate")
        for row, fate in zip(rows, stage.fates, strict=False):
            row.append(printable(fate) if fate else NONE)

    numbers = [str(number + 1) for number in range(shown)]
    if by_row:
        yield table(["", *headings], ([n, *row] for n, row in zip(numbers, rows, strict=True)))
    else:
        for block in _blocks(headings, rows):
            if block.start:
                yield ""
            yield table(["", *numbers[block]], zip(headings, *rows[block], strict=True))
    left_out = []
    if len(states) > shown:
        left_out.append(plural(len(states) - shown, "more state"))
    if len(stage.species) > len(species):
        left_out.append(plural(len(stage.species) - len(species), "more species", "more species"))
    if left_out:
        yield f"... and {' and '.join(left_out)}, which --json gives"


def _blocks(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> Iterator[slice]:
    """As many columns at a time as fit beside the headings."""
    widths = [max(map(len, column)) + _GAP for column in columns]
    room = _WIDTH - max(map(len, headings)) - _GAP
    first = 0
    for last in range(1, len(columns)):
        if sum(widths[first : last + 1]) > room:
            yield slice(first, last)
            first = last
    yield slice(first, len(columns))


def _heading(stage: NetworkTheory) -> str:
    source = f"from {stage.found.starts:,} starts"
    if not stage.states:
        return f"No steady state was found {source}."
    if any(state.dimension for state in stage.states):
        return f"Steady states found {source}"
    counts = Counter(state.stability for state in stage.states)
    kinds = ", ".join(f"{count:,} {stability}" for stability, count in counts.items())
    return f"{plural(len(stage.states), 'steady state')} found {source}: {kinds}"


def _level(value: float, **digits: int) -> str:
    return NONE if math.isnan(value) else figure(value, **digits)


def _total(total: Total) -> str:
    terms = []
    for name, coefficient in total.coefficients.items():
        factor = "" if abs(coefficient) == 1 else f"{figure(abs(coefficient))} "
        terms.append(f"{'+' if coefficient > 0 else '-'} {factor}{printable(name)}")
    if len(terms) > _MAX_TERMS:
        terms[_MAX_TERMS - 1 :] = [f"+ ({len(terms) - _MAX_TERMS + 1:,} more terms)"]
    return f"{' '.join(terms).removeprefix('+ ')} = {figure(total.total)}"


def _course(stage: NetworkTheory) -> str | None:
    course = stage.trajectory
    if course is None:
        return None
    name = "" if course.species is None else printable(stage.system.species[course.species])
    if stage.reached is not None:
        outcome = f"the levels settle in state {stage.reached + 1}"
        if stage.states[stage.reached].unstable_directions:
            outcome += ", which any noise would make them leave"
    elif course.period:
        period = figure(course.period, FEW_DIGITS - 1)
        outcome = f"the levels keep oscillating, with a period of about {period}"
    elif course.ending == "grows":
        outcome = f"{name} grows without bound"
    elif course.ending == "goes negative":
        outcome = f"{name} falls below 0, since a law that removes it does not vanish with it"
    elif course.ending == "undefined":
        outcome = f"a law becomes undefined or infinite at time {figure(course.times[-1])}"
    else:
        time = figure(course.times[-1], FEW_DIGITS - 1)
        outcome = f"no steady state was reached by time {time}; {_FOLLOW}"
    return f"From the initial state, {outcome}."


def _products(stage: NetworkTheory) -> Iterator[str]:
    """Species that no law depends on need not come to rest."""
    products = stage.system.reduction.products
    if not stage.system.size and products.size:
        names = listed((printable(stage.species[at]) for at in products), _MAX_NAMES)
        yield f"No law depends on an amount that changes, so {names} will never settle."
    for test, fate in (np.isinf, "changing for ever"), (np.isnan, "at a level that the path sets"):
        found = [at for at in products if any(test(state.x[at]) for state in stage.states)]
        if found:
            names = listed((printable(stage.species[at]) for at in found), _MAX_NAMES)
            yield f"Read by no law, and {fate} while the rest is steady: {names}."
