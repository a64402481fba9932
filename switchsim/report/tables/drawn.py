"""The columns for what each cell drew."""

from collections.abc import Iterable

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints
from switchsim.results.point import PointResult
from switchsim.results.result import Result


def all_drawn_titles(result: Result, indices: Iterable[int]) -> list[str]:
    """A sweep may change the genes, and with them the keys that are drawn."""
    if not result.config.cells:
        return []
    titles: dict[str, None] = {}
    for index in indices:
        titles |= dict.fromkeys(_titles(result.lazy_point(index)))
    return list(titles)


def drawn_columns(view: PointView, rows: Ints | slice = slice(None)) -> dict[str, Floats]:
    return dict(zip(_titles(view.point), view.point["drawn"][rows].T, strict=True))


def _titles(point: PointResult) -> list[str]:
    """The dotted keys. One that is swept too has that title already, for its written value."""
    return [f"drawn.{key}" if key in point.parameters else key for key in point.recording.drawn]
