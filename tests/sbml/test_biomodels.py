"""The curated BioModels (Malik-Sheriff and others, 2020), as they are published.

`pytest -m slow -s -n 0 tests/sbml/test_biomodels.py` tries every model, and prints the table.
"""

import re
from collections import defaultdict

import numpy as np
import pytest
from biomodels import TRIAL, published_models, runnable
from support import TOLERANCE, z_scores

import switchsim

pytest.importorskip("libsbml")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:the SBML model")]

MIN_RUNNING = 350
# What the first refusal says, by its cause.
CAUSES = {
    "rate rule": "rate rule",
    "algebraic rule": "algebraic rule",
    "delay": "has a delay|uses delay",
    "fractional stoichiometry": "fractional stoichiometry",
    "required package": "requires the package",
    "fast reaction": "marked fast",
    "every species set by a rule, or none": "every species set|has no species",
    "mixed units of substance": "in both",
    "a value or law is left out": "has no value|no kinetic law",
    "a law is undefined or infinite": "propensity (NaN|infinity)|comes to (nan|inf)",
    "an amount is negative or too large": "whole number|too large|overflows",
    "may wait for ever, so needs run.time": "no event came",
}


def verdict(text, folder):
    """Any error but ours is a crash, and fails the test."""
    try:
        network = runnable(text, folder)
    except switchsim.SwitchsimError as error:
        causes = (cause for cause, words in CAUSES.items() if re.search(words, str(error)))
        return next(causes, "other")
    return 'runs with "signed"' if "net_laws" in network else "runs"


def test_most_models_run(tmp_path):
    by_verdict = defaultdict(list)
    for number, text in published_models():
        by_verdict[verdict(text, tmp_path)].append(number)
    print()
    for cause, numbers in sorted(by_verdict.items(), key=lambda item: -len(item[1])):
        listed = "" if cause == "runs" else " ".join(map(str, sorted(numbers)))
        print(f"{cause:38} {len(numbers):4}  {listed}")
    assert len(by_verdict["runs"]) + len(by_verdict['runs with "signed"']) >= MIN_RUNNING


@pytest.mark.parametrize("number", [203, 209, 507])
def test_the_first_advice_on_units_gives_workable_counts(number):
    ((_, text),) = published_models([number])
    with pytest.raises(switchsim.InputError) as refusal:
        switchsim.load_config({"network": {"sbml_text": text}})
    size = float(re.search(r"molecules_per_unit to ([0-9.e+-]+)", str(refusal.value))[1])
    network = {"sbml_text": text, "molecules_per_unit": size}
    point = switchsim.run({"network": network, "run": TRIAL}).point()
    assert point["end_time"].min() > 1
    assert 100 < point["final_state"].max() < 1e6


def test_the_schlogl_model_has_its_exact_law():
    """Model 485 is a birth-death chain, whose law is a product of ratios."""
    ((_, text),) = published_models([485])
    x = np.arange(400)
    up = 3 * x * (x - 1) / 25 + 12.5
    down = 0.6 * x * (x - 1) * (x - 2) / 25**2 + 2.95 * x
    law = np.cumprod([1, *(up[:-1] / down[1:])])
    network = {"sbml_text": text}
    solved = switchsim.exact({"network": network})["points"][0]
    assert solved["mean"][0] == pytest.approx(x @ law / law.sum())


def test_the_schlogl_model_agrees_with_copasi():
    basico = pytest.importorskip("basico")
    ((_, text),) = published_models([485])
    model = basico.load_model_from_string(text)
    basico.set_model_unit(quantity_unit="#", model=model)
    basico.set_species("X", exact=True, initial_particle_number=1, model=model)
    options = {"method": "directMethod", "use_seed": True, "use_numbers": True, "model": model}
    theirs = [
        basico.run_time_course(duration=20, intervals=1, seed=seed, **options)["X"].iloc[-1]
        for seed in range(1, 401)
    ]

    def ours(k3):
        network = {"sbml_text": text, "parameters": {"k3": k3}}
        run = {"time": 20, "trajectories": 4000, "seed": 1}
        return switchsim.run({"network": network, "run": run}).point()["final_state"][:, 0].mean()

    print(f"\nmean X at time 20: COPASI {np.mean(theirs):.1f}, ours {ours(0.25):.1f}")
    allowed = TOLERANCE * np.sqrt(1 + 400 / 4000)
    assert z_scores(theirs, ours(0.25)) < allowed < z_scores(theirs, ours(0.3))
