from switchsim.arrays import Ints
from switchsim.kernels._base import Kernel

FATE: int
FATE_SINCE: int
GENERATOR: int
STATE: int

def advance_slots(kernel: Kernel, slots: Ints, budget: int, until: float) -> tuple[int, int]: ...
