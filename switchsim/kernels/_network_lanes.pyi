from collections.abc import Sequence

from switchsim.kernels._base import Kernel
from switchsim.kernels.task import Task
from switchsim.model.network.reactions import Network

class NetworkLaneKernel(Kernel):
    def __init__(self, task: Task, models: Sequence[Network]) -> None: ...
