"""The public `Result`, and the functions that return one.

It adds what a notebook wants to the result that the lower layers use, which cannot import `report`.
"""

import functools
import multiprocessing
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING, Any, ParamSpec

from switchsim.errors import InputError, quote
from switchsim.results import result as stored
from switchsim.results.merge import merge as _merge
from switchsim.results.point import PointResult
from switchsim.runner.run import run as _run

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


merge = _public(_merge)
open_result = _public(stored.open_result)
run = _public(_run)
