"""The panels of one kind of plot, and how its species, stages and amounts appear in them."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from switchsim.analysis.comparison import counterpart
from switchsim.analysis.selection import select_species
from switchsim.analysis.view import PointView
from switchsim.errors import InputError
from switchsim.plots.figure import PANEL_SIZE, figure_of, fill_grid, grid_shape, panels
from switchsim.plots.legends import legend_below, legends_above, legends_beside
from switchsim.plots.models import counts_molecules, facts_of
from switchsim.plots.options import Options
from switchsim.plots.species import changing_species, default_species, species_colours
from switchsim.plots.style import MAX_LINES, NOTE_SIZE, colours, label, written
from switchsim.report.numbers import integer

_Item = TypeVar("_Item")

MAX_STAGE_PANELS = 12
_SAMPLED_STAGES = 6  # shown of more stages than that


class FigureLayout:
    """A plot lays out a figure of its own, unless it is given a place in one.

    In part of an overview it is `compact`: one stage and one trajectory. In the caller's axes it is
    also `single`, and must fit in that one panel.
    """

    def __init__(self, options: Options, place: Axes | SubplotSpec | None = None) -> None:
        self.options = options
        self.compact = place is not None
        self.single = isinstance(place, Axes)
        self.axes = [place] if isinstance(place, Axes) else []
        self._place = place
        self._repeats_colours = False

    @property
    def figure(self) -> Figure:
        """There is one once `panels` has been called."""
        return figure_of(self.axes[0])

    def panels(
        self,
        count: int = 1,
        columns: int | None = None,
        size: tuple[float, float] = PANEL_SIZE,
        **options: Any,
    ) -> list[Axes]:
        """Make the plot's axes. `size`, in inches, counts only in a figure of its own."""
        if self._place is None:
            _, self.axes = panels(count, columns, size, **options)
        elif isinstance(self._place, SubplotSpec):
            places = self._place.subgridspec(*grid_shape(count, columns))
            self.axes = fill_grid(places, count, **options)
        return self.axes

    def panel(self, size: tuple[float, float], **options: Any) -> Axes:
        """Make the axes of a plot that has only one."""
        return self.panels(1, 1, size, **options)[0]

    def stage_panels(
        self, view: PointView, size: tuple[float, float], has_legend: bool = True
    ) -> list[tuple[Axes, PointView]]:
        """A panel for each measured stage, since a pooled density shows none of them."""
        stages = self.stages(view)
        grid = list(zip(self.panels(len(stages), size=size), stages, strict=True))
        for axes, stage in grid:
            self.name_stage(axes, stage, has_legend)
        self.note_left_out(len(stages), len(view.stages), "stages", "--stage")
        return grid

    def stages(self, view: PointView) -> list[PointView]:
        """The measured stages that there is room for."""
        measured = [stage for stage in map(view.in_stage, view.stages) if stage.measured_time]
        if self.compact:
            return measured[-1:]
        if len(measured) > MAX_STAGE_PANELS:
            return evenly_picked(measured, _SAMPLED_STAGES)
        return measured

    def name_stage(self, axes: Axes, stage: PointView, has_legend: bool = True) -> None:
        """Say which stage a panel shows, if the run has several."""
        if not stage.scheduled:
            return
        if self.compact and has_legend:  # it has the title's place
            corner_note(axes, stage_name(stage), height=0.98)
        else:
            axes.set_title(stage_name(stage))

    def note_left_out(self, shown: int, total: int, things: str, flag: str) -> None:
        if shown < total and not self.compact:
            note = f"{shown} of {integer(total)} {things}; choose others with {flag}"
            self.figure.suptitle(f"{self.figure.get_suptitle()}\n{note}".strip())

    def species(self, view: PointView, exactly: int | None = None) -> list[int]:
        """The species to draw: those named, or else all that can change, or `exactly` so many."""
        named = select_species(view.species, self.options.species)
        if not named:
            return default_species(view, exactly) if exactly else changing_species(view)
        if exactly and len(named) != exactly:
            raise InputError(f"this plot takes {exactly} species, and {len(named)} were named")
        return named

    def colours(
        self, view: PointView, group: Sequence[int], groups: Sequence[Sequence[int]]
    ) -> list[str]:
        """For one panel's lines. With too many to tell apart in all, each panel starts afresh."""
        lines = sum(len(one) for one in groups if len(one) <= MAX_LINES)
        if lines <= MAX_LINES:
            return species_colours(view, group, among=groups)
        self._repeats_colours = True
        return colours(len(group))

    def unit(self, view: PointView) -> float:
        """What counts are divided by."""
        if not self.options.per_polymerase:
            return 1.0
        polymerases = facts_of(view.in_stage(0)).polymerases()
        if not polymerases:
            raise InputError(f"{view.result.name}: has no polymerases to divide by; plot counts")
        return polymerases

    def amount_label(self, view: PointView, species: int) -> str:
        """For an axis of one species."""
        return self._per_unit(label(view.species[species]))

    def shared_label(self, view: PointView, species: Sequence[int]) -> str:
        """For an axis that these species share."""
        outputs = facts_of(view).outputs() if view.result.config.network else {}
        if not counts_molecules(view) or any(view.species[at] in outputs for at in species):
            return self._per_unit("value")
        if view.result.config.network and not view.result.config.network.has_noise:
            return self._per_unit("amount")  # in the model's own unit
        return self._per_unit("molecules")

    def _per_unit(self, name: str) -> str:
        return f"{name} / R" if self.options.per_polymerase else name

    def whole_ticks(self, axis: Axis, view: PointView) -> None:
        """An axis of counts has no tick at half a molecule."""
        if view.recording.discrete and not self.options.per_polymerase:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))

    def exact(self, view: PointView) -> PointView | None:
        """The same point and stage of the solution that is to be laid over the run."""
        return counterpart(view, self.options.exact) if self.options.exact else None

    def add_legend(self) -> None:
        if self.compact:
            legends_above(self.axes)
        elif self._repeats_colours:
            legends_beside(self.axes)
        else:
            legend_below(self.figure, self.axes)


def evenly_picked(items: Sequence[_Item], count: int) -> list[_Item]:
    """At most this many, from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[at] for at in places.round().astype(int)]


def stage_name(view: PointView) -> str:
    start, end = view.measured_span
    until = f"to {written(end)}" if np.isfinite(end) else "on"
    return f"stage {view.stages[-1]}: t = {written(start)} {until}"


def corner_note(axes: Axes, text: str, height: float) -> None:
    """Small text at the right of a panel, at this share of its height."""
    axes.text(0.98, height, text, transform=axes.transAxes, ha="right", va="top", size=NOTE_SIZE)
