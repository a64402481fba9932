"""`convert` and `theory` on a [genes] model."""

import itertools

import numpy as np
import pytest
from genes.models import TOGGLE, model, refusal
from support import CONFIGS, assert_same_results

import switchsim
from switchsim.model.point import build_point
from switchsim.plots.theory import placement

SCHEDULED = {
    "genes": {
        "edges": ["miR-101 -| PU.1", "PU.1 -> PU.1", "PU.1 -| miR-101"],
        "production": {"PU.1": 4},
        "initial": 20,
        "mrna": {"translation": 2, "degradation": 1},
    },
    "run": {"trajectories": 3, "time": 10, "seed": 1},
    "schedule": [{"time": 4, "set": {"genes.knockout": "miR-101", "genes.hill": 2}}],
    "fates": {"high": 40, "low": 20},
}


def test_the_network_that_convert_spells_out_has_the_same_trajectories(simulate, tmp_path):
    path = switchsim.convert(SCHEDULED, tmp_path / "spelt.toml")
    assert "1 / (1 + (`PU.1` / `threshold_PU.1`)^`hill_PU.1`)" in path.read_text()
    assert_same_results(simulate(path), simulate(SCHEDULED))


def test_a_file_of_edges_converts_to_sbml_with_the_same_rates(tmp_path):
    pytest.importorskip("libsbml")
    (tmp_path / "net.topo").write_text("A B 2\nB A 2\nA A 1\n")
    sbml = switchsim.convert(tmp_path / "net.topo", tmp_path / "net.xml")
    read = build_point(switchsim.load_config({"network": {"sbml": sbml}})).model
    states = np.random.default_rng(1).integers(0, 80, (50, 2))
    wanted = model(edges=[*TOGGLE, "A -> A"]).network.propensities(states)
    np.testing.assert_allclose(read.propensities(states), wanted, 1e-13)
    assert 'write one with file = "net.topo" under [genes]' in refusal(tmp_path / "net.topo")


def test_a_schedule_that_rewires_is_not_converted(tmp_path):
    config = SCHEDULED | {"schedule": [{"time": 4, "set": {"genes.rules.miR-101": "true"}}]}
    with pytest.raises(switchsim.InputError, match="changes edges or rules"):
        switchsim.convert(config, tmp_path / "spelt.toml")


def test_theory_gives_the_rules_and_the_signs_that_they_imply():
    config = {"genes": {"edges": TOGGLE, "rules": {"B": "A or (A and not B)"}}}
    assert switchsim.theory(config)["wiring"] == {
        "rules": {"A": "not B", "B": "A or A and not B"},
        "edges": [
            {"source": "B", "target": "A", "sign": "represses"},
            {"source": "A", "target": "B", "sign": "activates"},
        ],
    }
    assert "2 genes, 2 edges (1 activating, 1 repressing)" in switchsim.theory(config, text=True)


def test_the_picture_has_an_arrow_for_each_activation_and_names_that_stand_apart():
    figure = switchsim.plot_theory(CONFIGS / "myeloid.toml")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert sum(type(patch).__name__ == "Polygon" for patch in axes.patches) == 15
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == 11
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("rules", [{"$A": "true"}, {"A": "not A"}])
def test_one_gene_can_be_drawn(rules):
    assert len(switchsim.plot_theory({"genes": {"rules": rules}}).axes[0].texts) == 1


def test_an_edge_goes_round_a_gene_in_its_way():
    centres = np.array([[0, 0], [1, 0], [2, 0.0]])
    sizes = np.full((3, 2), 0.15)
    (curve,) = placement.routes([(0, 2)], centres, sizes, margin=0.02)
    assert placement.gaps(curve, centres, sizes).min() > 0.02


def test_only_genes_have_a_wiring():
    with pytest.raises(switchsim.InputError, match="only such a model has a wiring"):
        switchsim.plot_theory({"circuit": {"N": 2}}, kind="wiring")


def test_a_run_is_compared_with_the_exact_law_of_its_own_wiring_alone(simulate, tmp_path):
    def config(name, text, initial=0):
        (tmp_path / name).write_text(text)
        genes = {"file": tmp_path / name, "production": 1, "threshold": 3, "initial": initial}
        return {"genes": genes, "run": {"trajectories": 4, "time": 200, "seed": 1}}

    def report(*file, **start):
        result = simulate(config(*file, **start))
        return " ".join(switchsim.analyze(result, exact=tmp_path / "law.h5", text=True).split())

    switchsim.exact(config("a.topo", "A A 2"), tmp_path / "law.h5")
    assert "genes.file" not in report("moved.topo", "A A 2", initial=3)
    assert "the wiring in genes.file is not the same" in report("a.topo", "A A 1")


def test_proteins_alone_compete_for_a_fate_by_default():
    assert build_point(switchsim.load_config(SCHEDULED)).fates.names == ("miR-101", "PU.1")
