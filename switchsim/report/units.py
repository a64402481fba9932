"""Large numbers, sizes and spans of time, as people read them."""


def count(value: float) -> str:
    for unit, word in (1e12, "trillion"), (1e9, "billion"), (1e6, "million"):
        if 0.9995 * unit <= value < 999.5 * unit:
            return f"{value / unit:.3g} {word}"
    return f"{value:,.0f}" if value < 1e6 else f"{value:.3g}"


def duration(seconds: float) -> str:
    for length, unit in (31_557_600, "years"), (86400, "days"), (3600, "h"), (60, "min"):
        if seconds >= 2 * length:
            amount = seconds / length
            return f"{amount:,.1f} {unit}" if amount < 1000 else f"{count(amount)} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2f} s"


def size(value: float) -> str:
    power = next((power for power in (1, 2, 3) if value < 999.5 * 1000**power), 4)
    return f"{value / 1000**power:.3g} {' kMGT'[power]}B"


def several(number: int, one: str, many: str | None = None) -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"
