"""A degenerate system as the routines and tables behind its kernel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.expressions.tree import call, substitute
from switchsim.kernels.compile.bytecode import Program
from switchsim.model.degenerate import Degenerate
from switchsim.model.signal_pieces import Pieces


class StageTables(NamedTuple):
    """Whole numbers are rows of a program whose inputs are x, y and time."""

    phi: int
    factors: list[int]  # f and g
    rates: Floats
    noise: list[int]  # empty without signals, as are the rest
    edges: Floats
    jumps: NDArray[np.bool_]  # by edge


def add_stage(program: Program, model: Degenerate, pieces: Pieces) -> StageTables:
    """With signals, alpha and beta become parts of f and g."""
    formulas = model.formulas
    if formulas is None:
        phi, f, g = map(program.add, (model.phi, model.f, model.g))
        return StageTables(phi, [f, g], model.rates, [], np.empty(0), np.empty(0, bool))
    alpha, beta = formulas.rates
    factors = formulas.factors
    parts = (factors["phi"], call("*", alpha, factors["f"]), call("*", beta, factors["g"]))
    phi, f, g = (program.add(substitute(part, model.signals)) for part in parts)
    noise = [program.add(substitute(part, model.signals)) for part in formulas.noise]
    jumps = np.isin(pieces.edges, pieces.jumps)
    return StageTables(phi, [f, g], np.ones(2), noise, pieces.edges, jumps)
