"""The colours, fonts and text of all figures, with no lasting change to the caller's settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, style
from matplotlib.colors import to_hex, to_rgb
from matplotlib.typing import ColorType

from switchsim.errors import printable
from switchsim.report.numbers import number

INK = "#222222"
GREY = "#8c8c8c"
THEORY = "#d7191c"  # predictions laid over data
UNKNOWN = "#d9d9d9"  # where a map has no value
UNDECIDED = "#e3e3e3"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
GREEK = {"gamma": "γ", "kappa": "κ"}
NOTE_SIZE = 7  # points
MAX_TITLE = 20  # characters of a name above a narrow panel

# The first six are Okabe and Ito's, which stay apart under colour blindness.
_PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#332288",
    "#882255",
    "#999933",
    "#555555",
)
MAX_LINES = len(_PALETTE)  # that a legend can tell apart

_FALLBACK_FONTS = (
    "Noto Sans",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
)
_LUMINANCE_OF_RGB = (0.30, 0.59, 0.11)
_MAX_DARK_LUMINANCE = 0.55
_MAX_LABEL = 32  # characters
_KEPT_ENDING = 8  # characters of a label that is cut short, since names often differ at the end
_SETTING_DIGITS = 6
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.wspace": 0.06,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.offset_threshold": 5,  # as for 20,000,000 give or take 3
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "image.cmap": SEQUENTIAL,
    "agg.path.chunksize": 10_000,
    # Text stays text, which journals ask for, and the same data gives the same bytes.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "switchsim",
}


@contextmanager
def styled() -> Iterator[None]:
    """Make, draw and save a figure within this."""
    with style.context(["default", {**_SETTINGS, "font.family": list(_fonts())}]):
        yield


def colours(count: int) -> list[str]:
    """So many distinct colours, the same in every figure."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    places = np.linspace(0.03, 0.97, count)  # both ends of this map are nearly black
    return [to_hex(rgba) for rgba in mpl.colormaps["turbo"](places)]


def legible_on(background: ColorType) -> str:
    """A colour for text."""
    luminance = np.dot(to_rgb(background), _LUMINANCE_OF_RGB)
    return INK if luminance > _MAX_DARK_LUMINANCE else "white"


def label(text: str, max_length: int = _MAX_LABEL) -> str:
    """A user's text in a form that Matplotlib shows as it is written."""
    if len(text) > max_length:
        beginning = text[: max_length - _KEPT_ENDING - 1]
        text = f"{beginning}…{text[-_KEPT_ENDING:]}"
    text = "".join(map(_drawable, printable(text)))
    if text.startswith("_"):  # a legend would drop it
        text = f"\N{ZERO WIDTH SPACE}{text}"
    return text.replace("$", r"\$")


def key_label(short_key: str) -> str:
    return label(GREEK.get(short_key, short_key))


def written(value: float, digits: int = _SETTING_DIGITS) -> str:
    """A time or a parameter's value, as one would write it in a config."""
    return number(value, digits, commas=False)


@cache
def _fonts() -> tuple[str, ...]:
    installed = set(font_manager.get_font_names())
    return ("DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed))


@cache
def _drawable(character: str) -> str:
    """Itself if some font has it. Else its code, which tells names apart as empty boxes do not."""
    if character.isascii():
        return character
    for name in _fonts():
        font = font_manager.get_font(font_manager.findfont(name))
        if font.get_char_index(ord(character)):
            return character
    return character.encode("ascii", "backslashreplace").decode()
