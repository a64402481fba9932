"""Thresholds, as the arrays of a `ThresholdScanner` in kernels/_thresholds.pyx."""

from collections.abc import Sequence, Set

import numpy as np

from switchsim.expressions.bounds import with_clamped_mod
from switchsim.expressions.thresholds import Threshold, is_linear
from switchsim.expressions.tree import names_in
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.dependencies import Arrays


def tabulate_thresholds(
    inputs: Sequence[str], moving: Set[str], exact: Sequence[Threshold], banded: Sequence[Threshold]
) -> Arrays:
    """The exact ones come first. The last input is the time."""
    program = Program(inputs)
    rows = []
    reads: list[int] = []
    for number, threshold in enumerate([*exact, *banded]):
        routine = program.add(with_clamped_mod(threshold.value))
        has_band = number >= len(exact)
        first = len(reads)
        reads += [program.inputs[name] for name in names_in(threshold.value)]
        is_straight = is_linear(threshold.value, {*moving, inputs[-1]})
        kind = (threshold.is_rounding, threshold.side_at_0, has_band, is_straight)
        rows.append((routine, *kind, first, len(reads)))
    is_ranged = np.zeros(len(program.registers), np.int8)
    is_ranged[[*reads, *program.temporaries]] = 1
    return {
        "code": program.code,
        "registers": program.registers,
        "is_ranged": is_ranged,
        "threshold": np.array(rows, np.int32),
        "reads": np.array(reads, np.int32),
        "moves": np.array([name in moving for name in inputs], np.int8),
    }
