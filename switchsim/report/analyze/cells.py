"""What the cells drew, as text and as JSON."""

import math

from switchsim.analysis.cells import Drawn
from switchsim.analysis.summary import Summary
from switchsim.report.keys import Json
from switchsim.report.numbers import number
from switchsim.report.screen import Screen

_MAX_SHOWN = 4
_FOR_GOOD = (
    "cells differ for good: averages pool them, variances include their differences, and no "
    "relaxation time or theory of identical cells applies"
)


def describe_drawn(screen: Screen, summary: Summary) -> None:
    label = "drawn"
    for drawn in summary.drawn[:_MAX_SHOWN]:
        screen.line(label, f"{drawn.key}: {_spread(drawn)}")
        label = ""
    if len(summary.drawn) > _MAX_SHOWN:
        screen.line("", f"--json has all {len(summary.drawn):,} keys")
    if summary.cells_differ_for_good:
        screen.line("", _FOR_GOOD)


def _spread(drawn: Drawn) -> str:
    if math.isnan(drawn.mean):
        return "no cell has begun"
    if drawn.least == drawn.most:
        return number(drawn.least)
    extremes = f"from {number(drawn.least)} to {number(drawn.most)}"
    return f"mean {number(drawn.mean)}, sd {number(drawn.sd)}, {extremes}"


def drawn_json(summary: Summary) -> Json:
    return {
        "keys": [drawn.key for drawn in summary.drawn],
        "mean": [drawn.mean for drawn in summary.drawn],
        "sd": [drawn.sd for drawn in summary.drawn],
        "min": [drawn.least for drawn in summary.drawn],
        "max": [drawn.most for drawn in summary.drawn],
        "differ_for_good": summary.cells_differ_for_good,
    }
