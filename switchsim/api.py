"""The public `Result`, and the functions that return one.

It adds what a notebook wants to the result that the lower layers use, which cannot import `report`.
"""

import functools
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING, Any, ParamSpec

from switchsim import limits
from switchsim.config.schema import Config
from switchsim.errors import InputError, quote
from switchsim.loader import ConfigSource
from switchsim.results import result as stored
from switchsim.results.header import Header
from switchsim.results.merge import JoinedRare, Part, RarePiece
from switchsim.results.merge import merge as _merge
from switchsim.results.point import PointResult
from switchsim.runner.run import run as _run
from switchsim.runner.supervisor import ProgressCallback

if TYPE_CHECKING:
    import pandas
    import xarray

    from switchsim.analysis.selection import PointChoice

_Arguments = ParamSpec("_Arguments")


class Result(stored.Result):
    """The result of a run, in a file or in memory. Iterating over it gives its sweep points."""

    def point(self, index: int | Mapping[str, Any] = 0) -> PointResult:
        """A whole point, by its index or its swept values. It stays usable after `close`."""
        if not isinstance(index, Mapping):
            return super().point(index)
        from switchsim.analysis.selection import select_points

        found = select_points(self, index)
        if len(found) != 1:
            raise InputError(
                f"{self.name}: has {len(found):,} points with {quote(index)}; "
                "give a value for each swept key, or an index"
            )
        return super().point(found[0])

    def table(
        self,
        name: str,
        *,
        point: "PointChoice" = None,
        stage: int | None = None,
        capture: float | None = None,
    ) -> "pandas.DataFrame":
        """A table of `export` as a pandas DataFrame. The options are those of `export`."""
        _require("pandas", "table")
        from switchsim.report.tables.frame import data_frame

        return data_frame(self, name, point=point, stage=stage, capture=capture)

    def to_xarray(self, variables: Iterable[str] | str | None = None) -> "xarray.Dataset":
        """All recorded arrays, or those named, as one Dataset with a dimension for each swept key.

        Points are lined up by species, time and so on, with NaN for what a point lacks.
        """
        _require("xarray", "to_xarray")
        from switchsim.analysis.partial import warn_if_partial
        from switchsim.results.dataset import to_dataset

        dataset = to_dataset(self, variables)
        warn_if_partial(self, frames=1)
        return dataset

    def __repr__(self) -> str:
        from switchsim.report.result import describe_result

        return describe_result(self)


def _require(package: str, method: str) -> None:
    try:
        import_module(package)
    except ImportError:
        raise InputError(
            f"Result.{method} needs {package}, which is not installed; "
            "add it with: pip install xarray pandas"
        ) from None


def _in_notebook() -> bool:
    """Whether this is a Jupyter kernel, and not one of the processes of a pool that it forked."""
    is_kernel_stream = type(sys.stderr).__module__.startswith("ipykernel")
    return is_kernel_stream and multiprocessing.parent_process() is None


def _public(function: Callable[_Arguments, stored.Result]) -> Callable[_Arguments, Result]:
    """The same function, returning the public `Result`. In a notebook, `run` shows progress."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Result:
        with ExitStack() as stack:
            if function is _run and keywords.get("progress") is None and _in_notebook():
                from switchsim.report.progress import ProgressDisplay

                display = ProgressDisplay(quiet=False, names_seed=False)
                keywords["progress"] = stack.enter_context(display).update
            return Result(function(*arguments, **keywords).store)

    call.__module__ = __name__  # where pickle looks for it
    return call


open_result = _public(stored.open_result)
run = _public(_run)


def merge(
    parts: Iterable[Part],
    output: str | os.PathLike[str] | None = None,
    *,
    partial: bool = False,
    force: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Join shards, given as results or paths in any order, into a file or else in memory.

    `partial` accepts missing or unfinished ones, and says so. `progress` is called with the
    fraction done.
    """
    return Result(_merge(parts, output, partial, force, progress, _join_rare).store)


def _join_rare(pieces: Iterable[RarePiece], merged: Header, config: Config) -> JoinedRare:
    from switchsim.splitting.runner.join import join_rare  # which a run's shards need not wait for

    return join_rare(pieces, merged, config)


def rare(
    config: ConfigSource | stored.Result,
    output: str | os.PathLike[str] | None = None,
    *,
    error: float = limits.RARE_ERROR,
    time: float | None = None,
    coordinate: str | None = None,
    max_events: float = limits.RARE_EVENTS,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    shard: tuple[int, int] | str | None = None,
    pilot: stored.Result | str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Estimate the rates between a config's fates, however small, to a relative `error`.

    A result, or its path, serves as its own config.

    With a `time`, it estimates the probability of reaching each fate by then. It ends early once a
    sweep point has had `max_events`, or the call `max_seconds`; `complete` is then false.
    `coordinate` is a formula that measures progress, in place of one that is learnt, and `pilot`
    is an earlier result whose pilot is used again. The other arguments are those of `run`.
    """
    from switchsim.report.progress import show_progress
    from switchsim.splitting.runner.job import make_job
    from switchsim.splitting.runner.run import config_of, run_rare

    with show_progress("preparing", quiet=progress is not None or not _in_notebook()):
        job = make_job(
            config_of(config),
            error=error,
            time=time,
            coordinate=coordinate,
            max_events=max_events,
            max_seconds=max_seconds,
            seed=seed,
            workers=workers,
            shard=shard,
        )
        result = run_rare(job, output, pilot=pilot, resume=resume, force=force, progress=progress)
    return Result(result.store)
