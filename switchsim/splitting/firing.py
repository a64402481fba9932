"""How often each reaction would fire in some cells, and making one fire in copies of them."""

from bisect import bisect_right

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.expressions.tree import evaluate
from switchsim.kernels._slots import STATE
from switchsim.kernels.task import TIME
from switchsim.model.circuit import Circuit
from switchsim.model.network import time as network_time
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.variables import is_run_as_network

PROBED_CELLS = 64  # that are kept for each reaction


class Reactions:
    """Those that bear on the fates, by their place in this list.

    A circuit whose complexes are not all state variables has none.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        point = dynamics.point
        self.dynamics = dynamics
        self._columns = dynamics.variables.columns
        self._method = None if is_run_as_network(point) else dynamics.variables.circuit
        genes = range(1, len(point.species) + 1)
        is_named = not self._method or all(f"A1X{gene}" in self._columns for gene in genes)
        self._stages = [network.reactions for network in point.networks] if is_named else [()]
        relevant = {dynamics.variables.names[at] for at in dynamics.relevant}
        self._numbers = [
            at for at, one in enumerate(self._stages[-1]) if not relevant.isdisjoint(one.change)
        ]

    def __len__(self) -> int:
        return len(self._numbers)

    def label(self, reaction: int) -> str:
        return self._stages[-1][self._numbers[reaction]].label

    def changed(self, reaction: int) -> list[int]:
        """As columns of a state."""
        return [self._columns[name] for name in self._stages[-1][self._numbers[reaction]].change]

    def propensities(self, cells: Ints) -> Floats:
        """[reaction, cell], for cells that all have the same time."""
        result = np.zeros((len(self), len(cells)))
        if not result.size:
            return result
        time = float(clocks_of(cells)[0])
        stage = self._stages[bisect_right(self.dynamics.point.starts, time) - 1]
        states = self.dynamics.variables.of(cells)
        values = {name: states[:, at] for name, at in self._columns.items()}
        values[network_time.TIME] = np.asarray(time)
        for row, number in zip(result, self._numbers, strict=True):
            row[:] = evaluate(stage[number].law, values)
            for name, count in stage[number].needs.items():
                row[values[name] < count] = 0
        return np.where(np.isfinite(result) & (result > 0), result, 0)

    def fired(self, reaction: int, cells: Ints) -> Ints:
        """Copies in which it has just fired, each with its own stream."""
        cells = cells.copy()
        change = self._stages[-1][self._numbers[reaction]].change
        counts = cells[:, STATE:].view(np.float64)
        promoters = {}
        for name, amount in change.items():
            if self._method and self._columns[name] >= self.dynamics.variables.recorded:
                promoters[amount] = self._columns[name]
            else:
                counts[:, self._columns[name]] += amount
        if promoters:
            self._move_promoter(cells, promoters[-1], promoters[1])
        self.dynamics.reseed(cells)
        return cells

    def _move_promoter(self, cells: Ints, before: int, after: int) -> None:
        """From one state to another, given as columns: the free promoters, then the complexes."""
        assert self._method
        circuit = self.dynamics.point.models_as(Circuit)[0]
        size = circuit.size

        def gene_and_holder(column: int) -> tuple[int, int]:
            return (column - size, -1) if column < 2 * size else divmod(column - 2 * size, size)

        gene, old = gene_and_holder(before)
        _, new = gene_and_holder(after)
        holders = self._method.holders(cells[:, STATE:]).copy()
        is_own = np.repeat(np.arange(size), circuit.promoters) == gene
        holders[np.arange(len(cells)), np.argmax(is_own & (holders == old), axis=1)] = new
        self._method.set_holders(cells[:, STATE:], holders)


class Firings:
    """For each reaction, how much it fires, and a sample of the cells in which it would."""

    def __init__(self, reactions: Reactions, random: np.random.Generator) -> None:
        self._reactions = reactions
        self._random = random
        self.total = np.zeros(len(reactions))  # by weight
        self.cells: dict[int, Ints] = {}
        self._examined: set[int] = set()

    def add(self, cells: Ints, exposure: Floats | float) -> Floats:
        """`exposure` is each cell's weight times its time. Returns the propensities."""
        propensities = self._reactions.propensities(cells)
        expected = propensities * exposure
        more = expected.sum(axis=1)
        self.total += more
        shares = more / np.where(self.total > 0, self.total, 1)
        replaced = self._random.random((len(more), PROBED_CELLS)) < shares[:, None]
        for reaction in np.flatnonzero(replaced.any(axis=1)).tolist():
            if reaction not in self.cells:
                self.cells[reaction] = np.empty((PROBED_CELLS, cells.shape[1]), np.int64)
            chances = expected[reaction] / more[reaction]
            drawn = self._random.choice(len(cells), replaced[reaction].sum(), p=chances)
            self.cells[reaction][replaced[reaction]] = cells[drawn]
        return propensities

    def next_among(self, candidates: Ints) -> int | None:
        """The one that fires most, of those that have not had their turn."""
        waiting: set[int] = (set(candidates.tolist()) & self.cells.keys()) - self._examined
        if not waiting:
            return None
        reaction = max(sorted(waiting), key=lambda one: self.total[one])
        self._examined.add(reaction)
        return reaction


def clocks_of(cells: Ints) -> Floats:
    return cells.view(np.float64)[:, TIME]
