from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.kernels._base import ScalarKernel
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.degenerate import StageTables
from switchsim.kernels.task import Task
from switchsim.model.degenerate import Degenerate

class Mark(IntEnum):
    BETWEEN = 0
    ON_PATH = 1
    END_OF_STEP = 2

class LangevinKernel(ScalarKernel):
    def __init__(
        self,
        task: Task,
        initial: Floats,
        fields: Sequence[Any],
        steps: Sequence[tuple[float, float]],
        amplitude: float | None,
    ) -> None: ...

class DegenerateKernel(ScalarKernel):
    def __init__(
        self,
        task: Task,
        models: Sequence[Degenerate],
        program: Program,
        tables: Sequence[StageTables],
        escape: float,
        step: float,
        adaptive: bool,
    ) -> None: ...

class ReplayKernel(ScalarKernel):
    @property
    def waiting(self) -> int: ...
    def __init__(self, task: Task, initial: Floats) -> None: ...
    def feed(self, times: Floats, states: Floats, marks: NDArray[np.int8]) -> None: ...
