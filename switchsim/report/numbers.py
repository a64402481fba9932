"""Estimates as people read them: no more digits than their errors justify."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

NONE = "-"

_ROUNDING = 1e-12  # an error below this share of its value is only that of the arithmetic
_LOPSIDED = 0.2  # an error above this share of a waiting time


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return NONE
    value = float(f"{value:.{digits}g}")
    if min(10**digits, 1000) <= abs(value) < max(1e6, 10**digits) and value.is_integer():
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def bounded(low: float | None, high: float | None, digits: int = 2) -> str:
    """A range, or the one side of it that is known. Rounding never narrows it."""
    ends = []
    for end, rounding in (low, ROUND_FLOOR), (high, ROUND_CEILING):
        if end is not None:
            rounded = Context(digits, rounding).create_decimal(f"{end:.12g}")
            ends.append(number(float(rounded), digits))
    if len(ends) == 1:
        return f"> {ends[0]}" if high is None else f"< {ends[0]}"
    return " to ".join(ends) or NONE


def estimate(
    value: float | None,
    error: float | None,
    bound: float | None = None,
    upper_bound: float | None = None,
) -> str:
    """To the second digit of the error. Bounds stand in for a value that is out of reach."""
    if value is None:
        return bounded(bound, upper_bound)
    if not error or error < _ROUNDING * abs(value):
        return number(value, 5)
    place = math.floor(math.log10(float(f"{error:.2g}"))) - 1
    power = math.floor(math.log10(max(abs(value), error)))
    # A large number that is known to its last digits reads better in full.
    if power <= -4 or (power >= 6 and place >= 2):
        shown = f".{max(power - place, 0)}f"
        return f"({value / 10**power:{shown}} ± {error / 10**power:{shown}})e{power}"
    shown = f",.{max(-place, 0)}f"
    return f"{round(value, -place) + 0.0:{shown}} ± {round(error, -place):{shown}}"


def ranged(value: float, error: float | None, interval: Sequence[float | None]) -> str:
    """With its error; or with its interval, where that is too lopsided for an error to describe."""
    if error and error > _LOPSIDED * value:
        return f"{number(value, 2)} ({bounded(interval[0], interval[1])})"
    return estimate(value, error)


def percent_estimate(value: float | None, error: float | None) -> str:
    if value is None or not error:
        return percent(value)
    return f"{estimate(100 * value, 100 * error)}%"


def percent(share: float | None) -> str:
    if share is None:
        return NONE
    return f"{100 * share:.2g}%" if share < 0.01 else f"{100 * share:.1f}%".replace(".0%", "%")


def share(value: float | None, interval: Sequence[float | None]) -> str:
    if value is None:
        return NONE
    return f"{percent(value)} ({percent(interval[0])[:-1]} to {percent(interval[1])[:-1]})"


def state(values: Sequence[float]) -> str:
    """A point, with long stretches of one value counted."""
    shown = [number(value, 4).replace(",", "") for value in values]
    if len(shown) > 4 and len(set(shown)) <= 2:
        shown = [f"{shown.count(text)} at {text}" for text in dict.fromkeys(shown)]
    return shown[0] if len(values) == 1 else f"({listed(shown, 5)})"


def listed(items: Iterable[str], most: int, count: int | None = None) -> str:
    items = list(items)
    more = (count or len(items)) - len(items[:most])
    return ", ".join(items[:most]) + (f" and {more:,} more" if more else "")


def plural(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
