"""Phase portraits and bifurcation diagrams of a circuit, without and with basal expression."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.meanfield.bifurcation import Bifurcation, followed_states
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import regime, steady_states
from switchsim.meanfield.sweep import Line
from switchsim.meanfield.symmetric import Symmetric
from switchsim.model.circuit import Circuit
from switchsim.model.mean_field import MeanField
from switchsim.plots.style import GREY, MAX_TITLE, THEORY, colours, label
from switchsim.plots.theory.bifurcation import draw_branches, intervals, mark_bifurcations
from switchsim.plots.theory.marks import draw_flow, mark_state

_TITLES = {False: "without basal expression", True: "with basal expression"}
_HEADROOM = 1.2  # of the highest steady level
_MARGIN = 0.02  # of an axis, so that states at 0 do not hide behind the frame
_NOTE_WIDTH = 40  # characters
_DRIFT_POINTS = 1001
_NULLCLINE_POINTS = 801
_LEVEL_DECIMALS = 6  # states that agree so far are one
_ROUNDING = 1e-11


def portraits(panels: Sequence[Axes], circuit: Circuit) -> None:
    """Both get the same limits, so that they can be compared by eye."""
    found = {basal: steady_states(circuit, basal=basal) for basal in _TITLES}
    levels = [state.x for one in found.values() for state in one.states]
    top = _HEADROOM * float(np.max(levels, initial=0)) or 1.0
    names = [label(name, MAX_TITLE) for name in circuit.species]
    for axes, (basal, title) in zip(panels, _TITLES.items(), strict=True):
        axes.set_title(title if basal else f"{title}: {regime(circuit)}")
        if found[basal].states:
            _portrait(axes, circuit.vector_field(basal), found[basal].states, names, top)
        else:
            note = textwrap.fill(found[basal].note or "", _NOTE_WIDTH)
            axes.text(0.5, 0.5, note, ha="center", va="center")
            axes.set_axis_off()


def _portrait(
    axes: Axes, field: MeanField, states: Sequence[SteadyState], names: list[str], top: float
) -> None:
    if field.size == 1:
        _drift_of_one_gene(axes, field, names[0], top)
        for state in states:
            mark_state(axes, state.x[0], 0, state.stability)
    elif field.size == 2:
        _plane(axes, field, names, top)
        for state in states:
            mark_state(axes, state.x[0], state.x[1], state.stability)
    elif Symmetric.of(field):
        _plane(axes, _one_against_rest(field), [names[0], "each other gene"], top)
        for state in states:
            for x, y in _in_plane_of_one_against_rest(state):
                mark_state(axes, x, y, state.stability)
    else:
        # No plane is invariant, so show that of the first two genes, and project the states.
        _plane(axes, _two_genes(field, field.K[:2, :2]), names, top)
        axes.set_title(f"{axes.get_title()}\nflow with the other genes at 0; states projected")
        marks = {(*state.x[:2].round(_LEVEL_DECIMALS), state.stability) for state in states}
        stable_last = sorted(marks, key=lambda mark: (mark[2] == "stable", mark))
        for x, y, stability in stable_last:
            mark_state(axes, x, y, stability)


def _drift_of_one_gene(axes: Axes, field: MeanField, name: str, top: float) -> None:
    levels = np.linspace(0, top, _DRIFT_POINTS)
    axes.plot(levels, field.drift(levels[:, None]), color=colours(1)[0])
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(xlabel=name, ylabel=f"d {name} / dt")


def _two_genes(field: MeanField, association: Floats) -> MeanField:
    return MeanField(field.basal[:2], field.activation[:2], field.alpha[:2], association)


def _one_against_rest(field: MeanField) -> MeanField:
    """Genes that start equal stay equal, so this plane holds whole trajectories."""
    of_first = field.K[:2, 0]
    of_rest = field.K[:2, 1:].sum(axis=1)
    return _two_genes(field, np.column_stack([of_first, of_rest]))


def _in_plane_of_one_against_rest(state: SteadyState) -> set[tuple[float, float]]:
    """Where a state lies, if all but its lowest or its highest gene are equal."""
    levels = np.sort(state.x)
    places = set()
    for one, rest in (levels[0], levels[1:]), (levels[-1], levels[:-1]):
        if np.ptp(rest) == 0:
            places.add((one, rest[0]))
    return places


def _plane(axes: Axes, field: MeanField, names: list[str], top: float) -> None:
    """The flow and nullclines of two genes."""
    draw_flow(axes, field.drift, np.array([[0, top], [0, top]]))
    limits = (-_MARGIN * top, top)
    axes.set(xlabel=names[0], ylabel=names[1], xlim=limits, ylim=limits, box_aspect=1)
    for gene, colour in enumerate(colours(2)):
        axes.plot(
            *_nullcline(field, gene, top).T,
            color=colour,
            linestyle="--" if gene else "-",
            label=f"nullcline of {names[gene]}",
            zorder=3,
        )
    # Gene n stops growing on the line weights[n] . x = 1. Where the two coincide, all of it rests.
    weights = field.K / np.where(field.excess > 0, field.excess, np.nan)[:, None]
    if not field.basal.any() and np.allclose(weights[0], weights[1], rtol=_ROUNDING, atol=0):
        ends = np.diag(1 / weights[0])
        axes.plot(*ends, color=THEORY, linewidth=5, alpha=0.3, label="steady states", zorder=2)


def _nullcline(field: MeanField, gene: int, top: float) -> Floats:
    """Points at which this gene's level is at rest."""
    own = field.K[gene, gene]
    cross = field.K[gene, 1 - gene]
    leak = field.basal[gene] / field.alpha[gene]

    # The level x solves own x^2 - slope x - leak = 0, in the form that does not cancel.
    other = np.linspace(0, top, _NULLCLINE_POINTS)
    slope = field.excess[gene] - cross * other
    with np.errstate(all="ignore"):
        root = np.sqrt(slope**2 + 4 * own * leak)
        level = np.where(slope > 0, (slope + root) / (2 * own), 2 * leak / (root - slope))
    points = np.column_stack([np.nan_to_num(level), other])
    if not leak:  # a gene that is absent stays absent, so the axis is a second piece
        step = other[1]
        up_to_the_axis = points[slope >= -cross * step]
        points = np.vstack([up_to_the_axis, [np.nan, np.nan], [0, 0], [0, top]])
    return points[:, ::-1] if gene else points


def diagrams(panels: Sequence[Axes], line: Line, found: Sequence[Bifurcation]) -> None:
    """The first gene's steady levels."""
    name = label(line.model_at(line.values[0]).species[0])
    for axes, (basal, title) in zip(panels, _TITLES.items(), strict=True):
        own = [bifurcation for bifurcation in found if bifurcation.basal is basal]
        for values in intervals(line, own):
            for stability, states in _states_by_stability(line, basal, values).items():
                draw_branches(axes, states, stability)
        for bifurcation in own:
            if bifurcation.kind == "degenerate":
                _draw_critical_states(axes, line, basal, bifurcation.value)
        mark_bifurcations(axes, line, own)
        axes.set(ylabel=name, title=title)


def _states_by_stability(
    line: Line, basal: bool, values: Sequence[float]
) -> dict[str, dict[float, list[Floats]]]:
    """And then by the swept value."""
    states: dict[str, dict[float, list[Floats]]] = defaultdict(dict)
    for value in values:
        for state in followed_states(line.model_at(value), basal):
            found = states[state.stability].setdefault(value, [])
            found.append(state.x)
            if state.multiplicity > 1:  # a class, in which the first gene can be high or low
                found.append(state.x[::-1])
    return states


def _draw_critical_states(axes: Axes, line: Line, basal: bool, value: float) -> None:
    states = followed_states(line.model_at(value), basal)
    levels = np.array([state.x[[0, -1]] for state in states if state.genes_on])
    span = [levels.min(), levels.max()]
    axes.plot([value, value], span, color=THEORY, linewidth=2, label="critical states")
