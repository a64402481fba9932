"""What a user must know of how a [network] is simulated. Results keep it, for `analyze`."""

import math

from switchsim.config.imported import ImportedNetwork, Rounded, some_of
from switchsim.config.network import whole_amount
from switchsim.config.schema import Config, origin_of
from switchsim.errors import quote
from switchsim.expressions.parser import parse
from switchsim.expressions.tree import evaluate
from switchsim.model.network.reactions import Network

# Keys of a stored point's notes.
NOTICES = "notices"
SIGNED_LAWS = "signed_laws"
METHOD_WARNINGS = "method_warnings"
NOISY_SPECIES = "noisy_species"  # those whose noise is taken to be Gaussian

_MAX_SILENT_ROUNDING = 0.1  # as a share of the amount


def sbml_notices(config: Config, network: Network) -> tuple[str, ...]:
    """The liberties taken in reading any SBML model, for a first stage and its network."""
    section = config.network
    read_sbml = origin_of(config).read_sbml
    if section is None or section.sbml_text is None or read_sbml is None:
        return ()
    imported = read_sbml(section)
    kept = [one for one in imported.rounded if one.by_event or one.name not in section.species]
    sizeless = _fractions_as_molecules(imported, network) if not section.molecules_per_unit else []
    return (*_rounding(kept, network), *sizeless, *imported.notices)


def _fractions_as_molecules(imported: ImportedNetwork, network: Network) -> list[str]:
    """The Langevin equation takes fractions, but they suggest that the amounts are no counts."""
    is_advised = any(imported.size_advice in notice for notice in imported.notices)
    if is_advised or network.section.is_discrete or not network.section.has_noise:
        return []
    reacting = {name for reaction in network.reactions for name in reaction.change}
    amounts = zip(network.counted, network.initial.tolist(), strict=True)
    names = [name for name, amount in amounts if name in reacting and whole_amount(amount) is None]
    if not names:
        return []
    return [
        f"the SBML model starts {some_of(names)} at no whole number, yet the noise takes its "
        f"amounts for molecules. If they are not, {imported.size_advice}"
    ]


def _rounding(rounded: list[Rounded], network: Network) -> list[str]:
    moved = {}
    for name, formula, _ in rounded:
        amount = float(evaluate(parse(formula), network.start))
        count = math.floor(amount + 0.5) if 0 < amount < math.inf else amount
        if abs(count - amount) > _MAX_SILENT_ROUNDING * abs(amount):
            moved[name] = (count, amount)
    if not moved:
        return []
    worst, *others = sorted(moved, key=lambda name: moved[name][0])  # a count of 0 matters most
    count, amount = moved[worst]
    likewise = f", and likewise {some_of(others)}" if others else ""
    return [
        f"the SBML model has {amount:.3g} molecules of {quote(worst)}, which is rounded to "
        f"{count}{likewise}; raise network.molecules_per_unit to keep such amounts"
    ]
