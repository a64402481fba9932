import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from runner.jobs import TINY, config

import switchsim
from switchsim.model.point import build_point
from switchsim.results.traits import traits_of
from switchsim.simulate import network
from switchsim.simulate.method import Method
from switchsim.simulate.methods import METHODS, method_class
from switchsim.simulate.network import NetworkMethod
from switchsim.simulate.setup import prepare

NETWORK = {"network": {"species": {"X": 0}, "reactions": [{"equation": "0 -> X", "rate": 1}]}}


@pytest.mark.parametrize(("method", "kind"), METHODS)
def test_every_row_names_a_method_that_a_config_can_ask_for(method, kind):
    assert issubclass(method_class(kind, method), Method)
    assert config(TINY, method=method).run.method == method


def test_a_kind_with_no_method_of_its_own_runs_as_its_network(monkeypatch):
    assert method_class("unheard of", "ssa") is NetworkMethod
    monkeypatch.delitem(METHODS, ("ssa", "circuit"))
    point = switchsim.run(TINY).point()
    assert point.kernel.startswith("network")
    assert traits_of(point.kernel).approximation is None
    assert point.species == ("X1", "X2")


def test_the_pilots_of_two_points_can_run_at_once(monkeypatch):
    explore = network.explore
    both_are_in = threading.Barrier(2, timeout=20)

    def explore_together(*arguments, **options):
        both_are_in.wait()
        return explore(*arguments, **options)

    monkeypatch.setattr(network, "explore", explore_together)
    loaded = switchsim.load_config(NETWORK | {"run": {"time": 1}})
    with ThreadPoolExecutor(2) as executor:
        first, second = executor.map(prepare, [build_point(loaded), build_point(loaded)])
    assert first.recording == second.recording
