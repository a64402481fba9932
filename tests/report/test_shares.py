"""Shares on the screen never suggest a value under 0 or over 1."""

import re

import pytest
from report.printed import screen

from switchsim.analysis.estimate import Estimate
from switchsim.report.numbers import percent_with_error, share_with_error

# One molecule, which is undecided and then A or B for good. C is a count near 1.
CHOICE = {
    "network": {
        "species": {"U": 1, "A": 0, "B": 0, "C": 1},
        "parameters": {"k": 0.02},
        "reactions": [
            {"equation": "U -> A", "rate": 1},
            {"equation": "U -> B", "rate": "k"},
            {"equation": "0 -> C", "rate": 1},
            {"equation": "C -> 0", "rate": 1},
        ],
    },
    "fates": {"species": ["A", "B"], "high": 1, "low": 0},
    "run": {"trajectories": 100, "time": 20, "seed": 1},
}


@pytest.mark.parametrize(
    ("share", "text", "in_percent"),
    [
        (Estimate(0.995, 0.022), "0.995 (0.951 to 1)", "99.5% (95.2 to 100)"),
        (Estimate(0.02, 0.02), "0.02 (0 to 0.0592)", "2% (0 to 5.9)"),
        (Estimate(0.9, 0.1, (0.7, 0.99)), "0.9 (0.7 to 0.99)", "90% (70 to 99)"),
        (Estimate(0.5, 0.022), "0.500 ± 0.022", "50.0 ± 2.2%"),
        (Estimate(1.0, 0.0), "1", "100%"),
        (Estimate(1.0), "1", "100%"),
        (Estimate(), "-", "-"),
    ],
)
def test_an_error_that_passes_an_edge_gives_way_to_the_interval(share, text, in_percent):
    assert share_with_error(share) == text
    assert percent_with_error(share) == in_percent


def test_the_mean_of_a_species_that_is_0_or_1_is_a_share(simulate):
    text = screen(simulate(CHOICE).path, 400)
    last_cells = dict(re.findall(r"^([ABC]) .*  (\S.*)$", text, re.MULTILINE))
    assert re.fullmatch(r"0\.9\d \(0\.\d+ to 1\)", last_cells["A"])
    assert re.fullmatch(r"0\.0\d \(0 to 0\.\d+\)", last_cells["B"])
    assert "±" in last_cells["C"]


def test_a_sweep_leaves_out_the_mean_of_a_fate_species_that_is_0_or_1(simulate):
    path = simulate({**CHOICE, "sweep": {"network.parameters.k": [0.5, 1]}}).path
    assert "final A" in screen(path, 400)
    assert "mean A" not in screen(path, 400)
    assert "mean A" in screen(path, 400, species=["A"])
    # At one point it is a count, so the column stays whole.
    path = simulate({**CHOICE, "sweep": {"network.species.U": [1, 3]}}).path
    assert "mean A" in screen(path, 400)
