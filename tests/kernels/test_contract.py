"""What a kernel accepts: the lists that C and Python each have must agree."""

import re
from dataclasses import replace

import numpy as np
import pytest
from kernels.circuits import symmetric
from support import ROOT

import switchsim
from switchsim.kernels import task as layout
from switchsim.model.point import build_point
from switchsim.results.arrays import ROWS, Status, allocate
from switchsim.results.recording import PROMOTER_STATES
from switchsim.simulate.setup import prepare
from switchsim.simulate.task import make_task
from switchsim.simulate.worker_sums import WorkerSums


@pytest.fixture
def make_kernel():
    """Make a kernel for two trajectories, with some arrays replaced, or left out if None."""
    config = switchsim.load_config(symmetric(2, run={"time": 5, "trajectories": 2}))
    setup = prepare(build_point(config))

    def make_kernel(**changed):
        arrays = allocate(setup.recording, 2, 0, ROWS) | WorkerSums(setup.recording).arrays
        task = make_task(setup.recording, 1, 0, setup.share, {})
        arrays = {name: one for name, one in (arrays | changed).items() if one is not None}
        return setup.method.kernel(replace(task, arrays=arrays))

    return make_kernel


@pytest.mark.parametrize(
    ("changed", "error", "message"),
    [
        ({"dwell": None}, TypeError, "only one of .* has .'dwell'."),
        ({"snapshots": np.zeros(2)}, TypeError, "only one of .* has .'snapshots'."),
        ({"events": np.zeros(2, np.int32)}, TypeError, "has events as int64, not as int32"),
        ({"end_time": np.zeros(4)[::2]}, ValueError, "contiguous"),
    ],
)
def test_arrays_that_differ_from_the_list_in_c_are_refused(make_kernel, changed, error, message):
    with pytest.raises(error, match=message):
        make_kernel(**changed)


def test_a_kernel_adopts_only_what_fits_its_arrays(make_kernel):
    parent = make_kernel()
    slot = np.full((1, parent.slot_words), -1)
    parent.advance(slot, 1000, until=1)
    with pytest.raises(ValueError, match="more slots than rows"):
        make_kernel().adopt(np.repeat(slot, 3, axis=0))
    with pytest.raises(ValueError, match="do not fit"):
        make_kernel().adopt(np.append(slot, [[0]], axis=1))
    with pytest.raises(ValueError, match="stage, sample or fate"):
        make_kernel().adopt(np.zeros_like(slot))  # in fate 0, of a task with no fates


def enum_in_c(first):
    header = (ROOT / "switchsim/kernels/c/common/task.h").read_text()
    return re.search(rf"enum {{ ({first}\b.*?) }}", header)[1].lower().split(", ")


@pytest.mark.parametrize(
    ("first", "start", "names"),
    [
        ("GO_ON", Status.RUNNING, [status.name.lower() for status in sorted(Status)]),
        ("NEVER", 0, layout.STOPS),
        ("NO_COVARIANCE", 0, [name.replace("none", "no") for name in layout.COVARIANCES]),
        ("FIXED_BINS", 0, [name.replace(" ", "_") for name in layout.BINNINGS]),
        ("FREE", 0, PROMOTER_STATES),
    ],
)
def test_c_numbers_its_choices_as_python_does(first, start, names):
    in_c = enum_in_c(first)[start : start + len(names)]
    for constant, name in zip(in_c, names, strict=True):
        assert constant.startswith(name)
