"""Legends, which stand outside the panels so that they hide no data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# These follow the data in a legend.
_MARKS = ("exact", "censored", "lower bound", "upper bound", "unknown", "even odds")
CHARACTERS_PER_INCH = 18
_HANDLE_CHARACTERS = 5


def legend_below(figure: Figure, panels: Sequence[Axes]) -> None:
    """One for the whole figure, with each label once."""
    entries: dict[str, Any] = {}
    for axes in panels:
        entries |= _entries(axes)
    if entries:
        figure.legend(loc="outside lower center", **_arranged(entries, figure.get_figwidth()))


def legends_above(figure: Figure, panels: Sequence[Axes]) -> None:
    """One for each panel, of the labels that no earlier panel had."""
    shown: set[str] = set()
    for axes in panels:
        entries = {text: handle for text, handle in _entries(axes).items() if text not in shown}
        shown.update(entries)
        if entries:
            inches = axes.get_position().width * figure.get_figwidth()
            place: dict[str, Any] = {"bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
            axes.legend(loc="lower right", **place, **_arranged(entries, inches))


def _entries(axes: Axes) -> dict[str, Any]:
    handles, texts = axes.get_legend_handles_labels()
    return dict(zip(texts, handles, strict=True))


def _arranged(entries: Mapping[str, Any], inches: float) -> dict[str, Any]:
    """Arguments for a legend with as many columns as fit in this width."""
    texts = sorted(entries, key=lambda text: text in _MARKS)
    lengths = np.array([len(text) + _HANDLE_CHARACTERS for text in texts])
    room = inches * CHARACTERS_PER_INCH
    columns = len(texts)
    while columns > 1 and sum(map(max, np.array_split(lengths, columns))) > room:
        columns -= 1
    return {
        "handles": [entries[text] for text in texts],
        "labels": texts,
        "ncols": columns,
        "handlelength": 1.5,
        "columnspacing": 1.0,
        "handletextpad": 0.5,
    }
