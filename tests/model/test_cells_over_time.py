"""Where [cells] meets schedules and signals."""

import numpy as np
import pytest

import switchsim

RUN = {"trajectories": 20, "time": 1, "seed": 1}


def test_a_name_has_the_value_that_a_schedule_gives_it_at_time_0():
    source = {"circuit": {"N": 1}, "cells": {"rates.basal": "R"}, "run": RUN}
    source["schedule"] = [{"time": 0, "set": {"circuit.R": 5}}]
    np.testing.assert_array_equal(switchsim.run(source, workers=1).point()["drawn"], 5)


def test_a_key_that_is_drawn_and_then_scheduled_is_converted(tmp_path):
    source = {"circuit": {"N": 2, "R": 5}, "cells": {"rates.basal": "gamma(9)"}, "run": RUN}
    source["schedule"] = [{"time": 0.5, "set": {"rates.basal": 2}}]
    spelt_out = switchsim.run(switchsim.convert(source, tmp_path / "out.toml"), workers=1).point()
    point = switchsim.run(source, workers=1).point()
    np.testing.assert_array_equal(spelt_out["final_state"][:, :2], point["final_state"])


def test_a_signal_is_not_drawn():
    source = {"circuit": {"N": 2, "kappa": [1, "1 + time"]}, "cells": {"circuit.kappa": "gamma(2)"}}
    with pytest.raises(switchsim.InputError, match=r"kappa.1 = .* but \[cells\] draws it"):
        switchsim.load_config(source)


def test_no_fate_uses_a_step_that_a_draw_makes_a_signal():
    network = {"species": {"X": 0}, "parameters": {"k": 1}, "outputs": {"late": "k * time > 1"}}
    source = {"network": network, "fates": {"when": {"Late": "late"}}}
    switchsim.load_config(source)
    with pytest.raises(switchsim.InputError, match='"late", which follows time'):
        switchsim.load_config(source | {"cells": {"network.parameters.k": "gamma(2)"}})
