"""The reactions of a regulatory network, whatever its rates are."""

from functools import lru_cache

from switchsim.config.network import ReactionEntry
from switchsim.errors import quote
from switchsim.expressions.parser import name_text, parse, to_text
from switchsim.expressions.tree import Expression, ExpressionError, call, names_in
from switchsim.model.genes.probability import probability
from switchsim.model.genes.wiring import Wiring, too_long
from switchsim.model.network.equation import equation_text

INTACT = "intact"  # a parameter of each gene: 1, or 0 when it is knocked out


def mrna_of(gene: str) -> str:
    return f"{gene}_mRNA"


class GeneReactions:
    """Every rate of every gene is a parameter, so new values never change the structure."""

    def __init__(self, wiring: Wiring, genes: tuple[str, ...], has_mrna: bool) -> None:
        self._wiring = wiring
        self._taken = {*genes, *map(mrna_of, genes)}
        self._absent: dict[str, Expression] = {}
        self._entries: list[ReactionEntry] = []
        # The parameter of each key of [genes], or of INTACT, and each gene.
        self.parameters: dict[tuple[str, str], str] = {}
        for gene in genes:
            if has_mrna:
                self._add_mrna(gene)
            else:
                self._add_transcription(gene, gene)
            self._add([gene], [], "degradation", gene)
        self.entries = tuple(self._entries)

    def _add_mrna(self, gene: str) -> None:
        mrna = mrna_of(gene)
        if mrna in self._wiring.rules:
            problem = f"{quote(mrna)} is also the name of the mRNA of {quote(gene)}; rename it"
            raise self._wiring.places[mrna].fault(problem)
        self._add_transcription(gene, mrna)
        self._add([mrna], [], "mrna.degradation", gene)
        self._add([mrna], [mrna, gene], "mrna.translation", gene)

    def _add_transcription(self, gene: str, product: str) -> None:
        rule = self._wiring.rules[gene]
        intact = self._parameter(INTACT, gene)
        basal = self._parameter("basal", gene)
        production = self._parameter("production", gene)
        try:
            chance = probability(rule, self._chance_of_absence)
            induced = production if chance == 1 else call("*", production, chance)
            law = to_text(call("*", intact, call("+", basal, induced)))
            parse(law)  # text has limits of its own
        except ExpressionError:
            raise too_long(gene, len(names_in(rule)), self._wiring.places[gene]) from None
        equation = equation_text((), ((product, 1),))
        self._entries.append(ReactionEntry(equation=equation, propensity=law))

    def _chance_of_absence(self, gene: str) -> Expression:
        """A regulator's only Hill term. It is smooth at 0, and goes to 0 if the power overflows."""
        if gene not in self._absent:
            ratio = call("/", gene, self._parameter("threshold", gene))
            power = call("^", ratio, self._parameter("hill", gene))
            self._absent[gene] = call("/", 1.0, call("+", 1.0, power))
        return self._absent[gene]

    def _add(self, reactants: list[str], products: list[str], key: str, gene: str) -> None:
        left = tuple((name, 1) for name in reactants)
        right = tuple((name, 1) for name in products)
        rate = name_text(self._parameter(key, gene))
        self._entries.append(ReactionEntry(equation=equation_text(left, right), rate=rate))

    def _parameter(self, key: str, gene: str) -> str:
        name = f"{key.replace('.', '_')}_{gene}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self.parameters[key, gene] = name
        return name


@lru_cache(maxsize=16)
def gene_reactions(wiring: Wiring, genes: tuple[str, ...], has_mrna: bool) -> GeneReactions:
    """The same object for every stage and sweep point, so that they share one compiled network."""
    return GeneReactions(wiring, genes, has_mrna)
