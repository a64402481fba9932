"""What pictures and tables share: they replace their like unasked, and own up to partial runs."""

import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from switchsim.destination import replacing
from switchsim.endings import MODEL_SUFFIXES, RESULTS_SUFFIXES, holds_hdf5
from switchsim.errors import InputError
from switchsim.results.result import Result
from switchsim.results.survey import spans

_INPUT_SUFFIXES = (*RESULTS_SUFFIXES, *MODEL_SUFFIXES)


@contextmanager
def remaking(path: Path, what: str, suffixes: Collection[str]) -> Iterator[Path]:
    """Yield a draft that becomes `path`. A file there is replaced only if it is the same kind."""
    target = Path(os.path.realpath(path))
    suffix = target.suffix.lower()
    has_content = False
    with suppress(OSError):  # `replacing` reports what cannot be written
        has_content = target.is_file() and target.stat().st_size > 0
    remedy = f"choose a name that ends in {' or '.join(suffixes)}"
    if suffix in _INPUT_SUFFIXES:
        raise InputError(f"{path}: is a name for results or a model, not for a {what}; {remedy}")
    if holds_hdf5(target):
        raise InputError(f"{path}: holds results, so it is never replaced; choose another name")
    if has_content and suffix not in suffixes:
        raise InputError(f"{path}: exists, and may not be a {what}, so it is kept; {remedy}")
    with replacing(path, force=True) as draft:
        yield draft


def notice(result: Result) -> str | None:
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


def emptiness(result: Result) -> InputError:
    if result.complete:
        return InputError(f"{result.name}: is a shard that got none of this work; merge the shards")
    return InputError(f"{result.name}: holds no results yet; go on with run --resume")


def warn_if_partial(result: Result) -> None:
    if text := notice(result):
        warnings.warn(f"{result.name} is {text}", stacklevel=4)
