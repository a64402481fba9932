"""Writing a picture or a table, which replaces its like unasked and nothing else."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from switchsim.destination import replacing
from switchsim.endings import MODEL_SUFFIXES, RESULTS_SUFFIXES, holds_hdf5
from switchsim.errors import InputError

_INPUT_SUFFIXES = (*RESULTS_SUFFIXES, *MODEL_SUFFIXES)


@contextmanager
def replacing_output(path: Path, what: str, suffixes: Collection[str]) -> Iterator[Path]:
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
