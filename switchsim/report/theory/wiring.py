"""The wiring of a [genes] model, as `theory` reports it."""

from collections.abc import Iterator
from typing import Any

from rich.console import RenderableType
from rich.table import Table

from switchsim.expressions.parser import to_text
from switchsim.model.genes.edges import Sign
from switchsim.model.genes.model import Genes
from switchsim.model.genes.rules import FALSE, TRUE
from switchsim.report.numbers import plural

_CONSTANT_RULES = {TRUE: "true", FALSE: "false"}


def _rule_texts(model: Genes) -> dict[str, str]:
    return {
        gene: _CONSTANT_RULES[rule] if isinstance(rule, float) else to_text(rule)
        for gene, rule in model.wiring.rules.items()
    }


def wiring_data(model: Genes) -> dict[str, Any]:
    edges = [
        {"source": edge.source, "target": edge.target, "sign": edge.sign.name.lower()}
        for edge in model.wiring.edges
    ]
    return {"rules": _rule_texts(model), "edges": edges}


def wiring_text(model: Genes) -> Iterator[RenderableType]:
    signs = [edge.sign for edge in model.wiring.edges]
    counts = (
        f"{signs.count(Sign.ACTIVATES):,} activating, {signs.count(Sign.REPRESSES):,} repressing"
    )
    if Sign.BOTH in signs:
        counts += f", {signs.count(Sign.BOTH):,} with both signs"
    yield f"Wiring: {plural(len(model.genes), 'gene')}, {plural(len(signs), 'edge')} ({counts})\n"
    table = Table(box=None, pad_edge=False)
    table.add_column("gene", overflow="fold")
    table.add_column("is induced when", overflow="fold")
    for gene, rule in _rule_texts(model).items():
        table.add_row(gene, f"{rule} (knocked out)" if gene in model.knockout else rule)
    yield table
