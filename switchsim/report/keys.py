"""How an estimate becomes JSON: its value under its name, and each other part under a suffix."""

from collections.abc import Sequence
from typing import Any

from switchsim.analysis.estimate import Estimate, Estimates

Json = dict[str, Any]


def estimate_keys(
    name: str,
    found: Estimate | Estimates | Sequence[Estimate] | None,
    *,
    interval: bool = False,
    bound: bool = False,
) -> Json:
    """NAME and NAME_error, and if asked NAME_interval and NAME_bound, ready for `plain`.

    Several estimates give a list under each key, and None gives None under each.
    """
    parts = {name: "value", f"{name}_error": "error"}
    if interval:
        parts[f"{name}_interval"] = "interval"
    if bound:
        parts[f"{name}_bound"] = "bound"
    if found is None:
        return dict.fromkeys(parts)
    if isinstance(found, Estimate | Estimates):
        return {key: getattr(found, part) for key, part in parts.items()}
    return {key: [getattr(one, part) for one in found] for key, part in parts.items()}
