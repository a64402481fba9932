"""Values of a [genes] model that are valid, but seldom mean what their writer meant."""

from collections.abc import Iterator
from contextlib import suppress

from switchsim.config.dotted import join_key
from switchsim.config.genes import GenesSection
from switchsim.config.schema import Config
from switchsim.errors import BadKey, quote
from switchsim.expressions.parser import name_text, parse
from switchsim.expressions.tree import LOGICAL, Call, Expression, ExpressionError
from switchsim.model.genes.rules import FALSE
from switchsim.model.genes.wiring import Wiring, wiring_of


def genes_warnings(config: Config) -> list[BadKey]:
    assert config.genes
    wiring = wiring_of(config.genes)
    found = list(wiring.warnings)
    if not config.schedule and not config.sweep:  # either may give the gene another rule
        found += _idle_signals(config.genes, wiring)
    if config.fates and config.fates.when:
        for fate, source in config.fates.when.items():
            with suppress(ExpressionError):  # refused when its sweep point is built
                found += _bare_genes(fate, source, wiring)
    return found


def _idle_signals(section: GenesSection, wiring: Wiring) -> Iterator[BadKey]:
    if not isinstance(section.production, dict):
        return
    for gene, value in section.production.items():
        if isinstance(value, str) and wiring.rules.get(gene) == FALSE:
            problem = f'has no effect, since the rule of {quote(gene)} is false; make that "true"'
            yield BadKey(join_key("genes", "production", gene), problem, value)


def _bare_genes(fate: str, source: str, wiring: Wiring) -> Iterator[BadKey]:
    """A condition that is written like a rule."""
    bare = [name for name in _names_as_truths(parse(source)) if name in wiring.rules]
    if bare:
        problem = (
            f"takes {quote(bare[0])} as true from one molecule on, unlike a rule; "
            f"compare it with a level, as in {name_text(bare[0])} > 50"
        )
        yield BadKey(join_key("fates", "when", fate), problem, source)


def _names_as_truths(condition: Expression) -> Iterator[str]:
    if isinstance(condition, str):
        yield condition
    elif isinstance(condition, Call) and condition.function in LOGICAL:
        for argument in condition.arguments:
            yield from _names_as_truths(argument)
