"""The fate rule of each stage, as the tables of kernels/c/common/fates.h."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.expressions.tree import Call
from switchsim.kernels.compile.bytecode import Program
from switchsim.model.fate_rule import FateRule, Threshold

_WORDS = ("species", "above", "if_undefined", "routine", "first", "last")
_TEST = np.dtype([("level", "f8"), *((name, "i4") for name in _WORDS)], align=True)
_FORMULA = -1  # in the place of a species


@dataclass(frozen=True, eq=False)
class FateTables:
    rules: tuple[FateRule, ...]  # by stage
    stage: NDArray[np.int32]
    clause: NDArray[np.int32]
    test: NDArray[Any]
    input: NDArray[np.int32]
    code: NDArray[np.int32]
    registers: Floats

    @property
    def fates(self) -> int:
        return self.rules[0].fates


def tabulate_fates(rules: Sequence[FateRule]) -> FateTables:
    """Stages that have one rule, as the same object, share its rows."""
    distinct = list(dict.fromkeys(rules))
    formulas = [formula for rule in distinct for formula in rule.formulas()]
    program = Program(rules[0].species if formulas else ())
    inputs: list[int] = []
    formula_rows: dict[Call, tuple[float, ...]] = {}
    for formula in formulas:
        first = len(inputs)
        inputs += [program.inputs[name] for name in formula.names]
        formula_rows[formula] = (0.0, _FORMULA, 0, 0, program.add(formula), first, len(inputs))

    clauses: list[tuple[int, ...]] = []
    tests: list[tuple[float, ...]] = []
    spans = {}
    for rule in distinct:
        spans[rule] = (len(clauses), len(clauses) + len(rule.clauses))
        for clause in rule.clauses:
            clauses.append((clause.fate, clause.enters, len(tests), len(tests) + len(clause.tests)))
            for test in clause.tests:
                if isinstance(test, Threshold):
                    row = (test.boundary, test.species, test.above, test.if_undefined, 0, 0, 0)
                    tests.append(row)
                else:
                    tests.append(formula_rows[test])
    return FateTables(
        rules=tuple(rules),
        stage=np.array([spans[rule] for rule in rules], np.int32),
        clause=np.array(clauses, np.int32),
        test=np.array(tests, _TEST),
        input=np.array(inputs, np.int32),
        code=program.code,
        registers=program.registers,
    )
