"""The phase portrait of a circuit's mean field."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import regime, steady_states
from switchsim.meanfield.symmetric import Symmetric
from switchsim.model.circuit import Circuit
from switchsim.model.mean_field import MeanField
from switchsim.plots.style import GREY, THEORY, colours, label
from switchsim.plots.theory.marks import PICTURES, flow, mark


def portrait(axes: Axes, circuit: Circuit, basal: bool) -> None:
    field, found = circuit.vector_field(basal), steady_states(circuit, basal=basal)
    title = PICTURES[basal] if basal else f"{PICTURES[basal]}: {regime(circuit)}"
    axes.set_title(title)
    if not found.states:
        axes.text(0.5, 0.5, textwrap.fill(found.note or "", 40), ha="center", va="center")
        axes.set_axis_off()
        return
    # Both pictures get the same limits, so that they can be compared by eye.
    levels = [s.x for leaky in PICTURES for s in steady_states(circuit, basal=leaky).states]
    top = 1.2 * float(np.max(levels)) or 1.0
    names = [label(name, 20) for name in circuit.species]
    if circuit.size == 1:
        along = np.linspace(0, top, 1001)
        axes.plot(along, field.drift(along[:, None]), color=colours(1)[0])
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=names[0], ylabel=f"d {names[0]} / dt")
        for state in found.states:
            mark(axes, state.x[0], 0, state.stability)
    elif circuit.size == 2:
        _plane(axes, field, names, top)
        for state in found.states:
            mark(axes, state.x[0], state.x[1], state.stability)
    elif Symmetric.of(field):
        _plane(axes, _one_against_rest(field), [names[0], "each other gene"], top)
        for state in found.states:
            for x, y in _in_plane(state):
                mark(axes, x, y, state.stability)
    else:
        # No plane is invariant, so show that of the first two genes, and project the states.
        two = MeanField(field.basal[:2], field.activation[:2], field.alpha[:2], field.K[:2, :2])
        _plane(axes, two, names, top)
        axes.set_title(f"{title}\nflow with the other genes at 0; states projected")
        shown = {(*state.x[:2].round(6), state.stability) for state in found.states}
        for x, y, stability in sorted(shown, key=lambda mark: (mark[2] == "stable", mark)):
            mark(axes, x, y, stability)


def _one_against_rest(field: MeanField) -> MeanField:
    """Genes that start equal stay equal, so this plane holds whole trajectories."""
    K = np.stack([field.K[:2, 0], field.K[:2, 1:].sum(axis=1)], axis=-1)
    return MeanField(field.basal[:2], field.activation[:2], field.alpha[:2], K)


def _in_plane(state: SteadyState) -> set[tuple[float, float]]:
    x = np.sort(state.x)
    return {(one, rest[0]) for one, rest in ((x[0], x[1:]), (x[-1], x[:-1])) if not np.ptp(rest)}


def _plane(axes: Axes, field: MeanField, names: list[str], top: float) -> None:
    flow(axes, field.drift, np.array([[0, top], [0, top]]))
    axes.set(xlabel=names[0], ylabel=names[1], xlim=(-0.02 * top, top), ylim=(-0.02 * top, top))
    axes.set_box_aspect(1)
    for gene, colour in enumerate(colours(2)):
        line, name = _nullcline(field, gene, top), f"nullcline of {names[gene]}"
        axes.plot(*line.T, color=colour, linestyle="--" if gene else "-", label=name, zorder=3)
    weights = field.K / np.where(field.excess > 0, field.excess, np.nan)[:, None]
    if not field.basal.any() and np.allclose(weights[0], weights[1], rtol=1e-11, atol=0):
        ends = np.diag(1 / weights[0])
        axes.plot(*ends, color=THEORY, linewidth=5, alpha=0.3, label="steady states", zorder=2)


def _nullcline(field: MeanField, gene: int, top: float) -> Floats:
    """Points at which this gene's level is at rest."""
    own, cross = field.K[gene, gene], field.K[gene, 1 - gene]
    leak, excess = field.basal[gene] / field.alpha[gene], field.excess[gene]

    other = np.linspace(0, top, 801)
    slope = excess - cross * other  # own x^2 - slope x - leak = 0
    with np.errstate(all="ignore"):
        root = np.sqrt(slope**2 + 4 * own * leak)
        level = np.where(slope > 0, (slope + root) / (2 * own), 2 * leak / (root - slope))
    points = np.stack([np.nan_to_num(level), other], axis=-1)
    if not leak:  # a gene that is absent stays absent
        points = np.vstack([points[slope >= -cross * other[1]], [[np.nan] * 2, [0, 0], [0, top]]])
    return points[:, ::-1] if gene else points
