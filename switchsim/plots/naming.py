"""The name of a picture's file, where the user gives none."""

import re
from collections.abc import Sequence
from pathlib import Path

_MAX_ENDING = 60  # characters


def default_name(
    result: Path,
    kind: str,
    statistic: str | None,
    species: Sequence[str],
    points: Sequence[str],
    stage: int | None,
) -> Path:
    """Plots of different things get different names, so that one does not replace another."""
    parts = [kind.lower()]
    if statistic:
        parts.append(statistic)
    parts += species
    parts += [f"point-{point}" for point in points]
    if stage is not None:
        parts.append(f"stage-{stage}")
    ending = re.sub(r"[^\w.=]+", "-", "-".join(parts)).strip("-")
    return Path(f"{result.stem}-{ending[:_MAX_ENDING]}.png")
