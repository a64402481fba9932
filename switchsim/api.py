"""The public `Result`, and the functions that return one.

It adds tables to the result that the lower layers use. They cannot, since `report` is above them.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec

from switchsim.results import result as stored
from switchsim.results.merge import merge as _merge
from switchsim.runner.run import run as _run

_Arguments = ParamSpec("_Arguments")


class Result(stored.Result):
    """The result of a run, in a file or in memory. Iterating over it gives its sweep points."""


def _public(function: Callable[_Arguments, stored.Result]) -> Callable[_Arguments, Result]:
    """The same function, returning the public `Result`."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Result:
        return Result(function(*arguments, **keywords).store)

    call.__module__ = __name__  # where pickle looks for it
    return call


merge = _public(_merge)
open_result = _public(stored.open_result)
run = _public(_run)
