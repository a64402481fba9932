"""Where one kind of plot is drawn, and what the user asked of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
    PowerNorm,
)
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from switchsim.analysis.comparison import counterpart
from switchsim.analysis.selection import select_species
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError
from switchsim.plots.figure import fill_grid, grid_shape, panels
from switchsim.plots.legends import legend_below, legends_above
from switchsim.plots.species import by_interest
from switchsim.plots.style import UNKNOWN, colours, label
from switchsim.results.result import Result

_Item = TypeVar("_Item")

MAX_LINES = 10

# From white, so that print stays light and what is laid over a density stands out.
SHADES = LinearSegmentedColormap.from_list(
    "shades", ["#ffffff", "#c7e9d4", "#5fbfc4", "#2278b5", "#243494", "#081d45"]
)

MAX_STAGE_PANELS = 12
_SAMPLED_STAGES = 6  # shown of more stages than that
_SPIKE_BINS = 3
_MAX_BAR_INCHES = 0.12


@dataclass(frozen=True)
class Options:
    species: Sequence[str] = ()
    statistic: str | None = None
    against: str | None = None
    exact: Result | None = None
    trajectories: int | None = None
    per_polymerase: bool = False
    log: bool = False


class FigureLayout:
    """A plot lays out a figure of its own, unless it is given a place in one.

    In part of an overview it is `compact`: one stage and one trajectory. In the caller's axes it is
    also `single`, and must fit in that one panel.
    """

    figure: Figure

    def __init__(self, options: Options, place: Axes | SubplotSpec | None = None) -> None:
        self.options = options
        self.compact = place is not None
        self.single = isinstance(place, Axes)
        self.axes: list[Axes] = []
        self._place = place
        if isinstance(place, Axes):
            self.axes = [place]
            parent = place.figure
            self.figure = parent if isinstance(parent, Figure) else parent.figure

    def panels(
        self,
        count: int = 1,
        columns: int | None = None,
        size: tuple[float, float] = (3.4, 2.8),
        **options: Any,
    ) -> list[Axes]:
        if self._place is None:
            self.figure, self.axes = panels(count, columns, size, **options)
        elif isinstance(self._place, SubplotSpec):
            places = self._place.subgridspec(*grid_shape(count, columns))
            self.axes = fill_grid(places, count, **options)
            self.figure = cast(Figure, self.axes[0].figure)
        return self.axes

    def stage_panels(self, view: PointView, **options: Any) -> list[tuple[Axes, PointView]]:
        """A panel for each measured stage, since a pooled density shows none of them."""
        stages = self.stages(view)
        grid = self.panels(len(stages), **options)
        for axes, stage in zip(grid, stages, strict=True):
            if len(view.recording.starts) > 1:
                self.caption(axes, stage_name(stage))
        self.note_left_out(len(stages), len(view.stages), "stages", "--stage")
        return list(zip(grid, stages, strict=True))

    def stages(self, view: PointView) -> list[PointView]:
        measured = [stage for stage in map(view.in_stage, view.stages) if stage.measured_time]
        if self.compact:
            return measured[-1:]
        if len(measured) > MAX_STAGE_PANELS:
            return evenly_picked(measured, _SAMPLED_STAGES)
        return measured

    def note_left_out(self, shown: int, whole: int, things: str, option: str) -> None:
        if shown < whole and not self.compact:
            self.figure.suptitle(f"{shown} of {whole:,} {things}; choose others with {option}")

    def caption(self, axes: Axes, text: str) -> None:
        if self.compact:  # the legend has the title's place
            axes.text(0.98, 0.98, text, transform=axes.transAxes, ha="right", va="top", size=7)
        else:
            axes.set_title(text)

    def chosen(self, view: PointView, exactly: int | None = None) -> list[int]:
        """The species to draw: those that were asked for, or else all or the most telling."""
        chosen = select_species(view.species, self.options.species)
        if exactly and chosen and len(chosen) != exactly:
            raise InputError(f"this plot takes {exactly} species, and {len(chosen)} were named")
        if chosen:
            return chosen
        return by_interest(view)[:exactly] if exactly else list(range(len(view.species)))

    def colours(
        self, view: PointView, chosen: Sequence[int], among: Sequence[Sequence[int]] = ()
    ) -> list[str]:
        """A species keeps its colour, unless a few are picked from very many.

        `among` are all the groups of species that share a legend with these.
        """
        picked = [at for group in among or [chosen] if len(group) <= MAX_LINES for at in group]
        if len(chosen) <= len(picked) <= MAX_LINES < len(view.species):
            return [colours(len(picked))[picked.index(at)] for at in chosen]
        every = colours(len(view.species))
        return [every[at] for at in chosen]

    def unit(self, view: PointView) -> float:
        """What counts are divided by."""
        if not self.options.per_polymerase:
            return 1.0
        circuit = view.in_stage(0).circuit
        if circuit is None or not circuit.R:
            raise InputError(f"{view.result.name}: has no polymerases to divide by; plot counts")
        return circuit.R

    def axis(self, view: PointView, species: int | None = None) -> str:
        """The label of an axis of amounts."""
        plain = "value" if view.result.config.degenerate else "molecules"
        name = plain if species is None else label(view.species[species])
        return f"{name} / R" if self.options.per_polymerase else name

    def whole_ticks(self, axis: Axis, view: PointView) -> None:
        """An axis of counts has no tick at half a molecule."""
        if view.recording.discrete and not self.options.per_polymerase:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))

    def exact(self, view: PointView) -> PointView | None:
        return counterpart(view, self.options.exact) if self.options.exact else None

    def scale(self, heights: Floats, log: bool = False) -> Normalize:
        """Square-root shading, which shows a ridge as well as its peaks; or five decades."""
        top = float(np.max(np.nan_to_num(heights), initial=0)) or 1.0
        return LogNorm(top * 1e-5, top) if log or self.options.log else PowerNorm(0.5, 0, top)

    def scale_without_spike(self, heights: Floats) -> Normalize:
        """For [column, bin]. A silenced gene's spike at 0 saturates, or it would hide the rest."""
        beyond = heights[:, _SPIKE_BINS:]
        wide = beyond.shape[1] > _SPIKE_BINS and np.nansum(beyond) > 0
        return self.scale(beyond if wide else heights)

    def mesh(
        self,
        axes: Axes,
        x: Floats,
        y: Floats,
        values: Floats,
        shades: Colormap,
        norm: Normalize,
        unknown: str = "unknown",
    ) -> QuadMesh:
        """A map on these edges, which is grey where a value is NaN."""
        missing = np.isnan(values)
        if missing.any():
            greys = np.where(missing, 1.0, np.nan)
            axes.pcolormesh(x, y, greys, cmap=ListedColormap([UNKNOWN]), rasterized=True)
            axes.fill([], [], color=UNKNOWN, label=unknown)
        return axes.pcolormesh(x, y, values, cmap=shades, norm=norm, rasterized=True)

    def colour_bar(self, image: ScalarMappable, axes: Axes, text: str, **options: Any) -> Colorbar:
        inches = axes.get_position().width * self.figure.get_figwidth()
        width = min(0.04, _MAX_BAR_INCHES / inches)
        place = axes.inset_axes((1 + 0.75 * width, 0, width, 1))
        bar = self.figure.colorbar(image, cax=place, label=text, **options)
        bar.outline.set_linewidth(0.4)
        if isinstance(image.norm, PowerNorm):
            # Even steps of value would crowd at the dark end.
            ticks = [float(f"{(image.norm.vmax or 1) * x:.1g}") for x in (0, 0.05, 0.25, 0.65)]
            bar.set_ticks(ticks, labels=_decimals(ticks))
        return bar

    def legend(self) -> None:
        if self.compact:
            legends_above(self.figure, self.axes)
        else:
            legend_below(self.figure, self.axes)


def evenly_picked(items: Sequence[_Item], count: int) -> list[_Item]:
    """At most this many, from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[at] for at in places.round().astype(int)]


def _decimals(values: Sequence[float]) -> list[str]:
    """All written out, or else all with exponents."""
    if all(1e-5 <= value < 1e6 for value in values if value):
        return [np.format_float_positional(value, trim="-") for value in values]
    return [f"{value:.0e}".replace("e-0", "e-") if value else "0" for value in values]


def stage_name(view: PointView) -> str:
    start, end = view.measured_span
    return f"stage {view.stages[-1]}: t = {start:g} " + (f"to {end:g}" if end < np.inf else "on")


def name_rows(axes: Axes, names: Sequence[str], which: str = "y") -> None:
    """Label the rows or columns of a heat map, or as many of them as can be read."""
    step = -(-len(names) // 16)
    shown = range(0, len(names), step)
    axis = axes.yaxis if which == "y" else axes.xaxis
    axis.set_ticks(shown, [label(names[at], 16) for at in shown])
    if which == "x":
        axes.tick_params("x", labelrotation=90)
