"""The choice of instruction set."""

from pathlib import Path

import pytest

from switchsim.errors import RunError
from switchsim.kernels.instructions import available, instruction_set

NEEDED_FLAGS = {
    "avx2": {"avx2", "bmi2"},
    "avx512": {"avx2", "bmi2", "avx512f", "avx512dq", "avx512vl", "avx512bw"},
}


@pytest.fixture(autouse=True)
def _nothing_forced(monkeypatch):
    monkeypatch.delenv("SWITCHSIM_PORTABLE", raising=False)
    monkeypatch.delenv("SWITCHSIM_INSTRUCTIONS", raising=False)


def test_the_best_that_linux_allows_is_chosen():
    listing = Path("/proc/cpuinfo")
    if not listing.exists():
        pytest.skip("needs Linux")
    flags = set(listing.read_text().split())
    allowed = ["portable", *(name for name, needed in NEEDED_FLAGS.items() if needed <= flags)]
    assert list(available()) == allowed
    assert instruction_set() == allowed[-1]


def test_each_can_be_forced_and_portable_comes_first(instructions, monkeypatch):
    assert instruction_set() == instructions
    monkeypatch.setenv("SWITCHSIM_PORTABLE", "1")
    assert instruction_set() == "portable"


def test_one_that_the_machine_lacks_is_refused(simulate, monkeypatch):
    monkeypatch.setenv("SWITCHSIM_INSTRUCTIONS", "sse9")
    with pytest.raises(RunError, match=r"SWITCHSIM_INSTRUCTIONS = 'sse9'.* one of portable"):
        simulate({"circuit": {"N": 2}, "run": {"events": 10}})
