import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints

def thin(
    counts: Floats, probability: float, pools: NDArray[np.uint32], trajectories: Ints
) -> None: ...
