"""A circuit's rates as formulas, for when some key follows time or differs between cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from switchsim.config.circuit import CircuitSection, RatesSection
from switchsim.expressions.tree import Expression, call, substitute
from switchsim.model.symbols import Symbols, Value
from switchsim.model.vectors import check_square

Place = tuple[int, ...]  # a gene, or a promoter and a protein


@dataclass(frozen=True, eq=False)
class CircuitFormulas:
    """The arrays of a `Circuit`, entry by entry, in terms of the names in `symbols`."""

    symbols: Symbols
    R: Expression
    rates: Mapping[str, Mapping[Place, Expression]]

    def numbers_at(self, time: float) -> dict[str, Any]:
        """R, and the array of each kind of rate, as they are at this time."""
        values = self.symbols.values_at(time)
        arrays: dict[str, Any] = {"R": substitute(self.R, values)}
        for name, formulas in self.rates.items():
            numbers = {one: substitute(one, values) for one in set(formulas.values())}
            shape = np.add(max(formulas), 1)
            arrays[name] = np.array([numbers[one] for one in formulas.values()]).reshape(shape)
        return arrays


def circuit_formulas(
    circuit: CircuitSection, rates: RatesSection, symbols: Symbols
) -> CircuitFormulas:
    """The same rates as `circuit_of_stage` works out in numbers."""
    n = circuit.N
    size = symbols.read(circuit.R, "circuit.R")

    def by_gene(name: str, factor: Expression) -> dict[Place, Expression]:
        values = symbols.each(getattr(rates, name), n, f"rates.{name}")
        return {(gene,): substitute(call("*", factor, x), {}) for gene, x in enumerate(values)}

    formulas = {
        "basal": by_gene("basal", size),
        "production": by_gene("production", size),
        "degradation": by_gene("degradation", 1.0),
        "binding": _matrix(rates.binding, n, "rates.binding", symbols),
    }
    if rates.unbinding is not None:
        formulas["unbinding"] = _matrix(rates.unbinding, n, "rates.unbinding", symbols)
        return CircuitFormulas(symbols, size, formulas)

    assert circuit.kappa is not None
    assert circuit.gamma is not None
    kappa = symbols.each(circuit.kappa, n, "circuit.kappa")
    gamma = symbols.read(circuit.gamma, "circuit.gamma")
    formulas["unbinding"] = {}
    for (promoter, protein), rate in formulas["binding"].items():
        association = kappa[promoter] if promoter == protein else gamma
        binding, unbinding = _from_association(rate, association, symbols)
        formulas["binding"][promoter, protein] = binding
        formulas["unbinding"][promoter, protein] = unbinding
    return CircuitFormulas(symbols, size, formulas)


def _from_association(
    rate: Expression, association: float | str, symbols: Symbols
) -> tuple[Expression, Expression]:
    """Binding and unbinding. A constant of 0 stops binding, and releases as if it were 1."""
    if isinstance(association, str) and symbols.stays_positive(association):
        return rate, call("/", rate, association)
    is_zero = call("==", association, 0.0)
    binding = call("if", is_zero, 0.0, rate)
    unbinding = call("/", rate, call("if", is_zero, 1.0, association))
    return substitute(binding, {}), substitute(unbinding, {})


def _matrix(
    value: Value | Sequence[Sequence[Value]], n: int, key: str, symbols: Symbols
) -> dict[Place, Expression]:
    if isinstance(value, float | int | str):
        if not symbols.is_drawn_in_part(key):
            return dict.fromkeys(np.ndindex(n, n), symbols.read(value, key))
        value = [[value] * n] * n
    check_square(value, n, key)
    rows = [symbols.each(row, n, f"{key}.{promoter}") for promoter, row in enumerate(value)]
    return {(i, m): rows[i][m] for i, m in np.ndindex(n, n)}
