"""The colours, fonts and settings of all figures, with no lasting change to the caller's."""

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

INK = "#222222"
GREY = "#8c8c8c"
THEORY = "#d7191c"  # predictions laid over data
UNKNOWN = "#d9d9d9"  # where a map has no value
UNDECIDED = "#e3e3e3"
DENSITY = "viridis"
GREEK = {"gamma": "γ", "kappa": "κ"}

# The first six are Okabe and Ito's, which stay apart under colour blindness.
_PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#332288", "#882255", "#999933", "#555555"),
)
_FALLBACK_FONTS = (
    *("Noto Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Arial Unicode MS"),
    *("WenQuanYi Zen Hei", "Droid Sans Fallback"),
)
_LONGEST_LABEL = 32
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
    "image.cmap": DENSITY,
    "agg.path.chunksize": 10_000,
    "savefig.dpi": 300,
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
    """A colour for each gene, the same in every figure."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return [to_hex(rgba) for rgba in mpl.colormaps["turbo"](np.linspace(0.03, 0.97, count))]


def legible_on(background: ColorType) -> str:
    """A colour for text."""
    luminance = np.dot(to_rgb(background), (0.30, 0.59, 0.11))
    return INK if luminance > 0.55 else "white"


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's text in a form that Matplotlib shows as it is written."""
    if len(text) > longest:
        text = f"{text[: longest - 9]}…{text[-8:]}"
    text = "".join(c if _drawable(c) else ascii(c)[1:-1] for c in printable(text))
    # A legend would drop a label that starts with an underscore.
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def key_label(short_key: str) -> str:
    return label(GREEK.get(short_key, short_key))


@cache
def _fonts() -> tuple[str, ...]:
    installed = set(font_manager.get_font_names())
    return ("DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed))


@cache
def _drawable(character: str) -> bool:
    """Whether some font has it. Its code tells names apart, where an empty box would not."""
    return character.isascii() or any(
        font_manager.get_font(font_manager.findfont(name)).get_char_index(ord(character))
        for name in _fonts()
    )
