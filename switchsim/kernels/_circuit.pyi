from collections.abc import Sequence

from switchsim.kernels._base import Kernel, ScalarKernel
from switchsim.kernels.task import Task
from switchsim.model.circuit import Circuit

LANE_GENES: int

def draw_only(events: int) -> float: ...
def suits_pools(circuit: Circuit) -> bool: ...

class LaneKernel(Kernel):
    def __init__(
        self, task: Task, circuits: Sequence[Circuit], large_counts: bool = False
    ) -> None: ...

class StructuredKernel(ScalarKernel):
    def __init__(self, task: Task, circuits: Sequence[Circuit]) -> None: ...
