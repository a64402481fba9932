"""The panels of a theory picture, which shows a few cases: models, or lines through a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from switchsim.analysis.selection import swept_name
from switchsim.config.dotted import short_keys
from switchsim.config.genes import is_knockout_key
from switchsim.model.point import describe
from switchsim.plots.figure import panels
from switchsim.plots.style import label, written

MAX_CASES = 6
PANEL_SIZE = (3.6, 3.4)

_MAX_CASE_NAME = 56  # characters


def case_grid(cases: int, panels_per_case: int) -> tuple[Figure, list[list[Axes]]]:
    """The axes of each case that there is room for. Those of one case make a row."""
    shown = min(cases, MAX_CASES)
    columns = panels_per_case if panels_per_case > 1 and shown > 1 else None
    figure, grid = panels(shown * panels_per_case, columns, PANEL_SIZE)
    if cases > shown:
        figure.suptitle(f"The first {shown} cases; choose others with --set")
    starts = range(0, len(grid), panels_per_case)
    return figure, [grid[start : start + panels_per_case] for start in starts]


def name_case(
    row: Sequence[Axes],
    swept: Mapping[str, Any],
    start: float | None = None,
    held: Mapping[str, float] | None = None,
) -> None:
    """By its swept values, the start of its stage if there are several, and its held signals."""
    parts = [
        swept_name(key, value) if is_knockout_key(key) else describe({key: value})
        for key, value in swept.items()
    ]
    if start is not None:
        parts.append(f"from time {written(start)}")
    if held:
        parts += [f"{name} held at {written(held[key])}" for key, name in short_keys(held).items()]
    for axes in row:
        axes.set_title(f"{label(', '.join(parts), _MAX_CASE_NAME)}\n{axes.get_title()}".strip())
