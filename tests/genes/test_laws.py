"""What a [genes] model does, against reactions written by hand and closed forms."""

import math

import numpy as np
import pytest
from genes.models import model
from support import CONFIGS, TOLERANCE, outside_file, z_scores

import switchsim
from switchsim.expressions.parser import parse
from switchsim.expressions.tree import evaluate
from switchsim.model.point import build_point

SWITCH = {
    "edges": ["A -> A", "A -| B", "B -| A"],
    "basal": 0.5,
    "production": {"A": 4, "B": 3},
    "degradation": 1,
    "threshold": {"A": 4, "B": 6},
    "hill": {"A": 2, "B": 3},
    "initial": {"A": 5},
    "mrna": {"translation": 4, "degradation": 2},
}
LINEAGES = {
    "erythrocyte": "Klf1 > 60 and Fli1 < 15",
    "megakaryocyte": "Fli1 > 60 and Klf1 < 15",
    "monocyte": "EgrNab > 60 and Gfi1 < 15",
    "granulocyte": "Gfi1 > 60 and PU1 > 60 and cJun < 15",
}
# Of 10,000 cells of the same model, written out as a [network]; for no knockout, PU1 and Klf1.
REFERENCE_CELLS = 10_000
REFERENCE_SHARES = [[0.138, 0.140, 0, 0.723], [0.505, 0.495, 0, 0], [0, 0.278, 0, 0.722]]


def written_out(translation=4):
    laws = {
        "A": "0.5 + 4 * A^2 / (16 + A^2) * 216 / (216 + B^3)",
        "B": "0.5 + 3 * 16 / (16 + A^2)",
    }
    reactions = []
    for gene, law in laws.items():
        reactions += [
            {"equation": f"0 -> m{gene}", "propensity": law},
            {"equation": f"m{gene} -> 0", "rate": 2},
            {"equation": f"m{gene} -> m{gene} + {gene}", "rate": translation},
            {"equation": f"{gene} -> 0", "rate": 1},
        ]
    return {"network": {"species": {"A": 5, "B": 0, "mA": 0, "mB": 0}, "reactions": reactions}}


def final_states(config, seed, cells=8000, time=5):
    run = {"trajectories": cells, "time": time, "seed": seed}
    record = {"samples": 2, "keep": 0}
    return switchsim.run(config | {"run": run, "record": record}, workers=1).point()["final_state"]


def test_a_switch_with_mrna_has_the_reactions_that_one_would_write():
    ours = model(**SWITCH).as_network()
    theirs = build_point(switchsim.load_config(written_out())).model
    states = np.random.default_rng(1).integers(0, 20, (200, 4))
    np.testing.assert_array_equal(ours.stoichiometry, theirs.stoichiometry)
    np.testing.assert_array_equal(ours.initial, theirs.initial)
    np.testing.assert_allclose(ours.propensities(states), theirs.propensities(states), 1e-13)


def test_a_switch_with_mrna_runs_as_its_network_does_and_not_as_a_slightly_other_one():
    ours = final_states({"genes": SWITCH}, seed=1, cells=20_000)
    same = final_states(written_out(), seed=2, cells=20_000)
    other = final_states(written_out(translation=4.2), seed=2, cells=20_000)
    assert z_scores(ours - same, 0).max() < TOLERANCE
    assert z_scores(ours**2 - same**2, 0).max() < TOLERANCE
    assert z_scores(ours - other, 0).max() > TOLERANCE


def test_a_later_knockout_stops_transcription_and_leaves_the_rest_to_decay():
    """From m mRNAs, decay at 2 and translation at 4 leave 4 m (e^-t - e^-2t) proteins."""
    mrna = {"translation": 4, "degradation": 2, "initial": 5}
    genes = {"rules": {"A": "true"}, "basal": 2, "production": 8, "degradation": 1}
    genes |= {"initial": 20, "mrna": mrna}  # the stationary means
    config = {"genes": genes, "schedule": [{"time": 1, "set": {"genes.knockout": "A"}}]}
    states = final_states(config, seed=3, time=2)

    def means(waited):
        protein = 20 * math.exp(-waited) + 4 * 5 * (math.exp(-waited) - math.exp(-2 * waited))
        return [protein, 5 * math.exp(-2 * waited)]

    assert z_scores(states, means(1)).max() < TOLERANCE
    assert z_scores(states, means(1.05)).min() > TOLERANCE


def test_a_schedule_restores_a_gene_and_rewires_another():
    genes = {"edges": ["A -> B"], "basal": 0, "degradation": 1, "initial": 9, "knockout": "A"}
    assert not final_states({"genes": genes}, seed=4, cells=50, time=30).any()
    changes = {"genes.knockout": [], "genes.rules.B": "true"}
    states = final_states({"genes": genes, "schedule": [{"time": 4, "set": changes}]}, seed=4)
    made = 20 * (1 - math.exp(-1))
    assert z_scores(states, [made, made + 9 * math.exp(-5)]).max() < TOLERANCE


def lineage_shares(point):
    amounts = dict(zip(point.species, point["final_state"].T, strict=True))
    return np.array([evaluate(parse(text), amounts).mean() for text in LINEAGES.values()])


@pytest.mark.parametrize("cells", [30, pytest.param(2000, marks=pytest.mark.slow)])
def test_the_myeloid_rules_give_the_reference_shares(cells):
    file = str(outside_file("regulation/myeloid.bnet"))
    config = {
        "genes": {"file": file, "initial": {"Gata2": 60, "Cebpa": 60, "PU1": 60}},
        "run": {"trajectories": cells, "time": 100, "seed": 1},
        "sweep": {"genes.knockout": ["none", "PU1", "Klf1"]},
    }
    shares = np.array([lineage_shares(point) for point in switchsim.run(config)])
    reference = np.array(REFERENCE_SHARES)
    # A share that was seen as 0 may be that of a few cells in the reference's number.
    variance = np.maximum(reference * (1 - reference), 1 / REFERENCE_CELLS)
    error = np.sqrt(variance * (1 / cells + 1 / REFERENCE_CELLS))
    assert (np.abs(shares - reference) < TOLERANCE * error).all()


def test_all_four_lineages_appear_in_the_myeloid_example():
    config = switchsim.load_config(CONFIGS / "myeloid.toml", {"run.trajectories": 40})
    assert lineage_shares(switchsim.run(config, workers=1).point()).min() > 0
