from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.kernels.compile.dependencies import Arrays

class Verdict(IntEnum):
    CLEAR = 0
    UNPROVEN = 1
    SUSPECT = 2
    PASSED = 3

class ThresholdScanner:
    def __init__(self, arrays: Arrays, band: float) -> None: ...
    def set_noise(self, noise: Floats) -> None: ...
    def values(self, points: Floats) -> Floats: ...
    def bands_at(self, points: Floats) -> list[int]: ...
    def scan(self, times: Floats, points: Floats) -> NDArray[np.int8]: ...
