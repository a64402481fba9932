"""Conservation laws: the sums of amounts that no reaction changes."""

from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints

_ROUNDING = 1e-9  # the coefficients are ratios of small whole numbers


class Conservation(NamedTuple):
    """Each law has the coefficient 1 for a species of its own, which no other law holds."""

    laws: Floats  # [law, species]
    dependent: Ints  # those species, by law
    independent: Ints  # all others

    @property
    def link(self) -> Floats:
        """[species, independent species]: how all amounts follow a change in those."""
        link = np.zeros((self.laws.shape[1], len(self.independent)))
        link[self.independent] = np.eye(len(self.independent))
        link[self.dependent] = -self.laws[:, self.independent]
        return link


def conservation_laws(stoichiometry: Floats | Ints) -> Conservation:
    """Those of changes given as [reaction, species]. Earlier species are made the dependent ones.

    Models list free species before their complexes, so that tends to give sums with no minus.
    """
    from scipy.linalg import null_space  # slow to load

    reactions, size = stoichiometry.shape
    laws = null_space(stoichiometry.astype(float)).T if reactions and size else np.eye(size)
    dependent: list[int] = []
    for species in range(size):
        done = len(dependent)
        if done == len(laws):
            break
        largest = done + int(np.argmax(abs(laws[done:, species])))
        if abs(laws[largest, species]) < _ROUNDING:
            continue
        pivot = laws[largest] / laws[largest, species]
        laws[largest] = laws[done]
        laws -= np.outer(laws[:, species], pivot)
        laws[done] = pivot
        dependent.append(species)
    whole = np.round(laws)
    laws = np.where(abs(laws - whole) < _ROUNDING, whole, laws) + 0.0  # the sum turns -0 into 0
    columns = np.array(dependent, np.int64)
    return Conservation(laws, columns, np.setdiff1d(np.arange(size), columns))
