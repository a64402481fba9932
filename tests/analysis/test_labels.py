"""What stands beside a figure, on the screen or in a picture, is true of the run."""

import pytest
from matplotlib.figure import Figure
from report.printed import screen

import switchsim
from switchsim.analysis.estimate import Estimate
from switchsim.report.numbers import with_error

CELLS = 20
NEAR_40 = range(40, 50)
TELEGRAPH = {
    "network": {
        "species": {"Off": 1, "On": 0, "P": 0},
        "parameters": {"off": 0.1},
        "reactions": [
            {"equation": "Off -> On", "rate": 0.1},
            {"equation": "On -> Off", "rate": "off"},
            {"equation": "On -> On + P", "rate": 60},
            {"equation": "P -> 0", "rate": 2},
        ],
    },
    "run": {"trajectories": CELLS, "time": 300, "seed": 1},
    "record": {"samples": 31},
}
FATES = {"species": ["Off", "On"], "high": 1, "low": 0}
LOCKED_ON = [{"time": 150, "set": {"network.parameters.off": 0}}]


def drawn(result, **options):
    axes = Figure().add_subplot()
    switchsim.plot(result, axes=axes, **options)
    return axes


def test_the_mean_of_a_billion_keeps_its_error():
    assert with_error(Estimate(1_000_000_000.076, 0.289)) == "1,000,000,000.08 ± 0.29"


@pytest.mark.parametrize("pairs", [[], [["Off", "On"]]])
def test_a_bimodal_protein_counts_wherever_it_is_listed(simulate, pairs):
    table = switchsim.export(simulate(TELEGRAPH, {"record.pairs": pairs}), "summary")
    assert "modes,,2,,," in table.splitlines()


def test_the_joint_modes_are_of_a_pair_that_tells_them_apart(simulate):
    text = screen(simulate({**TELEGRAPH, "fates": FATES}).path, 200)
    (line,) = (line for line in text.splitlines() if line.startswith("joint modes"))
    assert "P):" in line
    assert line.count(" with ") == 2


def test_the_final_means_are_not_passed_off_as_a_stages(simulate):
    result = simulate({**TELEGRAPH, "schedule": LOCKED_ON})
    assert "at the run's end" in screen(result.path, 200, stage=0)


def test_a_leader_tells_no_bits_of_a_certain_outcome(simulate):
    result = simulate({**TELEGRAPH, "schedule": LOCKED_ON, "fates": FATES})
    assert "every cell ends alike" in screen(result.path, 200)


def test_a_sweep_shows_the_share_of_the_fate_where_a_cascade_ends(simulate):
    source = {
        "network": {
            "species": {"HSC": 1, "CMP": 0, "GMP": 0},
            "parameters": {"k": 1},
            "reactions": [
                {"equation": "HSC -> CMP", "rate": 1},
                {"equation": "CMP -> GMP", "rate": "k"},
            ],
        },
        "fates": {"high": 1, "low": 0},
        "sweep": {"network.parameters.k": [0, 1]},
        "run": {"trajectories": CELLS, "time": 50, "seed": 1},
    }
    header, *rows = screen(simulate(source).path, 300).splitlines()[3:6]
    column = header.index("final GMP")
    assert [row[column:].split()[0] for row in rows] == ["0%", "100%"]


def test_a_survival_curve_is_uncertain_before_its_first_step(simulate):
    (band,) = drawn(simulate({**TELEGRAPH, "fates": FATES}), kind="survival").collections
    times, shares = band.get_paths()[0].vertices.T
    assert shares[times == 0].min() == pytest.approx(0.025 ** (1 / CELLS))


@pytest.mark.parametrize("kind", ["density", "landscape"])
def test_true_or_false_fates_are_drawn_by_the_species_that_they_name(simulate, kind):
    network = TELEGRAPH["network"]
    second_product = [{"equation": "On -> On + Q", "rate": 20}, {"equation": "Q -> 0", "rate": 1}]
    overrides = {
        "network.species": {**network["species"], "Q": 0},
        "network.reactions": network["reactions"] + second_product,
        "network.outputs": {"High": "P > 20 and Q > 10", "Low": "P < 5"},
        "fates": {**FATES, "species": ["High", "Low"]},
    }
    axes = drawn(simulate(TELEGRAPH, overrides), kind=kind)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("P", "Q")


@pytest.mark.parametrize(
    ("starts", "name"),
    [
        ([[100, 0], [0, 100]], "exclusive"),
        ([[100, 0], [50, 50]], "exclusive\n(50% seen)"),
        ([[100, 0], *([x, y] for x in NEAR_40 for y in NEAR_40)], "exclusive\n(<1% seen)"),
        ([[40, 40], [50, 50]], "exclusive\n(not seen)"),
    ],
)
def test_a_map_says_where_the_cells_bear_a_regime_out(simulate, starts, name):
    source = {
        "circuit": {"N": 2},
        "sweep": {"circuit.gamma": [2, 3], "circuit.initial": starts},
        "run": {"trajectories": 4, "time": 5, "seed": 1},
        "record": {"samples": 5},
    }
    axes = drawn(simulate(source), kind="phase", statistic="mean")
    assert [text.get_text() for text in axes.texts] == [name]
