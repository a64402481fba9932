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
    if result.store.header.short_of_goal:
        parts.append("short of its goal; `analyze` says why, and what to do")
    elif not result.complete:
        parts.append(f"unfinished, so these are the results so far; go on with {_resume(result)}")
    return "; and ".join(parts) or None


def _resume(result: Result) -> str:
    return "rare --resume" if result.rare else "run --resume"


def no_points_error(result: Result) -> InputError:
    """The refusal of a result that has no sweep point at all."""
    if result.complete:
        return InputError(f"{result.name}: is a shard that got none of this work; merge the shards")
    return InputError(f"{result.name}: holds no results yet; go on with {_resume(result)}")


def warn_if_partial(result: Result, frames: int = 2) -> None:
    """For tables and pictures, which do not say so themselves.

    `frames` is how many calls lie between this one and the user's, a decorator's included.
    """
    if text := partial_notice(result):
        warnings.warn(f"{result.name} is {text}", stacklevel=frames + 2)
