"""The N(2N + 3) reactions of a circuit, whatever its rates are."""

from functools import lru_cache

from switchsim.config.network import MAX_SPECIES, ReactionEntry
from switchsim.errors import BadKey
from switchsim.model.network.equation import equation_text


def unique_name(name: str, taken: set[str]) -> str:
    """A protein may have the name that a promoter or a rate would get."""
    while name in taken:
        name += "_"
    return name


class CircuitReactions:
    """The species are the N proteins, the N free promoters, then the bound ones by promoter."""

    def __init__(self, proteins: tuple[str, ...]) -> None:
        self._taken = set(proteins)
        self._entries: list[ReactionEntry] = []
        # For each parameter, the circuit's array and the place in it.
        self.rates: dict[str, tuple[str, tuple[int, ...]]] = {}
        genes = range(len(proteins))
        free = [self._unique(f"A{gene + 1}") for gene in genes]
        bound = {(i, m): self._unique(f"A{i + 1}X{m + 1}") for i in genes for m in genes}
        self.species = (*proteins, *free, *bound.values())
        for i, protein in enumerate(proteins):
            self._add([free[i]], [free[i], protein], "basal", i)
            self._add([bound[i, i]], [bound[i, i], protein], "production", i)
            self._add([protein], [], "degradation", i)
            for m, other in enumerate(proteins):
                self._add([free[i], other], [bound[i, m]], "binding", i, m)
                self._add([bound[i, m]], [free[i], other], "unbinding", i, m)
        self.entries = tuple(self._entries)

    def _unique(self, name: str) -> str:
        name = unique_name(name, self._taken)
        self._taken.add(name)
        return name

    def _add(self, reactants: list[str], products: list[str], rate: str, *at: int) -> None:
        numbers = "_".join(str(index + 1) for index in at)
        parameter = self._unique(f"{rate}_{numbers}")
        self.rates[parameter] = (rate, at)
        left = tuple((name, 1) for name in reactants)
        right = tuple((name, 1) for name in products)
        self._entries.append(ReactionEntry(equation=equation_text(left, right), rate=parameter))


@lru_cache(maxsize=4)
def circuit_reactions(proteins: tuple[str, ...]) -> CircuitReactions:
    """The same object for every stage and sweep point, so that they share one compiled network."""
    n = len(proteins)
    count = n * (n + 2)
    if count > MAX_SPECIES:
        problem = f"gives {count:,} species as a network; the limit is {MAX_SPECIES:,}"
        raise BadKey("circuit.N", problem, n)
    return CircuitReactions(proteins)
