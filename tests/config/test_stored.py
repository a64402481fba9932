"""Results files hold their configs, so a key, once released, must load for ever."""

import re

from support import ROOT

import switchsim
from switchsim.loader import stored_config

# As the first release stores it. Add to this, and change nothing.
STORED = """\
schedule = [{ time = 5.0, set = { "circuit.R" = 2, "rates.basal" = [0.1, 0.2] } }]
[circuit]
N = 2
kappa = [1.0, 2.0]
gamma = 1.0
R = 100.0
promoters = [1, 2]
initial = 0
names = ["a", "b"]
[rates]
basal = 0.01
production = 0.01
degradation = 0.01
binding = [[1.0, 2.0], [3.0, 4.0]]
[run]
trajectories = 1
time = 10.0
burn_in = 0.0
seed = 340282366920938463463374607431768211455
method = "langevin"
step = 0.1
noise = "intrinsic"
checkpoint = 5.0
[record]
samples = 1001
keep = 16
promoters = false
pairs = [["a", 2]]
bins = 10
lower = 0.0
upper = [5.0, 6.0]
covariance = "auto"
[fates]
species = ["a", "b"]
high = 80.0
low = [20.0, 10.0]
stop = "never"
[sweep]
"circuit.gamma" = [0.5, 1.0]
"""


def test_a_config_stored_by_the_first_release_loads(load):
    config = stored_config(STORED, "stored")
    assert config == load(STORED)
    assert config.run.seed == 2**128 - 1
    assert config.rates.binding == ((1, 2), (3, 4))
    assert config.schedule[0].set == {"circuit.R": 2, "rates.basal": (0.1, 0.2)}
    assert (config.sweep, config.point_count) == ({"circuit.gamma": (0.5, 1)}, 2)


def test_defaults_are_stored_so_that_a_release_may_change_them(load):
    stored = load("circuit.N = 1\nrun.time = 1").to_toml()
    assert {"kappa = 1.0", "basal = 0.01", "burn_in = 0.0", "keep = 16"} <= set(stored.split("\n"))


def test_the_manual_has_every_key():
    page = (ROOT / "docs" / "config.md").read_text(encoding="utf-8")
    for table in "circuit", "rates", "run", "record", "fates", "schedule":
        text = re.search(rf"(?s)## `\[+{table}\]+`\n(.*?)\n## ", page)[1]
        section = switchsim.Config.known_keys()[table]
        assert set(re.findall(r"(?m)^\| `(\w+)` \|", text)) == set(section.model_fields)
