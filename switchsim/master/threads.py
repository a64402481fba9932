"""Keeping the linear algebra to one thread."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "OMP_NUM_THREADS")


@cache
def _controller() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and importing the solver has loaded them all."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Unless the user has chosen a number.

    Elimination makes thousands of small products, each of which waits for all its threads. When
    other work holds a core, that takes ten times as long as using one thread.
    """
    if any(os.environ.get(name) for name in _SETTINGS):
        yield
        return
    with _controller().limit(limits=1, user_api="blas"):
        yield
