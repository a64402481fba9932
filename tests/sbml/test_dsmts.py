"""The Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson, 2008).

`pytest -m slow -s -n 0 tests/sbml/test_dsmts.py` runs every case, and prints the table.
"""

import io
from typing import NamedTuple

import numpy as np
import pytest
from support import TOLERANCE, outside_file

import switchsim

pytest.importorskip("libsbml")

# The suite's own size and criterion.
RUNS = 10_000
Z_LIMIT = 3
Y_LIMIT = 5

LEVELS = "l2v4", "l3v1"
CASES = [f"{number:05}" for number in range(1, 40)]
QUICK = "00011", "00019", "00024", "00029", "00030"
# Y presumes normal counts. Here most runs die out, so it is judged by its true spread.
DYING_OUT = "00003"
# The suite expects a stray Z now and then. Neighbouring times stray together.
MAX_STRAY_SHARE = 0.06


class Scores(NamedTuple):
    """|Z| and |Y| for each variable and time with any spread."""

    z: np.ndarray
    y: np.ndarray


def columns(source):
    table = np.genfromtxt(source, delimiter=",", names=True, deletechars="")
    return {name: table[name] for name in table.dtype.names}


def scores(simulate, case, level, overrides=None, runs=RUNS):
    """Values with no spread must be equal."""
    folder = outside_file(f"dsmts/{case}")
    exact = columns(folder / f"{case}-results.csv")
    config = {
        "network": {"sbml": str(folder / f"{case}-sbml-{level}.xml")},
        "run": {"time": exact["time"][-1], "trajectories": runs, "seed": 1},
        "record": {"samples": len(exact["time"])},
    }
    ours = columns(io.StringIO(switchsim.export(simulate(config, overrides), "timecourse")))
    names = [name.removesuffix("-mean") for name in exact if name.endswith("-mean")]
    mean, mu, sd, sigma = (
        np.concatenate([table[f"{name}-{kind}"] for name in names])
        for kind in ("mean", "sd")
        for table in (ours, exact)
    )
    varies = sigma > 0
    np.testing.assert_allclose([mean[~varies], sd[~varies]], [mu[~varies], sigma[~varies]])
    z = np.sqrt(runs) * (mean - mu)[varies] / sigma[varies]
    y = np.sqrt(runs / 2) * (sd[varies] ** 2 / sigma[varies] ** 2 - 1)
    return Scores(np.abs(z), np.abs(y))


def spread_of_y_when_dying_out():
    """The deviation of Y at times 1 to 50 for 100 cells that divide at rate 1 and die at 1.1.

    Y has the variance 1 + excess kurtosis / 2. One cell's descendants are none, or geometric.
    """
    cells, birth, death = 100, 1.0, 1.1
    mean = np.exp((birth - death) * np.arange(1, 51))[:, None]
    extinct = death * (mean - 1) / (birth * mean - death)
    ratio = extinct * birth / death
    counts = np.arange(2000)
    law = np.where(counts == 0, extinct, (1 - extinct) * (1 - ratio) * ratio ** (counts - 1.0))
    second, fourth = ((law * (counts - mean) ** power).sum(axis=1) for power in (2, 4))
    excess_kurtosis = (fourth / second**2 - 3) / cells
    return np.sqrt(1 + excess_kurtosis / 2)


def passes(case, found):
    y = found.y / spread_of_y_when_dying_out() if case == DYING_OUT else found.y
    few_stray = np.mean(found.z >= Z_LIMIT) <= MAX_STRAY_SHARE
    return few_stray and found.z.max() < TOLERANCE and y.max() < Y_LIMIT


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", QUICK)
def test_case(simulate, case, level):
    found = scores(simulate, case, level)
    assert passes(case, found), found


@pytest.mark.slow
def test_every_case(simulate):
    print("\ncase   level  points  max |Z|  |Z| >= 3  max |Y|  |Y| >= 5")
    failed = []
    for case in CASES:
        for level in LEVELS:
            z, y = found = scores(simulate, case, level)
            of_z = f"{z.max():7.2f}  {np.sum(z >= Z_LIMIT):8}"
            of_y = f"{y.max():7.2f}  {np.sum(y >= Y_LIMIT):8}"
            print(f"{case}  {level:5}  {len(z):6}  {of_z}  {of_y}")
            if not passes(case, found):
                failed.append((case, level))
    assert failed == []


@pytest.mark.slow
def test_the_wide_y_of_dying_out_is_no_bias(simulate):
    """A bias would grow fivefold with 25 times the runs."""
    found = scores(simulate, DYING_OUT, "l3v1", runs=25 * RUNS)
    spread = spread_of_y_when_dying_out()
    print(f"\nmax |Z| {found.z.max():.2f}, max |Y| {found.y.max():.2f}", end=", ")
    print(f"or {np.max(found.y / spread):.2f} of its deviation, which reaches {spread.max():.2f}")
    assert passes(DYING_OUT, found)


def test_a_slightly_wrong_rate_fails(simulate):
    assert not passes("00029", scores(simulate, "00029", "l3v1", {"network.parameters.Mu": 0.103}))
