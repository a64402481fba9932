"""Which instruction set the kernels use."""

import os
from functools import cache

from switchsim.errors import RunError
from switchsim.kernels._base import best_instructions

NAMES = ("portable", "avx2", "avx512")  # as numbered in c/common/instruction_sets.h


@cache  # a virtual machine is slow to answer
def available() -> tuple[str, ...]:
    """The instruction sets that this machine can run, with the quickest last."""
    return NAMES[: best_instructions() + 1]


def instruction_set() -> str:
    """The quickest, unless SWITCHSIM_INSTRUCTIONS or SWITCHSIM_PORTABLE=1 asks for another."""
    if os.environ.get("SWITCHSIM_PORTABLE", "") not in ("", "0"):
        return "portable"
    name = os.environ.get("SWITCHSIM_INSTRUCTIONS") or available()[-1]
    if name not in available():
        raise RunError(
            f"SWITCHSIM_INSTRUCTIONS = {name!r}: not an instruction set of this machine; "
            f"unset it, or use one of {', '.join(available())}"
        )
    return name


def chosen_instructions() -> int:
    """The number by which C knows `instruction_set()`."""
    return NAMES.index(instruction_set())
