"""Making a figure and its grid of panels, and turning it into a file or a notebook's image."""

import io
import math
import os
from pathlib import Path
from typing import IO, Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpecBase
from matplotlib.transforms import Bbox

from switchsim.errors import InputError
from switchsim.plots.style import styled
from switchsim.progress import task
from switchsim.report.output import replacing_output

SUFFIXES = (".png", ".svg", ".pdf")
PAGE_WIDTH = 7.0  # inches: two columns of a journal
PANEL_SIZE = (3.4, 2.8)  # inches

_MAX_PANELS_IN_ONE_ROW = 3
_PAGE_MARGIN = 0.02  # inches
_FILE_DPI = 300
_NOTEBOOK_DPI = 200
_NOTEBOOK_PIXELS_PER_INCH = 100  # fewer than are drawn, which keeps it sharp on a dense screen
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class StyledFigure(Figure):
    """A figure that keeps our style whoever draws it, and shows itself in a notebook.

    It is unknown to pyplot, so a notebook shows it only as the value of a cell, and so only once.
    """

    def draw(self, renderer: RendererBase) -> None:
        # Matplotlib makes ticks only now, with the settings that then hold.
        with styled():
            super().draw(renderer)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        page = _render(self, image, "png", _NOTEBOOK_DPI)
        return image.getvalue(), {"width": round(page.width * _NOTEBOOK_PIXELS_PER_INCH)}


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, of this size in inches."""
    return StyledFigure(figsize=(width, height), layout="constrained")


def figure_of(axes: Axes) -> Figure:
    """The whole figure, even if the axes are in a subfigure."""
    figure = axes.get_figure(root=True)
    assert figure
    return figure


def width_in_inches(axes: Axes) -> float:
    return axes.get_position().width * figure_of(axes).get_figwidth()


def panels(
    count: int, columns: int | None = None, size: tuple[float, float] = PANEL_SIZE, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A grid of axes, each about `size` inches. The options are those of `Figure.subplots`."""
    rows, columns = grid_shape(count, columns)
    figure = new_figure(size[0] * columns, size[1] * rows)
    return figure, fill_grid(figure.add_gridspec(rows, columns), count, **options)


def grid_shape(count: int, columns: int | None) -> tuple[int, int]:
    """Rows and columns: by default one row of a few panels, and a square of more."""
    if columns is None:
        columns = count if count <= _MAX_PANELS_IN_ONE_ROW else math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns


def fill_grid(places: GridSpecBase, count: int, **options: Any) -> list[Axes]:
    """Axes in the first `count` places."""
    grid = list(places.subplots(squeeze=False, **options).flat)
    for spare in range(count, len(grid)):
        grid[spare].remove()
        above = grid[spare - places.ncols]
        above.tick_params(labelbottom=True)
    return grid[:count]


def format_of(path: Path) -> str:
    """The format that a name asks for. Call it before any long work, to refuse a bad name early."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: is no picture's name; end it in .png, .svg or .pdf")
    return suffix.removeprefix(".")


def save(figure: Figure, output: str | os.PathLike[str]) -> None:
    """Write PNG, SVG or PDF, as the name says. An earlier picture of that name is replaced."""
    path = Path(output)
    file_format = format_of(path)
    with task(f"writing {path}"), replacing_output(path, "picture", SUFFIXES) as draft:
        _render(figure, draft, file_format, _FILE_DPI)


def _render(figure: Figure, target: Path | IO[bytes], file_format: str, dpi: int) -> Bbox:
    """Write the picture, and return its page, in inches."""
    with styled():
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        # The layout can let a long label slip off a panel of fixed shape; the page then grows.
        page = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(_PAGE_MARGIN)])
        metadata = _UNDATED.get(file_format)
        figure.savefig(target, format=file_format, dpi=dpi, bbox_inches=page, metadata=metadata)
    return page
