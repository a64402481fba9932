"""The columns for what each cell drew."""

from switchsim.analysis.view import PointView
from switchsim.arrays import Floats, Ints


def drawn_titles(view: PointView) -> list[str]:
    """The dotted keys. One that is swept too has that title already, for its written value."""
    swept = view.point.parameters
    return [f"drawn.{key}" if key in swept else key for key in view.recording.drawn]


def drawn_columns(view: PointView, rows: Ints | slice = slice(None)) -> dict[str, Floats]:
    return dict(zip(drawn_titles(view), view.point["drawn"][rows].T, strict=True))
