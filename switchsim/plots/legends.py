"""Legends, which stand outside the panels so that they hide no data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.plots.figure import width_in_inches

CHARACTERS_PER_INCH = 18

_AFTER_THE_DATA = ("exact", "censored", "lower bound", "upper bound", "unknown", "even odds")
_HANDLE_CHARACTERS = 5  # the room that a sample line or marker takes


def legend_below(figure: Figure, panels: Sequence[Axes]) -> None:
    """One for the whole figure, with each label once."""
    entries = legend_entries(panels)
    if entries:
        figure.legend(loc="outside lower center", **_arguments(entries, figure.get_figwidth()))


def legends_above(panels: Sequence[Axes]) -> None:
    """One for each panel, of the labels that no earlier panel had."""
    for axes, entries in _new_entries(panels):
        arguments = _arguments(entries, width_in_inches(axes))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.1, **arguments)


def legends_beside(panels: Sequence[Axes]) -> None:
    """Likewise, but as a column to the right, which leaves room for titles."""
    for axes, entries in _new_entries(panels):
        arguments = _arguments(entries, inches=0)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=0.2, **arguments)


def _new_entries(panels: Sequence[Axes]) -> Iterator[tuple[Axes, dict[str, Artist]]]:
    shown: set[str] = set()
    for axes in panels:
        entries = legend_entries([axes])
        new = {text: handle for text, handle in entries.items() if text not in shown}
        shown.update(new)
        if new:
            yield axes, new


def legend_entries(panels: Sequence[Axes]) -> dict[str, Artist]:
    """What each label in these panels stands for."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, texts = axes.get_legend_handles_labels()
        entries.update(zip(texts, handles, strict=True))
    return entries


def _arguments(entries: Mapping[str, Artist], inches: float) -> dict[str, Any]:
    """For a legend of this width."""
    texts = sorted(entries, key=lambda text: text in _AFTER_THE_DATA)
    return {
        "handles": [entries[text] for text in texts],
        "labels": texts,
        "ncols": _columns_that_fit(texts, inches),
        "handlelength": 1.5,
        "columnspacing": 1.0,
        "handletextpad": 0.5,
    }


def _columns_that_fit(texts: Sequence[str], inches: float) -> int:
    lengths = np.array([len(text) + _HANDLE_CHARACTERS for text in texts])
    for count in range(len(texts), 1, -1):
        characters = sum(column.max() for column in np.array_split(lengths, count))
        if characters <= inches * CHARACTERS_PER_INCH:
            return count
    return 1
