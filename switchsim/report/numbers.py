"""Numbers as people read them, with no more digits than their errors justify.

Every text and picture formats its numbers here. None, NaN and infinity all count as missing.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING, TypeGuard

if TYPE_CHECKING:  # it loads NumPy, which a progress bar should not wait for
    from switchsim.analysis.estimate import Estimate

NONE = "-"

_ROUNDING = 1e-12  # an error below this share of its value is only that of the arithmetic
_LOPSIDED = 0.2  # an error above this share of a waiting time
_ERRORS_IN_INTERVAL = 1.96
_MAX_IN_FULL = 10**12
_MAX_LISTED_COORDINATES = 5
_LARGE_NUMBERS = {"trillion": 1e12, "billion": 1e9, "million": 1e6}
_SECONDS_IN = {"years": 31_557_600, "days": 86400, "h": 3600, "min": 60}
_BYTES_IN = {"kB": 1e3, "MB": 1e6, "GB": 1e9}
_ROUNDS_TO_1000 = 999.5  # at three digits


def known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def number(
    value: float | None, digits: int = 3, *, missing: str = NONE, commas: bool = True
) -> str:
    """To so many significant digits: 0.123, 12,300, 1.23e7. Give up `commas` within a list."""
    if not known(value):
        return missing
    rounded = float(f"{value:.{digits}g}") + 0.0  # the sum turns -0 into 0
    in_full = min(10**digits, 1000) <= abs(rounded) < max(1e6, 10**digits)
    if in_full and rounded.is_integer():
        return f"{rounded:,.0f}" if commas else f"{rounded:.0f}"
    mantissa, _, exponent = f"{rounded:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def integer(value: int) -> str:
    """In full if that can be read. It may be too large for a float."""
    if abs(value) < _MAX_IN_FULL:
        return f"{value:,}"
    return f"{Decimal(value):.3e}".replace("e+", "e")


def bounded(low: float | None, high: float | None, digits: int = 2) -> str:
    """A range, or the one side of it that is known. Rounding never narrows it."""

    def rounded(end: float, rounding: str) -> str:
        return number(float(Context(digits, rounding).create_decimal(f"{end:.12g}")), digits)

    if known(low) and known(high):
        return f"{rounded(low, ROUND_FLOOR)} to {rounded(high, ROUND_CEILING)}"
    if known(low):
        return f"> {rounded(low, ROUND_FLOOR)}"
    if known(high):
        return f"< {rounded(high, ROUND_CEILING)}"
    return NONE


def with_error(found: "Estimate", digits: int = 5) -> str:
    """12.3 ± 1.5; or its bounds; or, with no error to go by, the value to so many digits."""
    if not found.measured:
        return bounded(found.bound, found.upper_bound)
    return _plus_minus(found.value, found.error, digits)


def _plus_minus(value: float, error: float, digits: int = 5) -> str:
    """To the second digit of the error."""
    if not known(error) or error == 0 or error < _ROUNDING * abs(value):
        return number(value, digits)
    place = math.floor(math.log10(float(f"{error:.2g}"))) - 1
    power = math.floor(math.log10(max(abs(value), error)))
    # A large number that is known to its last digits reads better in full.
    if power <= -4 or (power >= 6 and place >= 2):
        shown = f".{max(power - place, 0)}f"
        return f"({value / 10**power:{shown}} ± {error / 10**power:{shown}})e{power}"
    shown = f",.{max(-place, 0)}f"
    # NumPy's floats round otherwise than Python's.
    return f"{round(float(value), -place) + 0.0:{shown}} ± {round(float(error), -place):{shown}}"


def with_interval(found: "Estimate") -> str:
    """As `with_error`, but 12 (5.1 to 40) where the interval is too lopsided for an error."""
    if known(found.error) and found.error > _LOPSIDED * found.value:
        return f"{number(found.value, 2)} ({bounded(*found.interval)})"
    return with_error(found)


def percent(share: float | None) -> str:
    if not known(share):
        return NONE
    if share < 0.01:
        return f"{100 * share:.2g}%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def share_with_error(share: "Estimate") -> str:
    """0.123 ± 0.015; or 0.995 (0.951 to 1), where the error would reach past 0 or 1."""
    interval = _interval_at_edge(share)
    if not interval:
        return with_error(share)
    return f"{number(share.value)} ({bounded(*interval, digits=3)})"


def percent_with_error(share: "Estimate") -> str:
    """12.3 ± 1.5%; or 99.5% (95.1 to 100), where the error would reach past 0 or 100."""
    if not share.measured or not known(share.error) or share.error == 0:
        return percent(share.value)
    if interval := _interval_at_edge(share):
        return percent_with_interval(replace(share, interval=interval))
    return f"{_plus_minus(100 * share.value, 100 * share.error)}%"


def _interval_at_edge(share: "Estimate") -> tuple[float, float] | None:
    """The interval of a share, if its error would suggest values that no share can have."""
    low = share.value - _ERRORS_IN_INTERVAL * share.error
    high = share.value + _ERRORS_IN_INTERVAL * share.error
    if not (share.error > _ROUNDING and (low < 0 or high > 1)):
        return None
    if all(map(known, share.interval)):
        return share.interval
    return max(low, 0.0), min(high, 1.0)


def percent_with_interval(share: "Estimate") -> str:
    """12.3% (9.5 to 15.6)"""
    if not share.measured:
        return NONE
    low, high = (percent(end).removesuffix("%") for end in share.interval)
    return f"{percent(share.value)} ({low} to {high})"


def state(values: Sequence[float]) -> str:
    """A point in the space of species, with long stretches of one value counted."""
    shown = [number(value, 4, commas=False) for value in values]
    if len(shown) == 1:
        return shown[0]
    if len(shown) >= _MAX_LISTED_COORDINATES and len(set(shown)) <= 2:
        shown = [f"{shown.count(text)} at {text}" for text in dict.fromkeys(shown)]
    return f"({listed(shown, _MAX_LISTED_COORDINATES)})"


def listed(items: Iterable[str], limit: int, total: int | None = None) -> str:
    """The first few, and how many more there are: of `total`, if the items are not all of them."""
    items = list(items)
    shown = items[:limit]
    more = (total or len(items)) - len(shown)
    text = ", ".join(shown)
    return f"{text} and {more:,} more" if more else text


def plural(amount: int, one: str, many: str | None = None) -> str:
    """1 gene, 1,200 genes"""
    if amount == 1:
        return f"1 {one}"
    return f"{amount:,} {many or one + 's'}"


def count(value: float) -> str:
    """12,345 or 1.23 million"""
    for word, unit in _LARGE_NUMBERS.items():
        if _ROUNDS_TO_1000 / 1000 <= value / unit < _ROUNDS_TO_1000:
            return f"{value / unit:.3g} {word}"
    return f"{value:,.0f}" if value < 1e6 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """In the largest unit of which there are two."""
    for unit, length in _SECONDS_IN.items():
        amount = seconds / length
        if amount >= 2:
            return f"{amount:,.1f} {unit}" if amount < 1000 else f"{count(amount)} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2f} s"


def size(total_bytes: float) -> str:
    for unit, length in _BYTES_IN.items():
        if total_bytes / length < _ROUNDS_TO_1000:
            return f"{total_bytes / length:.3g} {unit}"
    return f"{total_bytes / 1e12:.3g} TB"
