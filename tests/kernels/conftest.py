import copy
import math

import pytest

import switchsim
from switchsim.kernels import _circuit
from switchsim.kernels.instructions import NAMES, available
from switchsim.model.circuit import circuit_section
from switchsim.model.point import build_point
from switchsim.simulate import circuit as circuit_method


def as_network(source):
    """The same experiment, with the circuit written out as reactions."""
    point = build_point(switchsim.load_config(source))
    first, *later = map(circuit_section, point.models)
    source = {key: copy.deepcopy(source[key]) for key in source.keys() - {"circuit", "rates"}}
    source["network"] = first.model_dump(exclude_defaults=True)
    source["schedule"] = [
        {"time": start, "set": {"network": {"parameters": stage.parameters}}}
        for start, stage in zip(point.starts[1:], later, strict=True)
    ]
    record = source.setdefault("record", {})
    record.pop("promoters", None)
    if len(point.species) > 1:
        record.setdefault("pairs", [[1, 2]])
    if "fates" in source and "when" not in source["fates"]:
        source["fates"]["species"] = point.species
    return source


@pytest.fixture(params=NAMES)
def instructions(request, monkeypatch):
    """Each instruction set in turn."""
    if request.param not in available():
        pytest.skip(f"this machine has no {request.param}")
    monkeypatch.delenv("SWITCHSIM_PORTABLE", raising=False)
    monkeypatch.setenv("SWITCHSIM_INSTRUCTIONS", request.param)
    return request.param


@pytest.fixture(params=["lanes", "counted lanes", "pools", "tree", "network"])
def kernel(request):
    return request.param


@pytest.fixture
def force_kernel(kernel, monkeypatch):
    """Make circuits run on each kernel in turn, whichever would be chosen."""
    if kernel != "lanes":
        monkeypatch.setattr(circuit_method, "LANE_GENES", 0)
        most = math.inf if kernel == "counted lanes" else 0
        monkeypatch.setattr(circuit_method, "MAX_COUNTED_SIZE", {"pools": most, "tree": most})
        monkeypatch.setattr(_circuit, "THINNING_LIMIT", 1e9 if kernel == "pools" else 0)


@pytest.fixture
def on_kernel(kernel, force_kernel, simulate):
    """Run a circuit on each kernel in turn, and give its point."""

    def on_kernel(source, **options):
        if kernel == "network":
            return simulate(as_network(source), **options).point()
        point = simulate(source, **options).point()
        assert point.kernel == kernel
        return point

    return on_kernel
