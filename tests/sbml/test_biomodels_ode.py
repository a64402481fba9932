"""The rate equations of the curated BioModels, against libRoadRunner.

`pytest -m slow -s -n 0 tests/sbml/test_biomodels_ode.py` tries every model, and prints the figures.
"""

from contextlib import suppress

import numpy as np
import peer_ode
import pytest
from biomodels import published_models

import switchsim

libsbml = pytest.importorskip("libsbml")
roadrunner = pytest.importorskip("roadrunner")
pytestmark = pytest.mark.slow

AGREEMENT = 1e-4
MIN_AGREEING = 395
# libRoadRunner's relative and absolute tolerances. It gets the next if it fails or disagrees.
TOLERANCES = (1e-10, 1e-14), (1e-12, 1e-30), (1e-8, 1e-10)

MISSED_EQUALITY = 721, 995, 1043
EXPLAINED = {
    **dict.fromkeys([*MISSED_EQUALITY, 829], "libRoadRunner never fires a trigger `time == T`"),
    **dict.fromkeys([285, 293, 393], "it is in a value that is 0 but for the solvers' errors"),
    435: "rounding tips libRoadRunner off a saddle between two cells that start alike",
}
UNSOLVABLE = {723: "it blows up", 775: "its own function rateOf gives NaN"}


def least_difference(solution, text):
    """Infinite if libRoadRunner cannot solve the model."""
    least = np.inf
    for tolerances in TOLERANCES:
        with suppress(RuntimeError):
            theirs = peer_ode.theirs(roadrunner, text, *tolerances)
            least = min(least, peer_ode.difference(solution, theirs))
        if least < AGREEMENT:
            break
    return least


def test_every_disagreement_is_explained():
    differences = {}
    unsolved = set()
    for number, text in published_models():
        try:
            differences[number] = least_difference(peer_ode.ours(text), text)
        except switchsim.InputError:
            continue
        except switchsim.RunError:
            unsolved.add(number)
    agreeing = np.array([share for share in differences.values() if share < AGREEMENT])
    disagreeing = {number for number, share in differences.items() if share >= AGREEMENT}
    print(f"\n{len(differences)} solved, and {sorted(unsolved)} not; {sorted(disagreeing)} differ")
    closely = (agreeing < 1e-6).sum()
    print(f"{len(agreeing)} agree, {closely} to 1e-6; the median is {np.median(agreeing):.1g}")
    assert disagreeing <= EXPLAINED.keys()
    assert unsolved <= UNSOLVABLE.keys()
    assert len(agreeing) >= MIN_AGREEING


def test_it_agrees_once_an_equality_of_time_is_an_inequality():
    for _, text in published_models(MISSED_EQUALITY):
        document = libsbml.readSBMLFromString(text)
        for event in document.getModel().getListOfEvents():
            trigger = event.getTrigger().getMath()
            if trigger.getType() == libsbml.AST_RELATIONAL_EQ:
                trigger.setType(libsbml.AST_RELATIONAL_GEQ)
        rewritten = libsbml.writeSBMLToString(document)
        assert least_difference(peer_ode.ours(text), rewritten) < AGREEMENT


def test_a_slightly_wrong_rate_disagrees():
    ((_, text),) = published_models([507])
    document = libsbml.readSBMLFromString(text)
    law = document.getModel().getReaction(0).getKineticLaw()
    law.setMath(libsbml.parseL3Formula(f"1.001 * ({libsbml.formulaToL3String(law.getMath())})"))
    assert least_difference(peer_ode.ours(text), text) < AGREEMENT
    assert least_difference(peer_ode.ours(libsbml.writeSBMLToString(document)), text) > AGREEMENT
