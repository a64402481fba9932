"""The number of stable states, over two swept keys."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from switchsim.config.schema import Config
from switchsim.meanfield.circuit import CircuitTheory
from switchsim.meanfield.network.theory import NetworkTheory
from switchsim.meanfield.theory import StageTheory, Theory
from switchsim.plots.figure import panels
from switchsim.plots.shading import SHADES, colour_bar, mesh
from switchsim.plots.style import THEORY, label, written
from switchsim.plots.sweep.scale import Scale

_SIZE = (4.6, 3.9)
_MAX_KEY = 48  # characters
_MARKERS = {"fold": "o", "hopf": "^", "pitchfork": "s", "transcritical": "D"}


def varying_keys(config: Config) -> list[str]:
    return [key for key, axis in config.sweep.items() if len(axis) > 1]


def attractor_map(config: Config, theory: Theory) -> Figure:
    """Of the first stage in which the number varies, with the bifurcations that were located."""
    assert theory.sweep
    keys = varying_keys(config)
    if theory.sweep.bifurcations:
        followed = theory.sweep.bifurcations[0][0].key
        keys.sort(key=lambda key: key != followed)
    x, y = (_scale(key, config.sweep[key]) for key in keys)
    stages = min(len(point.stages) for point in theory.points)
    counts = np.full((stages, len(y.values), len(x.values)), np.nan)
    for point in theory.points:
        column = x.values.index(point.parameters[keys[0]])
        row = y.values.index(point.parameters[keys[1]])
        counts[:, row, column] = [_count(stage) for stage in point.stages[:stages]]
    stage = int(np.argmax([len(np.unique(table)) > 1 for table in counts]))

    figure, (axes,) = panels(1, size=_SIZE)
    numbers = np.arange(np.nanmax(counts[stage], initial=1) + 1)
    shades = ListedColormap(SHADES(np.linspace(0, 0.8, len(numbers))))
    norm = BoundaryNorm(np.append(numbers, len(numbers)) - 0.5, len(numbers))
    image = mesh(axes, x.edges, y.edges, counts[stage], shades, norm, "a continuum")
    bar = colour_bar(image, axes, "stable states")
    bar.set_ticks(np.unique(counts[stage][np.isfinite(counts[stage])]).tolist())
    bar.minorticks_off()
    for line, found in theory.sweep.bifurcations:
        if line.stage == stage and found.basal is not False and found.below != found.above:
            place = y.places[y.values.index(line.others[keys[1]])]
            marker = _MARKERS.get(found.kind, "x")
            axes.plot(found.value, place, marker, color=THEORY, markersize=3, label=found.kind)
    x.format_axis(axes.xaxis)
    y.format_axis(axes.yaxis)
    if stages > 1:
        axes.set_title(f"from time {written(theory.points[0].starts[stage])}")
    return figure


def _scale(key: str, axis: Sequence[object]) -> Scale:
    scale = Scale(label(key, _MAX_KEY), list(axis))
    return Scale(scale.name, sorted(set(scale.values))) if scale.numeric else scale


def _count(stage: StageTheory) -> float:
    """NaN for a continuum. A circuit's are those with basal expression."""
    if isinstance(stage, CircuitTheory):
        found = stage.with_basal
        return np.nan if found.has_attracting_continuum else found.stable_count
    assert isinstance(stage, NetworkTheory)
    return np.nan if stage.regime == "continuum" else len(stage.attractors)
