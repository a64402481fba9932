"""What to say of a result that holds less than its config asks for."""

import warnings

from switchsim.errors import InputError
from switchsim.results.result import Result
from switchsim.results.survey import spans


def partial_notice(result: Result) -> str | None:
    """Why this file is less than its config asks for, if it is."""
    index, count = result.shard
    if result.kind == "partial merge":
        return f"a partial merge, which lacks work of shards {spans(result.missing_shards)}"
    parts = []
    if count > 1:
        parts.append(f"only shard {index} of {count}; merge the shards for the whole run")
    if not result.complete:
        parts.append("unfinished, so these are the results so far; go on with run --resume")
    return "; and ".join(parts) or None


def no_points_error(result: Result) -> InputError:
    """The refusal of a result that has no sweep point at all."""
    if result.complete:
        return InputError(f"{result.name}: is a shard that got none of this work; merge the shards")
    return InputError(f"{result.name}: holds no results yet; go on with run --resume")


def warn_if_partial(result: Result, frames: int = 2) -> None:
    """For tables and pictures, which do not say so themselves.

    `frames` is how many calls lie between this one and the user's, a decorator's included.
    """
    if text := partial_notice(result):
        warnings.warn(f"{result.name} is {text}", stacklevel=frames + 2)
